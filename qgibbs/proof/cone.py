"""What a radius costs, by a bound of Lieb and Robinson's kind.

For an operator X, let vᵢ be half the norm of its commutator with term i. Under evolution v grows at
most as e^{2|t|M}·v, where M has the weight of term j wherever that anticommutes with term i. Terms
are lumped into *shells*, by the least number of such links between them and the jump.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgtsv

from qgibbs.filters.kernel import KernelSeries
from qgibbs.hamiltonians.site_graph import ones
from qgibbs.problem.problem import Problem
from qgibbs.proof.errors import Fresh
from qgibbs.proof.levels import Levels
from qgibbs.support.arrays import Reals
from qgibbs.support.deadline import check_time

_STRIDE = 0.05  # of the exponent 2t·M in one stretch of time; (1 − x)⁻¹ ≥ eˣ stands for it
_FEWEST_STRETCHES, _MOST_STRETCHES = 100, 10**6


class Cone(NamedTuple):
    """Of one radius. Each number is the largest over the jumps, and each column is a shell.

    Attributes:
        felt: By one term, of the shell before its own, of its own and of the next.
        cut: The weight of the terms that are left out although they matter.
    """

    felt: Reals
    cut: Reals

    def fresh(self, levels: Levels, series: KernelSeries) -> Fresh:
        """It has to be called for each level in turn, as it follows the commutators."""
        if not self.cut.any():
            return lambda level, norm: 0.0
        count = math.ceil(2 * series.end * self.felt.sum(axis=0).max() / _STRIDE)
        if count > _MOST_STRETCHES:
            return lambda level, norm: 2 * series.alpha * norm
        times = np.linspace(0, series.end, max(count, _FEWEST_STRETCHES) + 1)
        beyond = [series.alpha, *map(series.beyond, times[1:-1].tolist()), 0.0]
        shares, before = -np.diff(beyond), np.zeros(len(self.cut))

        def at(level: int, norm: float) -> float:
            start = np.where(np.arange(len(before)) == 0, norm, 0.0)
            if level:
                start = np.minimum(norm, 2 * math.sqrt(norm + levels.centres[level]) * before)
            error, summed = self._summed(start, norm, shares, times[1])
            before[:] = summed / levels.weights[level]
            return error

        return at

    def _summed(self, v: Reals, norm: float, shares: Reals, stretch: float) -> tuple[float, Reals]:
        """The error of a sum over times, and its v. Each time counts as the end of its stretch."""
        check_time()
        inward, own, outward = -2 * stretch * self.felt
        error, apart, summed = 0.0, 0.0, np.zeros(len(v))
        for index, share in enumerate(shares.tolist()):
            v = np.minimum(dgtsv(inward[1:], 1 + own, outward[:-1], v)[3], norm)
            apart += 2 * stretch * float(self.cut @ v)
            if apart >= 2 * norm:  # no two evolutions differ by more
                rest = float(shares[index:].sum())
                return error + 2 * norm * rest, summed + norm * rest
            error, summed = error + share * apart, summed + share * v
        return error, summed


NO_CUT = Cone(np.zeros((3, 2)), np.zeros(2))


@dataclass(eq=False)
class Shells:
    """Those of all jumps of a problem, found as far as they are asked for."""

    problem: Problem
    links: sparse.csr_array

    def __post_init__(self) -> None:
        self._sizes = np.abs(self.problem.terms.coeffs)
        first = self.problem.neighbourhoods(None).first
        self._shells, self._numbers = [0 * first, first], first
        self._felt, self._cones = list[list[float]](), dict[int, Cone]()

    def cone(self, radius: int) -> Cone:
        if radius not in self._cones:
            kept, cut = self.problem.neighbourhoods(radius).kept_and_cut
            self._cones[radius] = self._cone(ones(kept + cut), ones(cut)) if cut.sum() else NO_CUT
        return self._cones[radius]

    def _cone(self, wanted: sparse.csr_array, cut: sparse.csr_array) -> Cone:
        while (numbers := ones(self._numbers).multiply(wanted)).sum() < wanted.nnz:
            self._grow()
        count = max(2, int(numbers.multiply(self._numbers).max()))
        while len(self._felt) < count:
            self._grow()
        shells = itertools.islice(self._shells, 1, count + 1)
        weights = [(shell.multiply(cut) @ self._sizes).max() for shell in shells]
        return Cone(np.transpose(self._felt[:count]), np.array(weights))

    def _grow(self) -> None:
        check_time()
        inner, own = self._shells[-2:]
        reached = ones(own @ self.links)
        outer = ones(reached - reached.multiply(inner + own))
        weighted = sparse.diags_array(self._sizes) @ self.links
        self._felt.append([float((x @ weighted).multiply(own).max()) for x in (inner, own, outer)])
        self._numbers = self._numbers + len(self._shells) * outer
        self._shells.append(outer)
