import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from qiskit.quantum_info import SparsePauliOp, pauli_basis
from scipy.linalg import block_diag

from qgibbs import InputError
from qgibbs.encodings import pauli_sum
from qgibbs.hamiltonians import load
from tests import dense
from tests.readings import assert_readings_agree, columns
from tests.strategies import labels


def terms(count):
    return SparsePauliOp(pauli_basis(3)[:count], np.random.default_rng(count).normal(size=count))


def and_pairs(encoding):
    """Only an AND has T gates: four to compute it and four to undo it."""
    gates = encoding.counts().gates
    return (gates.get("t", 0) + gates.get("tdg", 0)) / 8


@given(
    st.dictionaries(labels(3), st.complex_numbers(min_magnitude=0.1, max_magnitude=2), min_size=1)
)
def test_any_sum(weights):
    operator = SparsePauliOp.from_list(list(weights.items()))
    assert_readings_agree(pauli_sum(operator), dense.matrix(operator))


@pytest.mark.parametrize("count", [*range(2, 13), 17, pytest.param(33, marks=pytest.mark.large)])
def test_every_shape_of_the_iteration(count):
    encoding, target = pauli_sum(terms(count)), dense.matrix(terms(count))
    assert_readings_agree(encoding, target)
    assert_readings_agree(encoding.controlled(), block_diag(encoding.alpha * np.eye(8), target))
    assert and_pairs(encoding) == max(count - 3, count - 2 if count < 4 else 0)
    assert and_pairs(encoding.controlled()) == count - 1


@pytest.mark.parametrize("count", [2, 5, 6])
def test_a_real_sum_undoes_itself_on_every_state_of_its_index(count):
    encoding = pauli_sum(terms(count))
    width, circuit = encoding.registers.width, encoding.circuit()
    assert_allclose(
        columns(circuit.compose(circuit), width)[: 2**width], np.eye(2**width), atol=1e-12
    )


def test_a_hundred_sites():
    encoding = pauli_sum(load("tfim:100"))
    assert (encoding.alpha, encoding.registers.width, and_pairs(encoding)) == (199, 108, 196)


@pytest.mark.parametrize(
    ("operator", "message"),
    [
        ("X0", "takes a SparsePauliOp"),
        (SparsePauliOp(["X", "X"], [1, -1]), "the sum is zero"),
        (SparsePauliOp(["X"], [np.nan]), "finite"),
    ],
)
def test_refusals(operator, message):
    with pytest.raises(InputError, match=message):
        pauli_sum(operator)
