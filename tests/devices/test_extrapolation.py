"""Zero-noise extrapolation: the amplified circuits, the fit, its error bars and its cost."""

import json
from dataclasses import replace

import numpy as np
import pytest
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, pauli_error

import qgibbs
from qgibbs.devices import limits
from qgibbs.devices.extrapolation import FACTORS, measured_ratio, weights
from qgibbs.devices.job import read_job
from qgibbs.devices.network import TensorNetwork
from qgibbs.devices.service.backends import open_backend
from qgibbs.devices.service.calibration import Calibration
from qgibbs.devices.service.records import find
from qgibbs.execution.result import Estimate
from qgibbs.gates.resets import with_plain_resets
from qgibbs.hamiltonians import load
from qgibbs.problem.line import Line
from qgibbs.reports.records import job_record
from qgibbs.reports.renderers import as_text
from qgibbs.reports.views.jobs import job_view
from tests import dense
from tests.devices.combs import comb
from tests.stand_in import DEVICE, stand_in


def on_aer(circuit, sites, noise=None):
    circuit = with_plain_resets(circuit).copy()
    circuit.save_density_matrix(sites)
    simulator = AerSimulator(method="density_matrix", noise_model=noise)
    return simulator.run(circuit).result().data()["density_matrix"].data


@pytest.fixture(scope="module")
def single():
    return qgibbs.compile("Z0 + 0.5*X0 + 3", 1, method="patch")


@pytest.fixture
def foldable(monkeypatch, without_crosstalk):
    """A device with only the noise that extrapolation can remove."""
    monkeypatch.setattr(Calibration, "reset_error", lambda self, qubit: 0.0)


def test_folding_keeps_the_state_and_multiplies_every_gate_and_the_time():
    backend = open_backend("fake_boston")
    payload = comb(backend, 3, 2)
    plain, folded = map(payload.preparation, (1, 7))
    states = (on_aer(each, payload.native.layout.sites) for each in (plain, folded))
    assert dense.distance(*states) < 1e-10
    for name, factor in [("cz", 7), ("sx", 7), ("reset_2", 1)]:
        assert folded.count_ops()[name] == factor * plain.count_ops()[name]
    seconds = [each.estimate_duration(backend.target) for each in (plain, folded)]
    assert seconds[1] == pytest.approx(7 * seconds[0])


def test_a_bias_of_a_tenth_falls_to_that_of_the_resets():
    backend, hamiltonian = open_backend("fake_boston"), load("tfim:3")
    payload = comb(backend, 3, 5)
    network, chip = TensorNetwork(payload, Line(hamiltonian)), payload.native.chip
    energies = np.array([np.vdot(dense.tfim(3), network.state(x)).real for x in FACTORS])
    resets = NoiseModel()
    for bath in payload.native.layout.ancillas[None]:
        error = chip.error("measure_2", bath)
        resets.add_quantum_error(pauli_error([("X", error), ("I", 1 - error)]), "reset", [bath])
    circuit, sites = payload.preparation(), payload.native.layout.sites
    clean, left = (np.vdot(dense.tfim(3), on_aer(circuit, sites, x)).real for x in (None, resets))
    ratio = measured_ratio(FACTORS, [*map(Estimate, energies)], 0)
    assert energies[0] / clean < 0.93
    assert left / clean < 0.995
    assert weights(FACTORS, ratio) @ energies == pytest.approx(left, rel=0.004)


def test_the_ratio_is_read_from_a_clear_decay_only():
    decaying = [Estimate(3 - 2 / (1 + 0.2 * factor), 0.01) for factor in FACTORS]
    assert measured_ratio(FACTORS, decaying, 3) == pytest.approx(0.2)
    assert measured_ratio(FACTORS, [each._replace(error=0.5) for each in decaying], 3) is None
    collapsed = measured_ratio(FACTORS, [Estimate(1), Estimate(-0.1), Estimate(0)], 0)
    assert np.abs(weights(FACTORS, collapsed)).max() < 10


@pytest.mark.usefixtures("foldable")
def test_a_job_reports_each_factor_and_the_cost_with_honest_error_bars(single):
    options = {"zero_noise_extrapolation": True, "observables": ["X0"], "shots": 100_000}
    job = qgibbs.submit(single, "fake_manila", sweeps=2, seed=0, **options)
    found, clean = job.extrapolation, single.run(2).energy
    raw = found.energies[0]
    assert abs(job.energy - clean) < 3 * job.energy_error < abs(raw.value - clean)
    assert raw.value < found.energies[1].value < found.energies[2].value
    assert job.observables["X0"].value < found.observables["X0"][0].value < 0
    assert found.shot_factor == pytest.approx(3 * (job.energy_error / raw.error) ** 2)
    assert qgibbs.fetch(job.record).extrapolation == found

    data, text = json.loads(json.dumps(job_record(job))), as_text(job_view(job_record(job)))
    assert data["extrapolation"]["energies"][0] == raw._asdict()
    assert f"noise x1  energy {raw.value:.4f}" in text
    assert f"takes {found.shot_factor:.0f} times the shots" in text

    record, random = find(job.job_id), np.random.default_rng(0)
    record = replace(record, request=record.request | {"shots": 200, "observables": {}})

    def redrawn():
        zeros = random.binomial(200, [each["0"] / job.shots for each in record.counts]).tolist()
        again = read_job(replace(record, counts=[{"0": x, "1": 200 - x} for x in zeros]))
        return again.energy, again.energy_error

    values, errors = np.array([redrawn() for _ in range(80)]).T
    assert values.std() == pytest.approx(errors.mean(), rel=0.2)


@pytest.mark.usefixtures("foldable")
def test_the_forecast_the_cap_and_the_limits_count_the_amplified_circuits(single, monkeypatch):
    def dry_run(**options):
        return qgibbs.submit(single, "fake_manila", dry_run=True, shots=20_000, **options)

    plain, job = dry_run(readout_mitigation=True), dry_run(zero_noise_extrapolation=True)
    found, target = job.extrapolation, open_backend("fake_manila").target
    assert plain.extrapolation is None
    assert len(job.circuits) == job.forecast.circuits == len(plain.circuits) + found.extra_circuits
    assert job.forecast.two_qubit_gates == max(x.count_ops().get("cx", 0) for x in job.circuits)
    seconds = [sum(x.estimate_duration(target) for x in each.circuits) for each in (plain, job)]
    pauses = 250e-6 * found.extra_shots
    assert found.extra_qpu_seconds == pytest.approx(20_000 * np.diff(seconds)[0] + pauses)
    assert 2 < found.error_growth < 4

    cap = int(plain.forecast.qpu_seconds + 1)
    with pytest.raises(qgibbs.TooLargeError, match="more QPU time than its cap"):
        dry_run(zero_noise_extrapolation=True, max_qpu_seconds=cap)
    monkeypatch.setitem(limits.MOST_GATES, "sx", 4 * plain.circuits[0].count_ops()["sx"])
    with pytest.raises(qgibbs.TooLargeError, match="SX gates"):
        dry_run(zero_noise_extrapolation=True)


def test_a_job_warns_of_crosstalk_that_turns_too_far_unless_it_is_echoed(single):
    options = {"dry_run": True, "zero_noise_extrapolation": True}
    plain, echoed = (
        qgibbs.submit(single, "fake_manila", dynamical_decoupling=x, **options)
        for x in (False, True)
    )
    assert ["Do not trust" in each.notes[-1] for each in (plain, echoed)] == [True, False]
    assert echoed.forecast.noise_share < plain.forecast.noise_share / 2


def test_a_device_gets_it_as_a_request_of_its_own_once(single, tmp_path):
    with stand_in(tmp_path) as ibm:
        plain, job, repeated = (
            qgibbs.submit(single, DEVICE, sweeps=1, shots=100, wait=60, **options)
            for options in (
                {"readout_mitigation": True},
                {"zero_noise_extrapolation": True},
                {"zero_noise_extrapolation": True, "readout_mitigation": True},
            )
        )
        assert (ibm.paid, repeated.job_id, job.status) == (2, job.job_id, "done")
    requests = [find(str(each.record)).request for each in (plain, job)]
    assert requests[1].keys() - requests[0].keys() == {"noise_factors"}
    assert len(job.extrapolation.energies) == 3
