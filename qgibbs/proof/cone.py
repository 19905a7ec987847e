"""What a radius costs, by a bound of Lieb and Robinson's kind.

For an operator X, let vᵢ be half the norm of its commutator with term i, over a bound on the norm
of X. Under evolution v grows at most as e^{2|t|G}·v, where G has the weight of term j wherever that
is kept and anticommutes with term i. Each step has such equations for its kept terms and for those
that are cut off beside them, and one more for how far the two evolutions of X have moved apart.
"""

import itertools
import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import sparse

from qgibbs.filters.kernel import KernelSeries
from qgibbs.hamiltonians.site_graph import ones
from qgibbs.problem.neighbourhoods import Neighbourhoods, by_row
from qgibbs.proof.errors import Fresh
from qgibbs.proof.levels import Levels
from qgibbs.support.arrays import Reals
from qgibbs.support.deadline import check_time

_FEWEST_TIMES = 256  # among which the weights of a series are shared out
_NEGLIGIBLE, _LEAST_FLOAT = -40, -690  # as logarithms


@dataclass(frozen=True, eq=False)
class Cone:
    """The equations of all steps that differ, one after another.

    Attributes:
        growth: The matrix of the derivatives of v, and of the distances in the rows after those.
        first: 1 for a term that does not commute with its step's jump, and else 0.
    """

    growth: sparse.csr_array
    first: Reals
    _sums: dict[tuple[object, ...], Reals] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, nears: Neighbourhoods, links: sparse.csr_array) -> Self | None:
        """None if no term is cut off."""
        (kept, cut), sizes = nears.kept_and_cut, 2 * np.abs(nears.terms.coeffs)
        listed = (by_row(ones(each)) for each in (kept + cut, cut, nears.first))
        steps = {}
        for terms, own_cut, own_first in zip(*listed, strict=True):
            check_time()
            if not len(own_cut):
                continue
            is_cut, is_first = np.isin(terms, own_cut), np.isin(terms, own_first)
            block = links[terms][:, terms]
            arrays = block.indptr, block.indices, sizes[terms], is_cut, is_first
            steps[tuple(each.tobytes() for each in arrays)] = block, *arrays[2:]
        if not steps:
            return None
        blocks, *columns = zip(*steps.values(), strict=True)
        weights, are_cut, are_first = map(np.concatenate, columns)
        growth = sparse.block_diag(blocks, "csr") @ sparse.diags_array(weights * ~are_cut)
        owners = np.repeat(np.arange(len(blocks)), [each.shape[0] for each in blocks])
        apart = sparse.csr_array((weights * are_cut, (owners, np.arange(len(owners)))))
        both = sparse.csr_array(sparse.vstack([growth, apart]))
        both.resize(2 * [both.shape[0]])
        both.eliminate_zeros()
        return cls(both, are_first.astype(float))

    def fresh(self, levels: Levels, series: KernelSeries) -> Fresh:
        """It has to be called for each level in turn, as it follows the commutators."""
        size, norms = len(self.first), list[float]()
        key: list[object] = [series.spacing, series.nodes, series.start, len(levels.weights)]

        def at(level: int, norm: float) -> float:
            start = self.first
            if level:
                passed = 2 * math.sqrt(norm + levels.centres[level]) * norms[-1]
                gain = max(1.0, passed / levels.weights[level - 1] / (norm or math.inf))
                # The gain hardly depends on the rate, so once rounded up it serves for many.
                gain = 2 ** (math.ceil(4 * math.log2(gain)) / 4)
                start = np.minimum(1.0, gain * self._sums[tuple(key)][:size])
                key.append(gain)
            if tuple(key) not in self._sums:
                self._sums[tuple(key)] = self._summed(start, series, len(levels.weights))
            norms.append(norm)
            return norm * float(self._sums[tuple(key)][size:].max())

        return at

    def _summed(self, start: Reals, series: KernelSeries, levels: int) -> Reals:
        """Over the times of the series, each with the modulus of its weight.

        In one stretch of time v grows by a factor e at most, and after it v is held to 1 again.
        """
        size, rows = len(start), self.growth.sum(axis=1)
        most = np.where(np.arange(len(rows)) < size, 1.0, 2.0)
        exponent = series.end * float(rows[:size].max())
        # The rest of Taylor's series is added to every v, and at each level may outgrow the kernel.
        allowed = _NEGLIGIBLE - levels * max(0.0, exponent - 2 * math.pi * series.end)
        if allowed < _LEAST_FLOAT:
            return series.alpha * most
        powers = next(x for x in itertools.count(2) if -math.lgamma(x + 1) < allowed)
        stretch = series.end / (count := max(1, math.ceil(exponent)))
        rest = 2 * math.exp(-math.lgamma(powers + 1)) * np.maximum(1.0, stretch * rows)
        now, summed = np.pad(start, (0, len(rows) - size)), np.zeros(len(rows))
        moments = _moments(series, count, powers)
        for index, own in enumerate(moments):
            check_time()
            if (now == most)[size:].any():  # that step is as far off as any can be
                return np.minimum(summed + moments[index:, 0].sum() * most, series.alpha * most)
            term, now = now, rest.copy()
            summed += own[0] * rest
            for power, moment in enumerate(own, 1):
                now += term
                summed += moment * term
                term = self.growth @ term
                term *= stretch / power
            now = np.minimum(now, most)
        return np.minimum(summed, series.alpha * most)


def _moments(series: KernelSeries, count: int, powers: int) -> Reals:
    """For each stretch, the sums of |weight|·xⁿ, where x goes from 0 to 1 along it.

    No weight counts earlier than its time. That gives a bound, as the one on v never falls.
    """
    parts = max(8, math.ceil(_FEWEST_TIMES / count))
    times = np.linspace(0, series.end, count * parts + 1)[1:-1]
    shares = -np.diff([series.alpha, *map(series.beyond, times.tolist()), 0.0])
    return shares.reshape(count, parts) @ np.vander(np.arange(1, parts + 1) / parts, powers, True)
