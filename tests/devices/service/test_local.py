import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime import SamplerV2

from qgibbs.devices.service.backends import open_backend
from qgibbs.devices.service.calibration import Calibration
from qgibbs.devices.service.jobs import cancel, collect
from qgibbs.devices.service.noise import Noise
from qgibbs.devices.service.records import all_records
from qgibbs.errors import InputError


def test_a_fake_runs_anew_with_noise_and_no_account(ibm, submit):
    ibm.account.unlink()
    runs = [submit("fake_manila", shots=1000, seed=seed) for seed in (0, 0, 1)]
    (first, same, other), sent = zip(*runs, strict=True)
    assert all(sent)
    assert first.counts == same.counts != other.counts
    assert 700 < first.counts[0]["001"] < 1000
    assert 700 < first.counts[1]["110"] < 1000
    assert collect(first.job_id) == first
    assert all_records() == [first, same, other]
    assert not ibm.requests


def test_each_circuit_gets_its_own_random_numbers(submit, circuits):
    circuits[1] = circuits[0]
    first, second = submit("fake_manila", shots=1000, seed=0)[0].counts
    assert first != second


def test_an_interrupted_simulation_says_so(submit, monkeypatch):
    seen = []

    def interrupt(*arguments, **options):
        seen.append(collect(all_records()[0].job_id).status)
        with pytest.raises(InputError, match="press Ctrl-C there"):
            cancel(all_records()[0].job_id)
        raise KeyboardInterrupt

    monkeypatch.setattr(SamplerV2, "run", interrupt)
    with pytest.raises(KeyboardInterrupt):
        submit("fake_manila")
    record = collect(all_records()[0].job_id)
    assert (seen, record.status) == (["running"], "failed")
    assert "interrupted; submit it again" in record.reason


def test_a_circuit_that_cannot_run_is_a_failed_job(submit, circuits):
    circuits[0].append(Gate("mystery", 1, []), [0])
    record, _ = submit("fake_manila")
    assert record.status == "failed"
    assert "mystery" in record.reason


def test_the_noise_of_gates_on_some_qubits_is_that_of_the_whole_device():
    backend = open_backend("fake_manila")
    circuit = QuantumCircuit(5)
    circuit.sx(3)
    circuit.delay(1600, range(5))
    circuit.cx(3, 2)
    circuit.delay(100_000, 2)
    circuit.x(3)
    circuit.save_density_matrix([2, 3])
    part = Noise(Calibration.of(backend), [2, 3]).model()
    ours, whole = (
        AerSimulator(noise_model=model, method="density_matrix", seed_simulator=1)
        .run(circuit)
        .result()
        .data()
        for model in (part, NoiseModel.from_backend(backend))
    )
    assert part.noise_qubits == [2, 3]
    assert_allclose(ours["density_matrix"].data, whole["density_matrix"].data, atol=1e-12)
