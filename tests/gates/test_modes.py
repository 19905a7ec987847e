import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit.quantum_info import Operator

from qgibbs.gates.circuits import to_circuit
from qgibbs.gates.modes import banding, contraction, isometry

RANDOM = np.random.default_rng(0).normal(size=(5, 4, 2)) @ [1, 1j]


def block(routine, shape):
    rows, columns = (2 ** np.arange(size) for size in shape)
    return Operator(to_circuit(routine)).data[np.ix_(rows, columns)]


@pytest.mark.parametrize(
    "matrix",
    [np.linalg.qr(RANDOM)[0], np.array([[0, 1j], [0, 0], [-1, 0]]), np.array([[1j]])],
    ids=["generic", "sparse", "phase"],
)
def test_an_isometry(matrix):
    assert_allclose(block(isometry(matrix), matrix.shape), matrix, atol=1e-12)


@pytest.mark.parametrize(
    "matrix",
    [RANDOM / np.linalg.norm(RANDOM, 2), np.outer([0.3, 0, 0.4j], [1, 1]), np.zeros((2, 1))],
    ids=["of norm 1", "of rank 1", "zero"],
)
def test_a_contraction(matrix):
    routine, columns = contraction(matrix), matrix.shape[1]
    assert_allclose(block(routine, matrix.shape), matrix, atol=1e-12)
    assert routine.counts.cx == 2 * columns**2 + columns


def test_banding_saves_a_triangle_of_rotations():
    random = np.random.default_rng(1)
    matrix = (random.normal(size=(7, 4)) + 1j * random.normal(size=(7, 4))) / 8
    banded = np.vstack([matrix[:4], banding(matrix) @ matrix[4:]])
    assert_allclose(block(contraction(banded), banded.shape), banded, atol=1e-12)
    assert_allclose(banded.conj().T @ banded, matrix.conj().T @ matrix, atol=1e-12)
    assert contraction(matrix).counts.cx - contraction(banded).counts.cx == 2 * 3
