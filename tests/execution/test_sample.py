"""One long chain: its error bars, its bias, its circuit and its refusals."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm2, qpy
from qiskit_aer import AerSimulator

import qgibbs
from qgibbs import ConvergenceWarning, InputError, TooLargeError
from qgibbs.execution.averages import Scoring
from tests import dense
from tests.dense import COMPLEX_1, COMPLEX_2, COMPLEX_3


def exact(hamiltonian, observable, beta=1):
    return np.trace(dense.matrix(observable) @ dense.gibbs(dense.matrix(hamiltonian), beta)).real


def test_200_chains_cover_the_exact_energy_at_the_stated_rate():
    sampler = qgibbs.compile(COMPLEX_2, 1)
    found = [sampler.sample(sweeps=120, seed=seed) for seed in range(200)]
    misses = np.array([(x.energy - exact(COMPLEX_2, COMPLEX_2)) / x.energy_error for x in found])
    assert 0.91 <= np.mean(np.abs(misses) < 2) <= 0.99
    assert 0.6 <= np.mean(np.abs(misses) < 1) <= 0.8


def scoring(sweeps, memory=0.0, verdict="verified"):
    """Of one step whose label counts for ±1."""
    figures = [[1.0, -1.0]], [[1.0]], [0.0], [2.0], [0.0], [1.0], [memory]
    return Scoring(sweeps, [], *figures, "extrapolated", 0.02, verdict)


def telegraph(flipping, chains, sweeps, seed):
    """Labels that change with that probability. Their autocorrelation is 1/flipping − 1."""
    flips = np.random.default_rng(seed).random((chains, sweeps, 1)) < flipping
    flips[:, 0, 0] = np.arange(chains) % 2
    return flips.cumsum(axis=1) % 2


def test_the_error_counts_the_autocorrelation():
    found = [scoring(8000).averages(each[None]) for each in telegraph(0.1, 100, 8000, 0)]
    assert np.mean([each.autocorrelation for each in found]) == pytest.approx(9, rel=0.1)
    assert 0.9 <= np.mean([abs(x.energy) < 2 * x.energy_error for x in found]) < 1
    assert all(each.is_long_enough for each in found)


def test_each_sign_of_a_short_chain_is_heeded_alone():
    quick = telegraph(0.5, 8, 1000, 1)
    assert scoring(1000).averages(quick, "operator").is_long_enough
    assert not scoring(1000, memory=20).averages(quick, "operator").is_long_enough
    assert not scoring(1000).averages(telegraph(0.01, 1, 1000, 1)).is_long_enough
    stuck = scoring(1000).averages(telegraph(0, 8, 1000, 1), "operator")
    assert (stuck.is_long_enough, stuck.energy_error > 0.9) == (False, True)


def test_many_short_chains_need_no_length():
    found = scoring(3, memory=1e6).averages(telegraph(0, 400, 3, 0))
    assert (found.is_long_enough, found.energy_error) == (True, pytest.approx(0.05, rel=0.02))
    unsettled = scoring(3, memory=1e6, verdict="missed").averages(telegraph(0, 400, 3, 0))
    assert not unsettled.is_long_enough
    assert "may not have settled" in unsettled.notes[0]


def test_a_well_is_found_whichever_observable_lies_in_it():
    """All chains start in that well, so that no witness disagrees."""
    rest = " ".join(f"- 0.3 Z{i} Z{i + 1}" for i in range(2, 7))
    hamiltonian = f"-4 Z0 Z1 - 1.4 Z0 - 0.01 Z1 Z2 {rest}"
    sampler = qgibbs.compile(hamiltonian, 1.5, initial="zero", method="patch")
    with pytest.warns(ConvergenceWarning, match="too short"):
        found = sampler.sample(["Z0", "Z7"], 200, seed=1).observables["Z0"]
    assert abs(found.value - found.exact) < found.error


def test_a_chain_that_stays_in_one_well_says_so():
    sampler = qgibbs.compile("tfim:3,h=0.2", 3)
    with pytest.warns(ConvergenceWarning, match="too short to tell the error of .*Z0"):
        found = sampler.sample(["Z0"], 300, seed=0)
    value = found.observables["Z0"]
    assert not found.is_long_enough
    assert abs(value.value - value.exact) < 2 * value.error
    assert "TOO SHORT" in str(found)


@pytest.mark.parametrize("engine", ["operator", "trajectories"])
def test_observables_are_read_beside_their_exact_values(engine):
    sampler, asked = qgibbs.compile(COMPLEX_3, 1), {"O": "2*I + Y0 - 0.5*Z1 Z2"}
    found = sampler.sample(asked, 400, seed=2, engine=engine, refine=False)
    value, error = estimate = found.observables["O"]
    known = exact(COMPLEX_3, qgibbs.hamiltonians.load(asked["O"]))
    assert (estimate.exact, found.engine) == (pytest.approx(known), engine)
    assert abs(value - known) < 3 * error < 0.3
    assert abs(found.energy - found.exact_energy) < 3 * found.energy_error < 0.4
    assert found.readings.shape == (1, 400)
    assert found.readings.mean() == pytest.approx(found.energy)
    assert "no circuit" in str(pickle.loads(pickle.dumps(found)))


def test_a_seed_repeats_a_chain_also_after_saving(tmp_path):
    sampler = qgibbs.compile(COMPLEX_1, 1)
    sampler.save(tmp_path / "plan.json")
    first, again, other = (
        each.sample(sweeps=100, seed=seed).energy
        for each, seed in ((sampler, 1), (qgibbs.load(tmp_path / "plan.json"), 1), (sampler, 2))
    )
    assert first == again != other


def test_a_fixed_number_of_particles_is_kept():
    sampler = qgibbs.compile("hubbard:2", 1, particles=(1, 1))
    found = sampler.sample(sweeps=300, seed=0)
    assert abs(found.energy - found.exact_energy) < 3 * found.energy_error < 0.7
    assert not found.observables
    with pytest.raises(InputError, match="reads X0 X2 would change the number of particles"):
        sampler.sample(["X0 X2"])


def test_a_longer_chain_gets_finer_steps():
    sampler = qgibbs.compile(COMPLEX_3, 1, epsilon=0.05)
    own, finer = (sampler._reader([]).planned(30_000, refine) for refine in (False, True))
    assert own.epsilon == 0.05 > finer.epsilon
    assert own.excess(30_000) > 1 >= finer.excess(30_000)


def test_a_bias_that_cannot_be_removed_is_reported():
    with pytest.warns(ConvergenceWarning):
        sampler = qgibbs.compile("tfim:3", 2, method="patch", radius=0)
    with pytest.warns(ConvergenceWarning) as caught:
        found = sampler.sample(sweeps=400, seed=0)
    assert "bias in the energy is forecast" in str(caught[-1].message)
    assert caught[-1].filename == __file__
    assert abs(found.energy - found.exact_energy) == pytest.approx(
        found.bias, abs=3 * found.energy_error
    )
    assert found.bias > 5 * found.energy_error


@pytest.mark.parametrize("options", [{"time": "continuous"}, {"construction": "fourier"}])
def test_other_dynamics_are_read_by_coherent_steps(options):
    found = qgibbs.compile(COMPLEX_1, 1, **options).sample(sweeps=1000, seed=0)
    assert abs(found.energy - exact(COMPLEX_1, COMPLEX_1)) < 3 * found.energy_error < 0.1


@pytest.mark.parametrize("method", ["lcu", "patch"])
def test_the_labels_of_the_circuit_on_aer_give_the_gibbs_values(method):
    hamiltonian = 3 * COMPLEX_1
    circuit = qgibbs.compile(hamiltonian, 1, method=method).circuit(20, readout=["Y0"])
    counts = AerSimulator().run(circuit, shots=60, seed_simulator=0).result().get_counts()
    found = qgibbs.averages(circuit, counts)
    assert (found.chains, found.sweeps, found.engine) == (60, 20, None)
    assert abs(found.energy - exact(hamiltonian, hamiltonian)) < 3 * found.energy_error < 0.25
    value, error = found.observables["Y0"]
    assert abs(value - exact(hamiltonian, qgibbs.hamiltonians.load("Y0"))) < 3 * error < 0.2


def test_the_command_writes_the_chain_and_says_how_to_read_it(command):
    line = "compile 0.7*Z0+0.4*Y0 --beta 1 --sweeps 20 --readout X0 --no-refine"
    status, out, _ = command(f"{line} -o a.qpy --json")
    with Path("a.qpy").open("rb") as file:
        (circuit,) = qpy.load(file)
    assert (status, circuit.metadata["readout"]) == (0, json.loads(out)["readout"])
    assert circuit.count_ops()["measure"] == circuit.num_clbits == 20 * 3 * 2
    assert "20 more sweeps of 3 measured steps" in command(f"{line} -o a.qasm --qasm-version 2")[1]
    assert qasm2.load("a.qasm").num_clbits == circuit.num_clbits
    assert command(f"{line} -o a.json")[0] == command(line)[0] == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: x.sample(["1j*X0"]), "Hermitian"),
        (lambda x: x.sample(["X3"]), "qubit"),
        (lambda x: x.sample(1000), "as sweeps="),
        (lambda x: x.sample(sweeps=0), "sweeps must be a whole number"),
        (lambda x: x.sample(sweeps=10**11), "memory|time limit"),
        (lambda x: x.sample(engine="aer"), "choose from operator, trajectories"),
        (lambda x: x.sample(refine="no"), "refine must be True or False"),
        (lambda x: x.circuit(10**11, readout=[]), "memory"),
        (lambda x: x.circuit(readout=[], gates="clifford+t"), "drop gates and step"),
        (lambda x: qgibbs.averages(x.circuit(), {"0": 1}), "no circuit that reads"),
        (lambda x: qgibbs.averages(x.circuit(1, readout=[]), {"0": 1}), "outcomes of 6 bits"),
        (lambda x: qgibbs.Sampler.from_steps(COMPLEX_1, 1, x.steps).sample(), "built by hand"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(qgibbs.compile(COMPLEX_1, 1))


def test_a_large_system_has_a_circuit_but_no_simulation():
    sampler = qgibbs.compile("tfim:30,h=0", 0.05, target="local")
    with pytest.raises(TooLargeError, match=r"circuit\(readout=...\) gives its gates"):
        sampler.sample()
    assert sampler.circuit(2, readout=[]).num_clbits == 2 * 29
