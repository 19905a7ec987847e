"""Nested steps whose K is a polar factor by QSVT, in a single window or in periodic ones."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

from qgibbs.planner.designs.nested import NestedDesign, RejectFilter
from qgibbs.planner.designs.windows import PERIODS, periods, window_centre
from qgibbs.planner.families.nested import NestedFamily
from qgibbs.planner.family import HIGHEST_DECAY
from qgibbs.planner.trial import Candidate, Trial
from qgibbs.polynomials.families import sign_degree
from qgibbs.polynomials.laurent import SMALLEST_ERROR
from qgibbs.recipes.qsvt import PolarRecipe

SHARES = ((0.4, 1.0), (0.15, 0.4), (0.05, 0.1))  # by level: leak, and relative error of √ρ
HOPELESS = 3  # times epsilon: the shares of the first level cannot add up to this
LOWER_DECAY = 0.75 * HIGHEST_DECAY  # also tried, since the degree grows as ‖D‖ nears 1
DECAY_MARGIN, MOST_DECAY = 1.05, 0.97  # a series can overshoot ‖D‖, which must stay below 1
ROUGHEST = 0.1  # error of a polynomial; beyond it, errors no longer simply add
LEAST_PERIOD = 2  # times the spread of the jumps' energy changes; gluing fails in shorter windows
LEAST_SHARE = 0.7  # of an estimated cost, as degrees can come out a little lower

PolarTrial = Trial[NestedDesign, PolarRecipe]


class PolarFamily(NestedFamily[PolarRecipe]):
    chosen_by = {"method": ["lcu"], "time": ["discrete"], "reject": ["qsvt"]}
    is_challenger = True
    _reject_filter = RejectFilter.NONE

    def levels(self) -> Sequence[int]:
        return range(len(SHARES))

    def least_cost(self, design: NestedDesign) -> float:
        """From the sign polynomial's degree, as if √ρ cost no more than L and needed no ancilla."""
        counts = design.balanced(self.widest, self.probe.source).counts()
        use = self.options.objective.cost(2 * self.options.objective.gates(counts), counts.qubits)
        period = max(PERIODS[0], LEAST_PERIOD * self.probe.band.spread)

        def cost(rate: float) -> float:
            rest, error = math.sqrt(1 - rate * self.strength), self.mixing.tolerance
            single, windowed = (
                sign_degree(math.exp(-width / 2) * rest, error)
                for width in (self.probe.width, period)
            )
            return min(single, 3 * windowed) * use * self.fewest_sweeps(rate, None)

        return LEAST_SHARE * min(map(cost, self._rates(design)))

    def candidates(
        self, design: NestedDesign, level: int
    ) -> Iterator[Candidate[NestedDesign, PolarRecipe]]:
        for rate in self._rates(design):
            for period in [None, *self._periods]:
                recipe = self._recipe(design, rate, period, level)
                if built := self._built(Candidate(design, recipe, level)):
                    yield built

    def _rates(self, design: NestedDesign) -> list[float]:
        """The highest that keeps L's alpha at 1, and a lower one if that takes ‖D‖ near 1."""
        if self.options.rate is not None:
            return [self.options.rate]
        decays = HIGHEST_DECAY, LOWER_DECAY
        highest = self._rate_of_unit_alpha(design)
        return sorted({min(highest, each / self.strength) for each in decays})

    @cached_property
    def _periods(self) -> list[float]:
        return periods(self.probe, self.mixing, self.aim)

    def is_hopeless(self, trial: PolarTrial, faster: PolarTrial | None) -> bool:
        return trial.distance - trial.drift > HOPELESS * self.aim

    def _recipe(
        self, design: NestedDesign, rate: float, period: float | None, level: int
    ) -> PolarRecipe:
        (leak_share, root_share), tolerance = SHARES[level], self.mixing.tolerance
        decay = min(MOST_DECAY, DECAY_MARGIN * rate * self.strength)
        if period is None:  # the sign polynomial's error leaks, in every step
            error = 2 * leak_share * self.aim / self._leaks(rate)
        else:  # amplification turns it into a bias, which competes with what a step moves
            error = leak_share * tolerance * decay / 4
        return PolarRecipe(
            **self._nested(design, rate, has_root=period is None),
            period=period,
            centre=window_centre(self.probe, period or 0),
            most_decay=decay,
            error=min(ROUGHEST, max(SMALLEST_ERROR, error)),
            root_error=min(ROUGHEST, root_share * tolerance),
        )
