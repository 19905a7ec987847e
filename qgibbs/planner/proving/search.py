"""The cheapest recipe whose steps are proved to be within a given error.

Any rate that is low enough would do, as a step that does nothing is balanced. So the cost that
counts is the gates for each unit of the rate. The recursion settles the rate first. The series,
the radius and the evolution then each take a share of the error that is left, and last the rate
rises again as far as all of them allow.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

from qgibbs.errors import Infeasible, InputError
from qgibbs.filters.constructions import Construction
from qgibbs.filters.integral import kernel_integral
from qgibbs.filters.weights import glauber
from qgibbs.oracles.source import Tuning
from qgibbs.planner.options import Options, SeriesKind
from qgibbs.planner.proving.evolution import EvolutionChoice
from qgibbs.planner.proving.radius import least_radius
from qgibbs.polynomials.fit import lowest
from qgibbs.polynomials.laurent import SMALLEST_ERROR
from qgibbs.proof.errors import Errors
from qgibbs.proof.levels import Levels
from qgibbs.proof.steps import LARGEST_ALPHA, Prover, with_series
from qgibbs.recipes.proved import KernelGrid, ProvedRecipe, require_room
from qgibbs.support.deadline import check_time

# A part's share of the error goes as the power of it by which the cost falls.
_OF_RECURSION, _OF_SERIES, _OF_RADIUS = 0.3, 0.12, 0.25  # each of what the earlier ones leave
_WORTH_OF_RATE = 0.75  # its power, as a higher rate also needs a finer evolution
_MOST_YIELDED = 0.5  # the least share of the rate that is kept where the evolution errs too much
_ORDERS = range(1, 7)
_END_STEP, _MOST_END_STEPS = 0.07, 24  # of the longest time; the kernel falls by a third in each


class BeyondRounding(Infeasible):
    """Rounding would take so much of the error that the rate would have to give way."""


class _Draft(NamedTuple):
    """The exact recursion at some rate, and its series."""

    rate: float
    order: int
    grid: KernelGrid
    errors: Errors

    @property
    def cost(self) -> float:
        """Level k has 2^(k + 2) − 2 evolutions, each as long as the grid."""
        evolutions = sum(2 ** (level + 2) - 2 for level in range(self.order + 1))
        return float(evolutions * self.grid.spacing * 2**self.grid.bits / self.rate**_WORTH_OF_RATE)


@dataclass(frozen=True, eq=False)
class ProvedSearch:
    """For steps that are within `delta`."""

    prover: Prover
    options: Options
    delta: float

    def recipe(self) -> ProvedRecipe:
        """It raises `Infeasible` if there is none."""
        orders = _ORDERS if self.options.order is None else [self.options.order]
        drafts = list[_Draft]()
        for each in filter(None, map(self._draft, orders)):
            if drafts and each.cost > drafts[-1].cost:
                break
            drafts.append(each)
        if not drafts:
            raise Infeasible(self._too_fast)
        radius = self._radius(draft := drafts[-1])
        if self.options.radius is not None:  # only the rate can make up for it
            draft = self._slowed(draft, radius)
        require_room(self.prover.problem.neighbourhoods(radius).distinct, draft.order)
        errors = self.prover.with_radius(draft.errors, series := draft.grid.series(), radius)
        tuning = EvolutionChoice(self.prover, self.options, self.delta, errors, series).best(radius)

        def fits(rate: float) -> bool:
            recipe = self._recipe(draft._replace(rate=rate), radius, tuning)
            return self._can_amplify(draft, rate) and self.prover.errors(recipe).total <= self.delta

        if self.options.rate is not None and fits(draft.rate):
            return self._recipe(draft, radius, tuning)
        if self.options.rate is None and fits(least := _MOST_YIELDED * draft.rate):
            rate = _highest(fits, least, draft.rate / _MOST_YIELDED, 7)
        else:
            self._require_reason_to_slow(draft, radius, tuning)
            rate = self._lower_rate(draft, fits, "the errors of your oracles")
        return self._recipe(draft._replace(rate=rate), radius, tuning)

    # The recursion and its series

    def _draft(self, order: int) -> _Draft | None:
        growth, given = self.prover.growth, self.options.rate

        def converges(rate: float) -> bool:
            return Errors.of(self._levels(rate, order)).total <= _OF_RECURSION * self.delta

        most = 4 / growth.norm**2
        rate = given or _highest(converges, 1e-20 * most, most, 16)
        if rate > most or Errors.of(self._levels(rate, order)).total >= self.delta:
            return None
        # The series' alpha limits the rate too, and a lower rate can do with a rougher series.
        while (draft := self._with_series(rate, order)) and not self._can_amplify(draft, rate):
            if given:
                return None
            rate = _highest(partial(self._can_amplify, draft), 1e-20 * most, 0.99 * rate, 16)
        return draft

    def _with_series(self, rate: float, order: int) -> _Draft | None:
        levels = self._levels(rate, order)
        allowed = self._allowed(Errors.of(levels), _OF_SERIES)

        def attempt(grid: KernelGrid) -> _Draft | None:
            check_time()
            errors = with_series(levels, grid.series())
            return _Draft(rate, order, grid, errors) if errors.total <= allowed else None

        if self.options.series is SeriesKind.INTEGRAL:
            norm = max(1.0, float((levels.operands[:, 1] / levels.operands[:, 0]).max()) / 2)
            integrals = (kernel_integral(glauber, norm, 0.7**x / 3) for x in range(80))
            grids = (KernelGrid(x.spacing, x.bits + 1, x.start) for x in integrals)
            return next(filter(None, map(attempt, grids)), None)

        # The longest time sets the cost, so each size of grid tries the shortest first.
        least = max(_END_STEP, math.log(levels.norms[0] * rate**0.5 / allowed) / (2 * math.pi))

        def shortest(bits: int) -> _Draft | None:
            ends = (least + _END_STEP * each for each in range(_MOST_END_STEPS))
            grids = (KernelGrid(each / 2**bits, bits + 1) for each in ends)
            return next(filter(None, map(attempt, grids)), None)

        return lowest(shortest, 4, 60)

    def _levels(self, rate: float, order: int) -> Levels:
        return Levels.chosen(self.prover.growth, rate, order)

    def _of_series(self, rate: float, order: int, grid: KernelGrid) -> Errors:
        return with_series(self._levels(rate, order), grid.series())

    def _can_amplify(self, draft: _Draft, rate: float) -> bool:
        return self._levels(rate, draft.order).alphas(draft.grid.series())[1] <= LARGEST_ALPHA

    def _allowed(self, before: Errors, share: float) -> float:
        return before.total + share * (self.delta - before.total)

    # The radius

    def _radius(self, draft: _Draft) -> int | None:
        if self.options.radius is not None:
            return int(self.options.radius)
        allowed = self._allowed(draft.errors, _OF_RADIUS)
        return least_radius(self.prover, draft.errors, draft.grid.series(), allowed)

    def _slowed(self, draft: _Draft, radius: int | None) -> _Draft:
        def fits(rate: float) -> bool:
            errors = self._of_series(rate, draft.order, draft.grid)
            allowed = self.delta * (1 if self.options.rate else 1 - _OF_RECURSION)
            return self.prover.with_radius(errors, draft.grid.series(), radius).total < allowed

        if fits(draft.rate):
            return draft
        rate = self._lower_rate(draft, fits, f"the terms beyond radius={radius}")
        return draft._replace(rate=rate, errors=self._of_series(rate, draft.order, draft.grid))

    # The rate

    def _require_reason_to_slow(self, draft: _Draft, radius: int | None, tuning: Tuning) -> None:
        parts = self.prover.errors(self._recipe(draft, radius, tuning)).parts
        stated = parts.get("jump", 0.0) + parts["evolution"] * self.prover.problem.source.is_users
        if parts["rounding"] >= stated:
            raise BeyondRounding("rounding is too large")

    def _lower_rate(self, draft: _Draft, fits: Callable[[float], bool], cause: str) -> float:
        """A step that accepts less than delta is within delta of doing nothing."""
        least = self.delta / self.prover.growth.norm**2
        if self.options.rate is not None or least >= draft.rate or not fits(least):
            rate = "that rate" if self.options.rate else "any rate at which it does something"
            way_out = self.options.way_out(["rate", "radius"], "raise step_error")
            raise Infeasible(f"{cause} keep a step from {self.delta:g} at {rate}; {way_out}")
        return _highest(fits, least, draft.rate, 14)

    def _recipe(self, draft: _Draft, radius: int | None, tuning: Tuning) -> ProvedRecipe:
        levels, source = self._levels(draft.rate, draft.order), self.prover.problem.source
        evolution = "trotter" if tuning.error is None else "qsvt"
        return ProvedRecipe(
            construction=Construction("coherent", glauber),
            rate=draft.rate,
            radius=radius,
            grid=draft.grid,
            weights=tuple(levels.weights[1:].tolist()),
            centres=tuple(levels.centres[1:].tolist()),
            evolution=source.kind if source.is_users else evolution,
            tuning=tuning,
        )

    @cached_property
    def _too_fast(self) -> InputError:
        return InputError(
            f"no recursion can be proved to be within {self.delta:g} at this rate and order; "
            + self.options.way_out(["rate", "order", "series"], "raise step_error")
        )


def _highest(fits: Callable[[float], bool], low: float, high: float, halvings: int) -> float:
    """Between a rate that fits and one that may not."""
    for _ in range(halvings):
        check_time()
        middle = math.sqrt(low * high)
        low, high = (middle, high) if fits(middle) else (low, middle)
    return low


def least_error(search: ProvedSearch) -> float | None:
    """The least delta of two digits, above the search's own, that rounding leaves within reach."""

    def attempt(place: int) -> float | None:
        decade, digits = divmod(place, 90)
        delta = float(f"{10 + digits}e{decade + first}")
        with suppress(Infeasible):
            if search.delta < delta < 1 and replace(search, delta=delta).recipe():
                return delta
        return None

    first = math.floor(math.log10(max(search.delta, SMALLEST_ERROR / 10))) - 1
    return lowest(attempt, 89, 90 * (-1 - first) - 1)
