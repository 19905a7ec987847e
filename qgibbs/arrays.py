"""Names for the array types, and the matrix operations that several layers need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.complexfloating[Any, Any]]
Reals = NDArray[np.floating[Any]]


def dagger(matrix: Matrix) -> Matrix:
    """The adjoint of a matrix, or of each matrix in a stack."""
    return matrix.conj().swapaxes(-1, -2)


def triangular_factor(matrix: Matrix | Reals) -> Matrix:
    """The R of a QR decomposition: as few rows as it takes to keep M†M."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def trace_distance(first: Matrix, second: Matrix) -> float:
    """½‖first − second‖₁ for Hermitian matrices."""
    return float(np.abs(np.linalg.eigvalsh(first - second)).sum() / 2)
