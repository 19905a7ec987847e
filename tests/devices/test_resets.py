"""The faster reset, in the circuits, the files and the upload."""

import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit_ibm_runtime.circuit import MidCircuitReset

import qgibbs
from qgibbs.devices.service.backends import open_backend
from qgibbs.gates.resets import with_fast_resets, with_plain_resets
from tests.stand_in import DEVICE, stand_in


@pytest.fixture(scope="module")
def sampler():
    return qgibbs.compile("Z0 + 0.5*X0", 1, method="patch")


def resets(circuit):
    return {name: times for name, times in circuit.count_ops().items() if "reset" in name}


def test_it_is_taken_only_where_it_is_shorter():
    target, circuit = open_backend("fake_boston").target, QuantumCircuit(3)
    circuit.reset(range(3))
    target["reset_2"][1,].duration = 2 * target["reset"][1,].duration
    del target["reset_2"][2,]
    fast = with_fast_resets(circuit, target)
    assert [each.name for each in fast.data] == ["reset_2", "reset", "reset"]
    assert with_plain_resets(fast) == circuit
    assert with_fast_resets(circuit, open_backend("fake_manila").target) == circuit


def test_qpy_keeps_it_and_openqasm_has_the_plain_one(sampler, tmp_path):
    circuit = qgibbs.submit(sampler, "fake_boston", sweeps=1, dry_run=True).circuits[0]
    for name in ("job.qpy", "job.qasm"):
        qgibbs.export(circuit, tmp_path / name)
    with (tmp_path / "job.qpy").open("rb") as file:
        assert resets(qpy.load(file)[0]) == resets(circuit) == {"reset_2": len(sampler.steps)}
    assert resets(qasm3.load(tmp_path / "job.qasm")) == {"reset": len(sampler.steps)}


def test_a_reloaded_circuit_is_exported_like_the_first(sampler, tmp_path):
    circuit = qgibbs.submit(sampler, "fake_boston", sweeps=1, dry_run=True).circuits[0]
    qgibbs.export(circuit, tmp_path / "job.qpy")
    with (tmp_path / "job.qpy").open("rb") as file:
        (reloaded,) = qpy.load(file)
    for name, each in ("first", circuit), ("second", reloaded):
        qgibbs.export(each, tmp_path / f"{name}.qasm")
    assert (tmp_path / "first.qasm").read_text() == (tmp_path / "second.qasm").read_text()
    assert resets(reloaded) == resets(circuit)

    reloaded.data = [each for each in reloaded.data if each.name != "delay"]
    qgibbs.export(reloaded, tmp_path / "older.qasm", qasm_version=2)
    assert resets(qasm2.load(tmp_path / "older.qasm")) == {"reset": len(sampler.steps)}


def test_the_service_gets_it_as_it_gets_the_clients_own(sampler, tmp_path):
    with stand_in(tmp_path, device="fake_boston") as ibm:
        job = qgibbs.submit(sampler, DEVICE, sweeps=1)
        circuit = ibm.program(job.job_id).circuits.to_python()[0]
    sent = next(each.operation for each in circuit.data if "reset" in each.name)
    own = QuantumCircuit(1)
    own.append(MidCircuitReset(), [0])
    with (tmp_path / "own.qpy").open("w+b") as file:
        qpy.dump(own, file)
        file.seek(0)
        assert sent == qpy.load(file)[0].data[0].operation
