import itertools

import pytest

import qgibbs
from qgibbs.devices import simulation
from qgibbs.devices.chip import Chip
from qgibbs.devices.comb import lay_comb
from qgibbs.devices.embedding import bonds_of
from qgibbs.devices.request import describe
from qgibbs.devices.service.backends import open_backend
from qgibbs.hamiltonians import load
from tests import dense

pytestmark = pytest.mark.usefixtures("one_design")


@pytest.fixture(scope="module")
def chip():
    return Chip.of(open_backend("fake_boston"))


@pytest.fixture(autouse=True)
def quickest_simulator(monkeypatch):
    monkeypatch.setattr(simulation, "_BRIEF", 0)


@pytest.mark.parametrize(
    ("model", "fewest"),
    [("tfim:1", 1), ("tfim:3", 3), ("tfim:50", 25), (dense.COMPLEX_5, 3), ("tfim:12,periodic", 5)],
)
def test_a_comb_follows_the_wiring(chip, model, fewest):
    hamiltonian = load(model)
    sites, baths = lay_comb(hamiltonian, chip)
    assert len({*sites, *baths.values()}) == hamiltonian.num_qubits + len(baths)
    assert len(baths) >= fewest
    assert all(chip.graph.has_edge(sites[a], sites[b]) for a, b in bonds_of(hamiltonian))
    assert all(chip.graph.has_edge(sites[site], bath) for site, bath in baths.items())


def test_a_system_that_fills_the_device_is_refused(chip):
    with pytest.raises(qgibbs.TooLargeError, match="working ones"):
        lay_comb(load("tfim:156"), chip)


def test_cycles_need_no_swap_and_do_well_under_noise():
    sampler = qgibbs.compile("tfim:4", 1, method="bath")
    job = qgibbs.submit(sampler, "fake_boston", seed=1, shots=20_000)
    assert job.distance < 0.03
    assert abs(job.energy - job.exact_energy) < 0.08
    baths = job.forecast.qubits - 4
    assert baths == 3
    assert job.forecast.two_qubit_gates == 4 + job.sweeps * (3 * 2 * baths + 2 * 2 * 3)
    assert "tuned anew" in job.notes[0]
    assert (job.verdict, job.favour.method, job.forecast.is_noise) == ("unknown", "bath", False)
    assert (
        job.favour.distances["bath"] < job.favour.distances["patch"] < job.favour.distances["lcu"]
    )
    again = qgibbs.fetch(job.job_id)
    assert (again.sweeps, again.favour, again.energy) == (job.sweeps, job.favour, job.energy)


@pytest.mark.usefixtures("without_favour", "without_crosstalk")
def test_tuning_under_noise_beats_tuning_without():
    """For extrapolation a cycle has to be right without noise, yet `distance` is with it."""
    sampler = qgibbs.compile(dense.COMPLEX_2, 2, method="bath")
    options = {"shots": 20_000, "seed": 1, "readout_mitigation": True}
    tuned, plain = (
        qgibbs.submit(sampler, "fake_guadalupe", **options, zero_noise_extrapolation=x)
        for x in (False, True)
    )
    assert tuned.distance < 0.8 * plain.distance
    assert abs(plain.energy - plain.exact_energy) < 4 * plain.energy_error < 0.15


@pytest.mark.usefixtures("without_crosstalk")
def test_a_cycle_for_extrapolation_still_has_to_withstand_the_noise():
    """Without noise, a cycle that does nothing would be perfect here."""
    sampler = qgibbs.compile("tfim:2", 0, method="bath")
    job = qgibbs.submit(
        sampler, "fake_guadalupe", shots=20_000, seed=1, zero_noise_extrapolation=True
    )
    assert job.distance < 0.04
    assert abs(job.energy) < 4 * job.energy_error


@pytest.mark.usefixtures("without_favour")
@pytest.mark.usefixtures("briefly_tuned")
def test_a_lattice_that_the_device_lacks_is_routed():
    triangle = " + ".join(f"0.5*Z{a} Z{b}" for a, b in itertools.combinations(range(3), 2))
    sampler = qgibbs.compile(f"{triangle} + 0.6*X0 + 0.4*Y1 + 0.5*X2", 1, method="bath")
    job = qgibbs.submit(sampler, "fake_boston", sweeps=6, shots=100)
    assert job.sweeps == 6
    assert job.distance < 0.06


@pytest.mark.usefixtures("without_favour")
@pytest.mark.usefixtures("briefly_tuned")
def test_a_warm_start_runs_before_the_first_sweep():
    sampler = qgibbs.compile("tfim:3", 2, method="patch", initial="warm")
    assert qgibbs.submit(sampler, "fake_boston", sweeps=0, shots=100).distance < 0.06
    cold = qgibbs.compile("tfim:3", 2, method="patch")
    assert describe(sampler, {}) != describe(cold, {})


def test_a_request_does_not_depend_on_angles_that_the_device_replaces():
    rough, fine = (qgibbs.compile("tfim:2", 1, method="bath", epsilon=x) for x in (0.3, 0.001))
    assert rough.plan.slices != fine.plan.slices
    assert describe(rough, {}) == describe(fine, {})
