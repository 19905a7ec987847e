"""The eigenbasis of βH, in which every reweighing multiplies a matrix entry by entry."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from qgibbs import filters
from qgibbs.errors import InputError
from qgibbs.support.arrays import Indices, Matrix, Reals, dagger, in_double, real_if_close

_DEGENERATE = 1e-11  # of the largest value


@dataclass(frozen=True, eq=False)
class Eigenbasis:
    """Eigenvectors, and their `levels` in the units of H."""

    levels: Reals
    vectors: Matrix
    beta: float

    def __len__(self) -> int:
        return len(self.levels)

    @cached_property
    def nu(self) -> Reals:
        """By how much the entry (i, j) raises βH."""
        return self.beta * (self.levels[:, None] - self.levels)

    @cached_property
    def populations(self) -> Reals:
        return softmax(-self.beta * self.levels)

    @cached_property
    def degeneracies(self) -> Indices:
        """How many states each level of βH has."""
        return np.bincount(classes(self.beta * self.levels))

    def into(self, operator: Matrix) -> Matrix:
        if np.shape(operator)[-2:] != self.vectors.shape:
            raise InputError(f"expected a matrix of shape {self.vectors.shape}, like H")
        return dagger(self.vectors) @ in_double(operator) @ self.vectors

    def out_of(self, operator: Matrix | Reals) -> Matrix:
        return (self.vectors @ operator @ dagger(self.vectors)).astype(complex, copy=False)

    def reject(self, decay: Matrix) -> Matrix:
        """K = I − S⁻[X] at the fixed point of X = D + S⁺[X]S⁻[X], with D and K in this basis."""
        decay = real_if_close(decay)
        extremes = np.linalg.eigvalsh(decay)[[0, -1]]
        if not np.allclose(decay, dagger(decay)) or extremes[0] < -1e-12 or extremes[1] >= 1:
            raise InputError("K needs a Hermitian D with eigenvalues in [0, 1); lower the rate")
        weights, x = filters.s_minus(self.nu), decay
        for _ in range(20_000):
            lowered = weights * x
            x, previous = decay + dagger(lowered) @ lowered, x
            change = np.abs(x - previous).max()
            if change < 2e-15:
                return np.eye(len(x)) - weights * x
            if change > 1e3:
                break
        raise InputError(f"K does not converge for ‖D‖ = {extremes[1]:.8g}; lower the rate")


def classes(values: Reals) -> Indices:
    """A number for each value, from 0 in rising order, that values equal up to rounding share."""
    distinct, places = np.unique(values, return_inverse=True)
    steps = np.diff(distinct, prepend=distinct[0]) > _DEGENERATE * np.abs(distinct).max()
    return np.cumsum(steps)[places].reshape(values.shape)
