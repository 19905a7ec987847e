"""Linear maps on a one-hot register, in which state j is qubit j alone being 1."""

import cmath
import math

import numpy as np

from qgibbs.gates.routine import Operation, Routine, gate, undone, within
from qgibbs.support.arrays import Matrix, Reals, dagger


def isometry(matrix: Matrix | Reals, band: int | None = None) -> Routine:
    """State j ↦ Σᵢ matrix[i, j]·(state i), by a Givens rotation for each entry with i > j.

    With a `band`, the entries with i > j + band are 0, and take none.
    """
    rest, undoing = np.array(matrix, dtype=complex), list[Operation]()
    rows, columns = rest.shape
    for column in range(columns):
        for lower in range(min(rows - 1, column + (band or rows)), column, -1):
            kept, cleared = rest[lower - 1 : lower + 1, column]
            phase = cmath.phase(kept * cleared.conjugate()) if kept else -cmath.phase(cleared)
            angle = math.atan2(abs(cleared), abs(kept))
            cos, sin = math.cos(angle), math.sin(angle)
            rest[lower] *= cmath.exp(1j * phase)
            rest[lower - 1 : lower + 1] = [[cos, sin], [-sin, cos]] @ rest[lower - 1 : lower + 1]
            undoing += [*_phase(lower, phase), *_givens(lower - 1, lower, -angle)]
        undoing += _phase(column, -cmath.phase(rest[column, column]))
    return Routine(rows, undone(undoing))


def contraction(matrix: Matrix) -> Routine:
    """The same for any tall matrix of norm up to 1, where a last qubit starts and ends in |0>."""
    left, singular, right = np.linalg.svd(matrix, full_matrices=False)
    rows, columns = matrix.shape
    body: list[Operation] = [isometry(right)(*range(columns))]
    # Only one state is occupied, so only one of these reflections acts on the last qubit.
    angles = np.arcsin(np.minimum(singular, 1.0))
    for state, turn in enumerate(np.diff(angles, prepend=0, append=0)):
        body.append(gate("ry", rows, angle=float(turn)))
        body += [gate("cx", state, rows)] if state < columns else []
    band = columns if np.allclose(np.tril(left, -columns - 1), 0, atol=1e-12) else None
    return Routine(rows + 1, [*body, isometry(left, band)(*range(rows))])


def banding(matrix: Matrix) -> Matrix:
    """A unitary on the rows beyond the square, after which `contraction` takes fewer gates."""
    left, _, _ = np.linalg.svd(matrix, full_matrices=False)
    return dagger(np.linalg.qr(left[matrix.shape[1] :], mode="complete")[0])


def _givens(first: int, second: int, angle: float) -> list[Operation]:
    """State `first` ↦ cos(angle)·(state `first`) + sin(angle)·(state `second`), in two CX."""
    turns = [gate("ry", first, angle=angle), gate("ry", second, angle=angle)]
    return within([gate("h", first), gate("cx", first, second)], turns)


def _phase(state: int, angle: float) -> list[Operation]:
    return [gate("p", state, angle=angle)] if angle else []
