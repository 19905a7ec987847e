"""How fast the commutators of the jumps with H can grow, from the weights of the terms alone."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from qgibbs.errors import InputError, TooLargeError
from qgibbs.filters.kernel import SHIFTS
from qgibbs.hamiltonians.sparse_terms import X_BIT, Z_BIT, SparseTerms
from qgibbs.hamiltonians.structure import anticommutation
from qgibbs.oracles.jumps import Jump, strings
from qgibbs.problem.problem import Problem
from qgibbs.support.arrays import Reals

_MOST_OVERLAPS = 5e7  # of letters, for comparing every two terms: some seconds and under a gigabyte
_HEAVIEST = 1e14  # beyond this the rounding of the terms alone moves any evolution by 1


@dataclass(frozen=True, eq=False)
class Growth:
    """Each number is the largest over the jumps. A string *feels* the summed weight of the terms
    that anticommute with it.

    Attributes:
        norm, alpha: A bound on a jump's norm, and the subnormalisation of its encoding.
        weight: The summed weights of its strings.
        first: What one of those strings feels.
        later: What a term feels.
        whole: The summed weights of all terms.
        links: 1 where two terms anticommute. None if they are too many to compare.
    """

    norm: float
    alpha: float
    weight: float
    first: float
    later: float
    whole: float
    links: sparse.csr_array | None

    @classmethod
    def of(cls, problem: Problem) -> Self:
        terms, sizes = problem.terms, np.abs(problem.terms.coeffs)
        if (whole := float(sizes.sum())) > _HEAVIEST:
            raise TooLargeError(
                f"the weights of beta·H add up to {whole:.2g}, and floating point can prove "
                "nothing of so long an evolution; lower beta"
            )
        links = anticommutation(terms, terms) if can_compare(terms) else None
        later = whole if links is None else float((links @ sizes).max())
        first = float((anticommutation(strings(problem.jumps), terms) @ sizes).max())
        norm, alpha, weight = np.max([_sizes(each) for each in problem.jumps], axis=0).tolist()
        if norm <= 1 / _HEAVIEST or max(norm, alpha) >= _HEAVIEST:
            raise InputError(f"the largest jump has the norm {norm:.2g}; scale them to about 1")
        return cls(norm, alpha, weight, first, later, whole, links)

    def commutators(self, count: int) -> Reals:
        """Bounds on ‖adᵏA‖ for so many k from 0, where ad A = [H, A].

        After k commutators each string is a product of k terms and one of A's strings, so it feels
        at most what they do together.
        """
        felt = np.minimum(self.first + self.later * np.arange(count - 1), self.whole)
        return self.capped(np.concatenate([[self.norm], self.weight * np.cumprod(2 * felt)]))

    def capped(self, commutators: Reals) -> Reals:
        """No commutator with H multiplies a norm by more than the width of the spectrum."""
        found = commutators.copy()
        for index in range(1, len(found)):
            found[index] = min(found[index], 2 * self.whole * found[index - 1])
        return found

    @property
    def shifted(self) -> Reals:
        """Bounds on ln‖e^{±μH}Ae^{∓μH}‖ for the `SHIFTS`, from Σ μᵏ‖adᵏA‖/k!."""
        local, reach = 2 * SHIFTS * self.first, 2 * SHIFTS * self.later
        if self.later:
            converges = reach < 1
            local = np.full(len(SHIFTS), np.inf)
            local[converges] = -self.first / self.later * np.log1p(-reach[converges])
        anywhere = math.log(self.norm) + 2 * SHIFTS * self.whole
        return np.asarray(np.minimum(math.log(self.weight) + local, anywhere))


def _sizes(jump: Jump) -> tuple[float, float, float]:
    """Its norm, its alpha and its weight. Several operators stand one below another."""
    weights = [float(np.abs(each.coeffs).sum()) for each in jump.local]
    alpha, error = 1.0 if jump.pairs else math.hypot(*weights), 0.0
    if jump.oracle is not None:
        alpha, error = jump.oracle.alpha, jump.oracle.error
    return min(alpha + error, math.hypot(*weights)), alpha, sum(weights)


def can_compare(terms: SparseTerms) -> bool:
    """Whether every two terms can be compared. Only many terms without locality cannot."""
    flips, signs = (terms.bits(each).sum(axis=0).astype(float) for each in (X_BIT, Z_BIT))
    return bool(2 * flips @ signs <= _MOST_OVERLAPS)
