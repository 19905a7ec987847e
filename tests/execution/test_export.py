import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit_aer import AerSimulator

import qgibbs
from tests import dense
from tests.readings import kraus


def reloaded(circuit, path):
    qgibbs.export(circuit, path)
    if path.suffix == ".qasm":
        return qasm3.load(path)
    with path.open("rb") as file:
        return qpy.load(file)[0]


@pytest.mark.parametrize("name", ["step.qasm", "step.qpy"])
def test_a_reloaded_step_is_the_same_channel(sampler, tmp_path, name):
    circuit = sampler.steps[2].circuit()
    before, after = (kraus(each, 2) for each in (circuit, reloaded(circuit, tmp_path / name)))
    assert_allclose(dense.superoperator(after), dense.superoperator(before), atol=1e-12)


@pytest.mark.parametrize("name", ["chain.qasm", "chain.qpy"])
def test_a_reloaded_chain_prepares_the_same_state(tmp_path, name):
    sampler = qgibbs.compile("Z0 + 0.5*Y0", beta=0.7, epsilon=0.1, jumps="X")
    circuit = reloaded(sampler.circuit(2), tmp_path / name)
    circuit.save_density_matrix([0])
    state = AerSimulator(method="density_matrix").run(circuit).result().data()["density_matrix"]
    assert_allclose(state.data, sampler.run(2).state, atol=1e-10)


def test_tiny_angles_survive_qasm(tmp_path):
    circuit = QuantumCircuit(1)
    circuit.rz(1.25e-13, 0)
    assert reloaded(circuit, tmp_path / "tiny.qasm").data[0].params == [1.25e-13]


def test_a_failed_write_keeps_the_old_file_and_leaves_no_other(tmp_path, monkeypatch):
    def fill_the_disk(circuit, file):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(qpy, "dump", fill_the_disk)
    (path := tmp_path / "kept.qpy").write_text("old")
    with pytest.raises(qgibbs.InputError, match="No space left"):
        qgibbs.export(QuantumCircuit(1), path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_list_of_circuits_is_refused(tmp_path):
    with pytest.raises(qgibbs.InputError, match="one QuantumCircuit, and was given a list"):
        qgibbs.export([QuantumCircuit(1)], tmp_path / "chain.qasm")
