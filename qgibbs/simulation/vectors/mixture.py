"""A mixed state that is known by weighted samples, and the means and error bars that they give."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import constant
from qgibbs.simulation.vectors.batch import Batch, summed
from qgibbs.simulation.vectors.machine import LANES
from qgibbs.simulation.vectors.program import MergedSum
from qgibbs.simulation.vectors.threads import in_threads
from qgibbs.simulation.vectors.typical import weighted_mean
from qgibbs.support.arrays import Reals, student_factor

_ROUNDING = 1e-6  # of a Pauli string's mean, in single precision


@dataclass(frozen=True, eq=False)
class Mixture:
    """The mean of |ψ><ψ| over vectors of norm 1. Each figure comes with its error bar.

    A bar is the standard error, widened for few samples so that two bars cover 95%.

    Attributes:
        weights: By batch and by lane. A lane that is not used has 0.
        is_by_batch: Whether only the batches are independent samples, and not the lanes of one.
    """

    batches: Sequence[Batch]
    weights: Reals
    is_by_batch: bool = False

    def each(self, terms: SparseTerms) -> tuple[Reals, Reals]:
        """Of each Pauli string, without its coefficient."""
        return self.averaged(MergedSum(terms).means)

    def averaged(self, values: Callable[[Batch], Reals]) -> tuple[Reals, Reals]:
        """Of each row that a function gives, with a column for each lane."""
        means, errors = _with_bars(*self._samples(self._read(values)))
        return means, np.hypot(errors, _ROUNDING)

    def mean(self, terms: SparseTerms) -> tuple[float, float]:
        varying, offset = terms[terms.widths > 0], constant(terms)
        values = np.tensordot(varying.coeffs.real, self._read(MergedSum(varying).means), 1)
        mean, error = _with_bars(*self._samples(values))
        return float(offset + mean), float(np.hypot(error, _ROUNDING * abs(varying.coeffs).sum()))

    def variance(self, terms: SparseTerms) -> tuple[float, float]:
        """That within the vectors, and that between them."""
        operator = MergedSum(terms[terms.widths > 0])

        def moments(batch: Batch) -> Reals:
            """Subtracting the mean first saves the digits that <H²> − <H>² would lose."""
            means = batch.overlaps(applied := operator(batch)).real
            rest = summed([np.ones(LANES), -means], [applied, batch], applied)
            return np.array([means, rest.squared_norms()])

        means, within = self._read(moments)
        own, weights = self._samples(means)
        mean, count = np.average(own, weights=weights), _effective(weights)
        shares, _ = self._samples(within + (means - mean) ** 2)
        unseen = (own - mean) ** 2 / (count - 1)  # the samples lie closer to their own mean
        variance, error = _with_bars(shares + unseen, weights)
        return float(variance), float(np.hypot(error, _ROUNDING * (1 + variance)))

    def leak(self) -> tuple[float, float]:
        """For weights that are the probabilities of not having leaked."""
        counted = Mixture(self.batches, np.sign(self.weights), self.is_by_batch)
        kept, error = _with_bars(*counted._samples(self.weights))
        return max(0.0, 1 - float(kept)), float(error)

    def _read(self, values: Callable[[Batch], Reals]) -> Reals:
        """The last two axes are those of `weights`."""
        found = [np.reshape(each, (-1, LANES)) for each in in_threads(values, self.batches)]
        return np.stack(found, axis=-2)

    def _samples(self, values: Reals) -> tuple[Reals, Reals]:
        """The independent ones along the last axis, and their weights."""
        if self.is_by_batch:
            weights = self.weights.sum(axis=1)
            return (values * self.weights).sum(axis=-1) / weights, weights
        is_used = self.weights > 0
        return values[..., is_used], self.weights[is_used]


def _effective(weights: Reals) -> float:
    """The number of equal weights that would give as precise a mean, and at least 2."""
    return max(2.0, float(weights.sum() ** 2 / (weights**2).sum()))


def _with_bars(samples: Reals, weights: Reals) -> tuple[Reals, Reals]:
    means, errors = weighted_mean(samples, weights)
    return means, errors * student_factor(_effective(weights))
