"""e^{−H/2} on state vectors. Of a random one, the result stands for the Gibbs state."""

import math
from functools import cached_property

import numpy as np
from scipy.special import ive

from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import width_bound
from qgibbs.simulation.vectors.batch import Batch, summed
from qgibbs.simulation.vectors.program import MergedSum
from qgibbs.support.deadline import check_time

_WIDEST_SLICE = 3.0  # e^{−xτ} for |x| ≤ 1; a larger τ would cancel more digits than singles have
_ROUNDING = 1e-8


class Cooling:
    """Multiplies by e^{−H/2} and by a constant, which keeps the norm of a random vector near 1.

    H includes beta. The exponential is a Chebyshev series, in slices of imaginary time.
    """

    def __init__(self, terms: SparseTerms) -> None:
        self._norm = width_bound(terms) / 2
        self._hamiltonian = MergedSum(terms.with_coeffs(terms.coeffs / (self._norm or 1)))
        self._slices = math.ceil(self._norm / 2 / _WIDEST_SLICE)
        self._factors: list[float] = []

    @property
    def seconds(self) -> float:
        """A forecast for one batch."""
        return 1.2 * self._slices * len(self._series) * self._hamiltonian.seconds

    def __call__(self, batch: Batch) -> Batch:
        """It leaves the batch as it is. The first that it is given sets the constant."""
        for index in range(self._slices):
            batch = self._slice(before := batch)
            if index == len(self._factors):
                ratio = before.squared_norms().sum() / batch.squared_norms().sum()
                self._factors.append(math.sqrt(ratio))
            summed([self._factors[index]], [batch], batch)
        return batch

    @cached_property
    def _series(self) -> list[float]:
        orders, time = np.arange(40), self._norm / 2 / max(1, self._slices)
        series = (-1.0) ** orders * (2 - (orders == 0)) * ive(orders, time)
        return series[: max(2, np.count_nonzero(abs(series) > _ROUNDING))].tolist()

    def _slice(self, batch: Batch) -> Batch:
        previous, current = batch, self._hamiltonian(batch)
        total = summed(self._series[:2], [previous, current])
        for coefficient in self._series[2:]:
            check_time()
            following = self._hamiltonian(current)
            previous, current = current, summed([2, -1], [following, previous], following)
            summed([1, coefficient], [total, current], total)
        return total
