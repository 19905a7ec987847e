"""The few numbers that bring a fused step's K closest to preserving the trace.

The exact K is I − S⁻[X] with X = D + S⁺[X]S⁻[X], and K₁ stops at X = D. Two passes can apply
anything that is quadratic in the jump, and as A² = I, most of S⁺[D]S⁻[D] is. So K is taken as
w₀·I + w₁·S⁻[D] + Σ wᵢ·S⁻[Zᵢ], with Zᵢ the series' `products`. That is balanced for any real w.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from qgibbs.filters.double import DoubleSeries
from qgibbs.sampler.mixer import Sums
from qgibbs.sampler.passes import Passes
from qgibbs.support.arrays import Reals, dagger

MARKUPS = (1, 3, 10, 100)  # on K's corrections, until they need no second round of amplification
MIXED_WEIGHT = 0.1  # of the maximally mixed state beside Gibbs' in a fit, as early sweeps count too
_ITERATIONS = 6  # of Gauss and Newton, which start near the answer


class Completion:
    """For one series, from the steps of one sweep on the probe. All jumps get the same w.

    `thrift` is the least price of a correction's coefficients, beside a defect of that size.
    """

    def __init__(self, series: DoubleSeries, sweep: Sequence[Passes], thrift: float = 0) -> None:
        self._series, self._expansions = series, {each.expansion for each in sweep}
        lowered, misses = zip(
            series.lowered_decay, *map(series.lowered, series.products), strict=True
        )
        self._terms = np.array(lowered)
        sizes = np.abs(self._terms).sum(axis=(1, 2))
        # A correction is not worth more than the imbalance and the alpha that come with it.
        self._prices = (
            np.sqrt(len(sweep)) * np.hypot(misses, max(thrift, 3 * series.ridge) * sizes)[1:]
        )
        self._first, self._second = np.triu_indices(1 + len(self._terms))
        levels, vectors = np.linalg.eigh(sum(map(self._overlaps, sweep)))
        self._root = np.sqrt(np.maximum(levels, 0))[:, None] * vectors.T

    def sums(self, rate: float, trace: float = 1, alpha: float = 2) -> Sums:
        """L†L + K†K is nearly `trace`. The corrections get dearer until they fit in `alpha`."""
        accept = math.sqrt(rate) * self._series.coefficients[None]
        for markup in MARKUPS:
            still, *weights = math.sqrt(trace) * self._weights(rate / trace, markup)
            sums = Sums(accept, np.tensordot(weights, self._terms, 1), float(still))
            if all(sums.mixer(each).norm <= alpha for each in self._expansions):
                break
        return sums

    def leak(self, rate: float) -> float:
        """In a sweep. One round of amplification leaks ¾(L†L + K†K − I)²."""
        return 0.75 * float(np.sum(self._residual(rate, self._weights(rate)) ** 2))

    def _weights(self, rate: float, markup: float = 1) -> Reals:
        """By Gauss and Newton, from those of K₁."""
        unit = np.eye(1 + len(self._terms))
        weights, priced = unit[0] - rate * unit[1], markup * self._prices[:, None] * unit[2:]
        for _ in range(_ITERATIONS):
            slopes = weights[self._first, None] * unit[self._second]
            slopes += weights[self._second, None] * unit[self._first]
            rows = np.vstack([self._root[:, :-1] @ slopes, priced])
            misses = np.concatenate([self._residual(rate, weights), priced @ weights])
            weights = weights - np.linalg.lstsq(rows, misses, rcond=1e-6)[0]
        return weights

    def _residual(self, rate: float, weights: Reals) -> Reals:
        factors = np.append(weights[self._first] * weights[self._second], rate)
        factors[0] -= 1
        return self._root @ factors

    def _overlaps(self, passes: Passes) -> Reals:
        """Among the parts of K†K and then D."""
        roots, accept = usual_roots(passes), passes.singles(self._series.coefficients[None])
        terms, parts = [np.eye(len(roots), dtype=complex), *passes.pairs(self._terms)], []
        for i, j in zip(self._first, self._second, strict=True):
            product = dagger(terms[i]) @ terms[j] if i else terms[j]
            parts.append(product if i == j else product + dagger(product))
        parts.append((dagger(accept) @ accept).sum(axis=0))
        flat = (np.array(parts) * roots).reshape(len(parts), -1)
        return flat.view(float) @ flat.view(float).T


def usual_roots(passes: Passes) -> Reals:
    """Of the populations that a fit is for: the Gibbs state's, with a little of the start."""
    (energies, _), start = passes.evolution.spectrum, MIXED_WEIGHT
    return np.sqrt((1 - start) * softmax(-energies) + start / len(energies))


def first_order(series: DoubleSeries, rate: float) -> Sums:
    """L and K₁ = I − S⁻[L†L]."""
    return Sums(math.sqrt(rate) * series.coefficients[None], -rate * series.lowered_decay[0], 1.0)
