"""A whole trajectory of a linear map, at the cost of applying it a few dozen times."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import expm

from qgibbs.arrays import Reals

MOST_VECTORS = 400
SLOWEST = 1e-11  # of the fastest rate
_CHECK_EVERY = 5


class Trajectory:
    """x(t) for dx/dt = G·x, or with `discrete` for x(t + 1) = x(t) + G·x(t).

    Arnoldi's basis grows from G·x(0) until it holds a point where G vanishes, within `tolerance`.
    Whatever G conserves is the same all over that space, but for rounding. So a unit vector along
    which it is known to be `conserved` is kept out, and modes as slow as rounding are left alone.

    Attributes:
        limit: That point.
        converged: Whether it was found with `MOST_VECTORS`. If not, nothing here is reliable.
    """

    def __init__(
        self,
        generator: Callable[[Reals], Reals],
        start: Reals,
        *,
        discrete: bool,
        tolerance: float,
        conserved: Reals | None = None,
    ) -> None:
        self._start, self._discrete = start, discrete
        most = min(MOST_VECTORS, len(start))
        basis = np.zeros((most + 1, len(start)))
        # Column 0 holds G·x(0), and column k + 1 the image of basis vector k.
        images = np.zeros((most + 1, most + 1))
        shares: Reals = np.zeros(0)
        for size in range(most + 1):
            vector = generator(basis[size - 1] if size else start)
            for _ in range(2):
                overlaps = basis[:size] @ vector
                vector = vector - overlaps @ basis[:size]
                if conserved is not None:
                    vector -= (conserved @ vector) * conserved
                images[:size, size] += overlaps
            images[size, size] = length = np.linalg.norm(vector)
            self.converged = is_closed = bool(length <= tolerance or size == len(start))
            if size and (is_closed or size % _CHECK_EVERY == 0 or size == most):
                first, others = images[: size + 1, 0], images[: size + 1, 1 : size + 1]
                shares = np.linalg.lstsq(others, -first, rcond=SLOWEST)[0]
                self.converged |= bool(np.linalg.norm(others @ shares + first) <= tolerance)
            if self.converged:
                break
            basis[size] = vector / length
        self._basis = basis[:size]
        self._matrix = np.vstack([np.zeros(size + 1), images[:size, : size + 1]])
        self.limit: Reals = start + _in_range(shares, self._matrix[1:, 1:]) @ self._basis

    def __call__(self, time: float) -> Reals:
        if self._discrete:
            whole = np.linalg.matrix_power(np.eye(len(self._matrix)) + self._matrix, int(time))
        else:
            whole = expm(time * self._matrix)
        return self._start + whole[1:, 0] @ self._basis


def _in_range(vector: Reals, matrix: Reals) -> Reals:
    """Less its part in the kernel, which rounding can bring into the basis: G never moves that."""
    left, singular, right = np.linalg.svd(matrix)
    still = singular <= SLOWEST * singular.max(initial=0)
    kernel, conserved = right[still].T, left[:, still].T
    return vector - kernel @ np.linalg.lstsq(conserved @ kernel, conserved @ vector)[0]
