"""The cheapest recipe whose steps are proved to be within a given error.

Any rate that is low enough would do, as a step that does nothing is balanced. So the cost that
counts is the gates for each unit of the rate. The recursion settles the rate first. The series,
the radius and the evolution then each take a share of the error that is left, and last the rate
rises again as far as all of them allow.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

from qgibbs.errors import Infeasible, InputError
from qgibbs.filters.constructions import Construction
from qgibbs.filters.integral import kernel_integral
from qgibbs.filters.weights import glauber
from qgibbs.oracles.formulas import BOUNDED_FORMULAS, STRANG
from qgibbs.oracles.source import Tuning
from qgibbs.planner.options import Options, SeriesKind
from qgibbs.polynomials.fit import lowest
from qgibbs.polynomials.laurent import SMALLEST_ERROR
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.proof.errors import Errors
from qgibbs.proof.levels import Levels
from qgibbs.proof.slips import Slips
from qgibbs.proof.steps import LARGEST_ALPHA, Prover, with_series
from qgibbs.recipes.proved import KernelGrid, ProvedRecipe
from qgibbs.support.deadline import check_time

# A part's share of the error goes as the power of it by which the cost falls.
_OF_RECURSION, _OF_SERIES, _OF_RADIUS = 0.3, 0.12, 0.25  # each of what the earlier ones leave
_WORTH_OF_RATE = 0.75  # its power, as a higher rate also needs a finer evolution
_MOST_YIELDED = 0.5  # the least share of the rate that is kept where the evolution errs too much
_ORDERS = range(1, 7)
_END_STEP, _MOST_END_STEPS = 0.07, 24  # of the longest time; the kernel falls by a third in each
_COARSEST_QUBITIZATION = 1e-4
_MOST_STEPS = 2**30  # of an evolution, from one time to the next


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
        tuning = self._tuning(draft, radius)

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
        if Errors.of(self._levels(rate, order)).total >= self.delta:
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
            return next(
                filter(None, (attempt(KernelGrid(x / 2**bits, bits + 1)) for x in ends)), None
            )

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
        """None where some step would use all terms anyway, as all then share one evolution."""
        problem, series = self.prover.problem, draft.grid.series()
        if self.options.radius is not None:
            return int(self.options.radius)
        if problem.source.is_users or self.prover.growth.links is None:
            return None

        def serves(radius: int) -> bool:
            errors = self.prover.with_radius(draft.errors, series, radius)
            return errors.total <= self._allowed(draft.errors, _OF_RADIUS)

        failed, radius = -1, 0
        while not serves(radius):  # in a plane, doubling would try four times the terms
            failed, radius = radius, radius + 1 + radius // 3
        while radius - failed > 1:
            middle = (failed + radius) // 2
            failed, radius = (failed, middle) if serves(middle) else (middle, radius)
        kept, _ = problem.neighbourhoods(radius).kept_and_cut
        return None if kept.sum(axis=1).max() == len(problem.terms) else radius

    def _slowed(self, draft: _Draft, radius: int | None) -> _Draft:
        def fits(rate: float) -> bool:
            errors = self._of_series(rate, draft.order, draft.grid)
            allowed = self.delta * (1 if self.options.rate else 1 - _OF_RECURSION)
            return self.prover.with_radius(errors, draft.grid.series(), radius).total < allowed

        if fits(draft.rate):
            return draft
        rate = self._lower_rate(draft, fits, f"the terms beyond radius={radius}")
        return draft._replace(rate=rate, errors=self._of_series(rate, draft.order, draft.grid))

    # The evolution

    def _tuning(self, draft: _Draft, radius: int | None) -> Tuning:
        """The kinds are compared on the widest neighbourhood, and the best is tuned for all."""
        problem, series = self.prover.problem, draft.grid.series()
        errors = self.prover.with_radius(draft.errors, series, radius)
        near = self._widest(radius)

        def kept(slips: Slips, tuning: Tuning) -> float:
            found = self.prover.with_gates(errors, series, tuning, slips)
            return _share_kept(found, self.delta, draft.order)

        def price(tuning: Tuning) -> float:
            formula = problem.source.simulator(tuning, near.part)
            counts = formula.under_register(series.spacing, series.nodes).counts()
            return self.options.objective.gates(counts)

        def tuned(slips: Slips, kind: _Kind) -> Tuning:
            """The roughest that serves, or the next for a lower rate; or else the most accurate."""
            at, most = kind
            found = lowest(lambda x: [x] if kept(slips, at(x)) == 1 else None, 0, most)
            if found is None:
                tried = (at(min(most, 2**x - 1)) for x in range(most.bit_length() + 1))
                return max(tried, key=partial(kept, slips))
            (number,), is_stepped = found, at(0).step is not None
            if number and is_stepped and self.options.rate is None:
                yielded = max(_MOST_YIELDED**0.5, number / (number + 1))
                number -= kept(slips, at(number - 1)) > yielded
            return at(number)

        def merit(kind: _Kind) -> tuple[bool, float]:
            share = kept(widest, tuning := tuned(widest, kind))
            least = _MOST_YIELDED**0.5 if self.options.rate is None else 1
            return (True, -share) if share < least else (False, price(tuning) / share)

        widest = Slips(problem.source, [near.hamiltonian])
        kinds = [*self._kinds(series.spacing / 2)]
        return tuned(self.prover.slips(radius), min(kinds, key=merit) if kinds[1:] else kinds[0])

    def _widest(self, radius: int | None) -> Neighbourhood:
        nears = self.prover.problem.neighbourhoods(radius).distinct
        return max(nears, key=lambda each: float(abs(each.hamiltonian.coeffs).sum()))

    def _kinds(self, time: float) -> Iterator["_Kind"]:
        """Of evolutions that cover this time in whole steps, or in one polynomial."""
        problem, source = self.prover.problem, self.prover.problem.source
        if source.kind == "simulation":
            least = math.ceil(time / source.max_step) or 1
            yield _Kind(lambda more: Tuning(time / (least + more)), _MOST_STEPS)
            return
        # Where the terms are too many to compare, one Trotter step for each time is the dearer.
        is_free = not self.options.is_given("evolution") and problem.space.sector is None
        if source.is_qubitized or is_free:
            most = int(math.log2(_COARSEST_QUBITIZATION / SMALLEST_ERROR) * 2)
            yield _Kind(lambda x: Tuning(error=_COARSEST_QUBITIZATION / 2 ** (x / 2)), most)
        if source.is_qubitized or (is_free and self.prover.growth.links is None):
            return
        for formula in BOUNDED_FORMULAS:
            own = Tuning(order=formula.order, optimised=formula != STRANG, formula=formula)
            yield _Kind(partial(_in_steps, own, time), _MOST_STEPS)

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


class _Kind(NamedTuple):
    """The tunings of one kind of evolution, from the roughest at 0 to the finest at `most`."""

    at: Callable[[int], Tuning]
    most: int


def _in_steps(tuning: Tuning, time: float, more: int) -> Tuning:
    return tuning._replace(step=time / (1 + more))


def _share_kept(errors: Errors, delta: float, order: int) -> float:
    """A forecast of the share of the rate at which they would be within delta."""
    if errors.total <= delta:
        return 1.0
    steep = 4 * errors.levels.defect  # the other errors fall only in proportion to the rate
    rest = errors.total - steep
    return _highest(lambda x: steep * x**2**order + rest * x <= delta, 1e-30, 1, 20)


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
