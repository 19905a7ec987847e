"""Names for the array types, and the matrix operations that several layers need."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, stdtrit

Matrix = NDArray[np.complexfloating[Any, Any]]
Reals = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def in_double(values: ArrayLike) -> NDArray[Any]:
    """As real or complex doubles: booleans and small integers wrap around, and singles round."""
    return np.asarray(values, dtype=complex if np.iscomplexobj(values) else float)


def dagger(matrix: Matrix) -> Matrix:
    """The adjoint of a matrix, or of each matrix in a stack."""
    return matrix.conj().swapaxes(-1, -2)


def real_if_close(matrix: Matrix) -> Matrix:
    """Without an imaginary part that is only rounding. Real products are four times as quick."""
    is_real = np.abs(matrix.imag).max() <= 1e-13 * np.abs(matrix.real).max()
    return np.ascontiguousarray(matrix.real) if is_real else matrix


def triangular_factor(matrix: Matrix | Reals) -> Matrix:
    """The R of a QR decomposition: as few rows as it takes to keep M†M."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def trace_distance(first: Matrix, second: Matrix) -> float:
    """The trace distance ½‖first − second‖₁ between two Hermitian matrices.

    For density matrices it runs from 0, if they are equal, to 1, if they are orthogonal.

    >>> import numpy as np
    >>> from qgibbs.reference import trace_distance
    >>> trace_distance(np.diag([1, 0]), np.eye(2) / 2)
    0.5
    """
    difference = real_if_close(in_double(first) - in_double(second))
    return float(np.abs(np.linalg.eigvalsh(difference)).sum() / 2)


def sites_first(sites: Sequence[int], num_qubits: int) -> Indices:
    """The basis states, by their value on the sites (rows) and on the other qubits (columns)."""
    others = [qubit for qubit in range(num_qubits) if qubit not in sites]
    axes = [num_qubits - 1 - qubit for qubit in reversed([*others, *sites])]
    states = np.arange(2**num_qubits).reshape([2] * num_qubits)
    return states.transpose(axes).reshape(2 ** len(sites), -1)


def embedded(matrices: Matrix, sites: Sequence[int], num_qubits: int) -> Matrix:
    """M ⊗ I for each M of a stack that acts on the sites."""
    states = sites_first(sites, num_qubits)
    whole = np.zeros((len(matrices), states.size, states.size), dtype=matrices.dtype)
    whole[:, states[:, None], states] = matrices[..., None]
    return whole


def marginals(matrix: Matrix, groups: Sequence[Sequence[int]]) -> Matrix:
    """The partial traces onto some groups of equally many sites, along the first axis."""
    states = _by_group(tuple(map(tuple, groups)), len(matrix).bit_length() - 1)
    return np.asarray(matrix[states[:, :, None], states[:, None]].sum(axis=-1))


@lru_cache(maxsize=64)
def _by_group(groups: tuple[tuple[int, ...], ...], num_qubits: int) -> Indices:
    return np.array([sites_first(each, num_qubits) for each in groups])


def largest_distance(differences: Matrix) -> float:
    """The largest ½‖·‖₁ in a stack of Hermitian matrices."""
    return float(np.abs(np.linalg.eigvalsh(differences)).sum(axis=-1).max() / 2)


def student_factor(samples: float) -> float:
    """On a standard error from so few samples, so that twice the result covers 95%.

    It is 1.2 for 8 samples, and 1.04 for 32.
    """
    return float(stdtrit(samples - 1, ndtr(2)) / 2)
