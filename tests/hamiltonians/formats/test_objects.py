import openfermion as of
import pennylane as qml
import pytest
from qiskit.quantum_info import SparseObservable

import qgibbs
from qgibbs.hamiltonians import load
from tests.hamiltonians.samples import TERMS

WEIGHTS = list(TERMS.values())
PENNYLANE = [qml.I(0), qml.X(0) @ qml.Y(2), qml.Z(1), qml.Y(1) @ qml.Z(0)]
OPENFERMION = sum(map(of.QubitOperator, ["", "X0 Y2", "Z1", "Z0 Y1"], WEIGHTS), of.QubitOperator())


@pytest.mark.parametrize(
    "operator",
    [
        OPENFERMION,
        qml.Hamiltonian(WEIGHTS, PENNYLANE),
        qml.dot(WEIGHTS, PENNYLANE),
        qml.dot(WEIGHTS, PENNYLANE).pauli_rep,
    ],
    ids=lambda each: type(each).__name__,
)
def test_an_operator_and_its_print(operator):
    for source in (operator, str(operator), repr(operator)):
        assert dict(load(source).to_list()) == TERMS


def test_qiskits_sparse_observable():
    assert dict(load(SparseObservable.from_list(list(TERMS.items()))).to_list()) == TERMS


def test_an_identity_names_its_wires():
    assert load(qml.Z(0) + 2 * qml.I([0, 2])).to_list() == [("IIZ", 1), ("III", 2)]


def test_fermions():
    hop = (0.5 + 1j) * qml.FermiC(2) * qml.FermiA(0) + (0.5 - 1j) * qml.FermiC(0) * qml.FermiA(2)
    assert load(hop).equiv(load(qml.jordan_wigner(hop)))
    tensor = of.random_interaction_operator(3, real=False, seed=0)
    assert load(tensor).equiv(load(of.jordan_wigner(tensor)))


def test_a_sum_is_one_jump():
    for jump in (qml.X(0) + qml.Y(0), of.QubitOperator("X0") + of.QubitOperator("Y0")):
        assert qgibbs.analyze(qml.Z(0), 1, jumps=jump).jumps == ("X0 + Y0",)


@pytest.mark.parametrize(
    ("operator", "message"),
    [
        (qml.X("a"), "map_wires"),
        (qml.X(-1), "numbered from 0"),
        (qml.Hadamard(0) + qml.RX(1, 0), "pauli_decompose"),
        (of.QubitOperator("X0", 1j), "not Hermitian"),
        (of.BosonOperator("0^ 0"), "map it to a QubitOperator"),
    ],
)
def test_refusals(operator, message):
    with pytest.raises(qgibbs.InputError, match=message):
        load(operator)
