"""The norms of the exact recursion.

Level k is Yₖ = S⁻[Mₖ]/cₖ. Its operand is the jump for k = 0, where 1/c₀² is the rate, and after
that Mₖ = Yₖ₋₁†Yₖ₋₁ − mₖ. The step's operators are L = Y₀ and Kₖ = cₖ − Yₖ.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from qgibbs.filters.kernel import SHIFTS, KernelSeries, shifted_norm, tail
from qgibbs.proof.growth import Growth
from qgibbs.support.arrays import Reals

SHRINKING = 1.01  # at most what qubitized evolutions add to the alpha of a sum, and to its norm
HUGE = 1e6  # a bound that says nothing, and whose square still fits in a float


@dataclass(frozen=True, eq=False)
class Levels:
    """Bounds for the exact operators, each by its level.

    Attributes:
        weights, centres: The cₖ and the mₖ, where m₀ is 0.
        operands: On ‖Mₖ‖, and on ‖[H, Mₖ]‖.
        norms: On ‖Yₖ‖.
    """

    growth: Growth
    weights: Reals
    centres: Reals
    operands: Reals
    norms: Reals

    @classmethod
    def of(
        cls, growth: Growth, rate: float, weights: Sequence[float], centres: Sequence[float] = ()
    ) -> Self:
        """Without `centres`, each is half of the bound on Y†Y, which makes that on M least."""
        own, given = np.array([rate**-0.5, *weights]), iter(centres)
        operand, rows, norms, taken = growth.commutators(len(own) + 1), [], [], [0.0]
        for weight in own:
            level = _reweighed(operand) / weight
            rows.append(operand[:2])
            norms.append(level[0])
            taken.append(centre := next(given, level[0] ** 2 / 2))
            operand = _squared(level)
            operand[0] = max(centre, operand[0] - centre)
            operand = growth.capped(operand)
            if norms[-1] > 1:  # it diverges, and the defect will say so
                operand = np.full(len(operand), HUGE)
        return cls(growth, own, np.array(taken[:-1]), np.array(rows), np.array(norms))

    @classmethod
    def chosen(cls, growth: Growth, rate: float, order: int) -> Self:
        """The cₖ² halve from level to level, and with the centres they add up to 1."""
        shares = 2.0 ** -np.arange(order) / (2 - 2.0 ** (1 - order))

        def weights(taken: float) -> list[float]:
            return list(np.sqrt(max(0.1, 1 - taken) * shares))

        rough = cls.of(growth, rate, weights(cls.of(growth, rate, ()).norms[0] ** 2 / 2))
        taken = rough.centres.sum() + rough.norms[-1] ** 2 / 2
        return cls.of(growth, rate, weights(taken), rough.centres[1:].tolist())

    @property
    def defect(self) -> float:
        """A bound on ‖L†L + ΣKₖ†Kₖ − I‖ for the exact operators."""
        least = math.fsum([*self.weights[1:] ** 2, *self.centres, -1])
        return max(abs(least), abs(least + self.norms[-1] ** 2))

    @cached_property
    def shifted(self) -> list[Reals]:
        """Bounds on ln‖e^{±μH}Mₖe^{∓μH}‖ for the `SHIFTS`.

        The filter e^{μν}/(1 + e^{ν/2}) is bounded, so only one factor of Y†Y can grow.
        """
        found, bounded = [self.growth.shifted], np.log(shifted_norm(SHIFTS))
        both = zip(self.operands, self.weights, self.centres[1:], strict=False)
        for (norm, _), weight, centre in both:
            calm = bounded + math.log(norm or 1e-300)
            square = calm + np.logaddexp(found[-1], calm) - 2 * math.log(weight)
            found.append(np.logaddexp(square, math.log(centre or 1e-300)))
        return found

    def alphas(self, series: KernelSeries) -> tuple[Reals, float]:
        """Bounds on those of what the gates sum over times at each level, and of the dilation."""
        summed, gain = [self.growth.alpha], SHRINKING * series.alpha
        level = gain * summed[0] / self.weights[0]
        squares = level**2
        for weight, centre in zip(self.weights[1:], self.centres[1:], strict=True):
            summed.append(half := min(level, HUGE) ** 2 / 2)
            constant, varying = (half - centre) / 2 / weight, gain * half / weight
            level = abs(constant) + varying
            squares += (abs(weight - constant) + varying) ** 2
        return np.array(summed), math.sqrt(squares)


def _reweighed(commutators: Reals) -> Reals:
    """Bounds on ‖adᵏS⁻[B]‖ from those on ‖adᵏB‖, with one k fewer.

    ‖S[B]‖ is at most the integral over t > 0 of min(2‖B‖, 2t‖[H, B]‖)/sinh(2πt).
    """
    found = commutators[:-1] / 2
    for index, (norm, speed) in enumerate(itertools.pairwise(commutators.tolist())):
        if norm and speed:
            found[index] += min(speed / 8, norm * (1 / math.pi + tail(norm / speed)))
    return found


def _squared(commutators: Reals) -> Reals:
    """Bounds on ‖adᵏ(Y†Y)‖ from those on ‖adᵏY‖, by Leibniz' rule."""
    own = commutators.tolist()
    return np.array(
        [sum(math.comb(k, i) * own[i] * own[k - i] for i in range(k + 1)) for k in range(len(own))]
    )
