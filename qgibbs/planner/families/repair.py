"""Nested steps whose K is √(I − D) after rounds of unitary repair."""

import math
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property

from qgibbs.encodings import BlockEncoding
from qgibbs.encodings.amplification import amplification_rounds
from qgibbs.errors import Infeasible, refusals_as_infeasible
from qgibbs.filters import Series, s_minus
from qgibbs.filters.fit import NODE_COUNTS, fit_on_grid, spacings, usual_alpha
from qgibbs.planner.designs.changes import MeasuredTask
from qgibbs.planner.designs.exponent import ExponentFitter
from qgibbs.planner.designs.nested import NestedDesign, RejectFilter
from qgibbs.planner.designs.repair import RepairForecast
from qgibbs.planner.families.lcu import RATE_RATIO
from qgibbs.planner.families.nested import NestedFamily, nested_designs, refuse_recursion
from qgibbs.planner.family import HIGHEST_DECAY
from qgibbs.planner.options import OF_RECURSION, Options, SeriesKind
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Candidate, Trial, follow
from qgibbs.recipes.qsvt import Exponent, RepairRecipe, Rounds
from qgibbs.sampler.complement import completion_rounds, least_degree
from qgibbs.sampler.repair import MOST_ROUNDS, SHRINKING, passes_for

SHARES = (1.0, 0.7, 0.5, 0.3, 0.12, 0.04)  # of epsilon for the reject, by level; forecasts err
ROOT_SHARES = (0.85, 0.3)  # of that for the root: a lower degree, or room for a rougher exponent
TURN_SHARE = 0.3  # of it for what an exponential leaks, beyond which it takes a second pass
LOOSER = (1, 4, 16)  # times epsilon, for the grids of the first exponent, which is itself small
BETTER, DEARER = 0.8, 3  # grids are tried until one this much dearer gains less than this
MOST_RATES = 30  # of the grid; the last is 1% of the highest
GROWTH = 15  # of the gates with a later round: seven uses each of Kⱼ and of its adjoint
PROPOSED = 2  # candidates for a design and a level; the next level has others


Repairing = Candidate[NestedDesign, RepairRecipe]
RepairingTrial = Trial[NestedDesign, RepairRecipe]


class RepairFamily(NestedFamily[RepairRecipe]):
    """A level is a share of epsilon. Within it, forecasts choose the rate and the recipe."""

    chosen_by = {"method": ["lcu"], "time": ["discrete"], "reject": ["qsvt"]}
    unused = OF_RECURSION
    _reject_filter = RejectFilter.NONE  # each round has series of its own

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._price = cache(lambda x: self._gates(x.balanced(self.widest, self.probe.source)))
        self._sound = set[NestedDesign]()
        self._proposed = set[Hashable]()

    @classmethod
    def require(cls, options: Options) -> None:
        refuse_recursion(options)
        options.refuse(
            ["order"], "reject=qsvt has no order, and takes its degree from epsilon; drop it"
        )

    def designs(self) -> Iterator[Sequence[NestedDesign]]:
        return nested_designs(MeasuredTask.of(self.task), self._reject_filter)

    def levels(self) -> Sequence[int]:
        return range(len(SHARES))

    def candidates(self, design: NestedDesign, level: int) -> Iterator[Repairing]:
        found: list[Repairing] = []
        for rate in self._rates():
            ceiling = min(map(_per_rate, found), default=math.inf) / RATE_RATIO
            if 6 * self._price(design) / rate > ceiling:
                break  # the cheapest root alone, of degree 2 and amplified, costs more
            found += self._proposals(design, rate, level)
        fresh = [x for x in found if _likeness(x) not in self._proposed]
        for candidate in sorted(fresh or found, key=_per_rate)[:PROPOSED]:
            self._proposed.add(_likeness(candidate))
            if built := self._built(candidate):
                yield built

    def is_hopeless(self, trial: RepairingTrial, faster: RepairingTrial | None) -> bool:
        """Whether its L misses the aim even with the exact K."""
        design = trial.candidate.design
        if trial.distance - trial.drift <= self.aim or design in self._sound:
            return False
        self._sound.add(design)  # if it is not, it is never asked about again
        steps = trial.recipe.approximations(self.probe)["filter"]
        own = follow(trial.candidate, steps, self.task, self.aim, math.inf)
        return own.distance - own.drift > self.aim

    @cached_property
    def _forecast(self) -> RepairForecast:
        return RepairForecast(self.probe, self.mixing)

    def _rates(self) -> list[float]:
        if self.options.rate is not None:
            return [self.options.rate]
        highest = HIGHEST_DECAY / self.strength
        rates = (highest * RATE_RATIO**each for each in range(MOST_RATES))
        return [each for each in rates if self.fewest_sweeps(each, None) <= self.most_sweeps]

    def _proposals(self, design: NestedDesign, rate: float, level: int) -> Iterator[Repairing]:
        """For each root that is worth trying, with the fewest rounds. Their costs are estimates."""
        forecast, allowed, scale = (
            self._forecast,
            SHARES[level] * self.aim,
            self.probe.distance_scale,
        )
        alpha = math.sqrt(rate) * design.balanced(self.widest, self.probe.source).alpha

        def errors(degree: int) -> tuple[float, float]:
            """A root's defect is about its bias, and amplifying it leaks ¾ of its square."""
            defect = forecast.defect(alpha, rate, degree)
            return scale * defect, 0.75 * defect**2 * self._leaks(rate)

        def degree_for(share: float) -> int:
            return least_degree(lambda each: sum(errors(each)) <= share * allowed) or 0

        for degree in sorted({degree_for(share) for share in ROOT_SHARES} - {0}):
            bias, leak = errors(degree)
            room = math.sqrt((allowed - leak) ** 2 - bias**2) / scale
            root = degree * self._price(design)
            cost, rounds = (2 * completion_rounds(alpha) + 1) * root, None
            if forecast.bias > room:
                if (repair := self._repair(rate, room)) is None:
                    continue
                (number, exponent, turn), share = repair, TURN_SHARE * SHARES[level]
                size, leak = forecast.ideal(rate).size, share * self.aim / self._leaks(rate)
                first = 3 ** (passes_for(size, leak) - 1) * turn
                cost += first + (GROWTH ** (number - 1) - 1) * (root + turn)
                error = share * self.mixing.tolerance
                rounds = Rounds(number, exponent, self._later_series, size, error, leak)
            recipe = RepairRecipe(
                **self._nested(design, rate),
                degree=degree,
                most_decay=forecast.decay(rate),
                shares=forecast.shares,
                rounds=rounds,
            )
            yield Candidate(design, recipe, level, step_cost=cost)

    def _repair(self, rate: float, room: float) -> tuple[int, Exponent, float] | None:
        """The fewest rounds that leave this bias, the cheapest exponent, and its pass's price."""
        forecast = self._forecast
        for rounds in range(1, MOST_ROUNDS + 1):
            left = forecast.bias * (SHRINKING * forecast.decay(rate)) ** (rounds - 1)
            for exponent, price in self._exponents(rate):
                if left * exponent.misfit <= room:
                    alpha = 1 + exponent.of(self.widest, self.probe.source).alpha
                    return rounds, exponent, price * (2 * amplification_rounds(alpha) + 1)
        return None

    def _exponents(self, rate: float) -> Iterator[tuple[Exponent, float]]:
        """With their prices, the cheapest first, until they no longer improve."""
        misfit, paid = math.inf, math.inf
        for fitter, price in self._fitters:
            if price > DEARER * paid:
                return
            yield (exponent := fitter.at(rate)), price
            if exponent.misfit < BETTER * misfit:
                misfit, paid = exponent.misfit, price

    @cached_property
    def _fitters(self) -> list[tuple[ExponentFitter, float]]:
        """With the prices of their exponents, the cheapest first."""
        designs: dict[object, NestedDesign] = {}
        options = replace(self.options, series=SeriesKind.FITTED)
        measured = replace(MeasuredTask.of(self.task), options=options)
        for looser in LOOSER:
            task = replace(measured, looser=looser)
            with suppress(Infeasible), refusals_as_infeasible():
                for x in next(nested_designs(task, RejectFilter.S_MINUS)):
                    designs[x.tuning, x.reject_series.spacing, x.reject_series.nodes] = x
        fitters = [
            ExponentFitter(self._forecast, design, measured.trial_probe.band, nodes)
            for design in designs.values()
            for nodes in sorted({max(2, design.reject_series.nodes // each) for each in (1, 2)})
        ]
        priced = [(x, self._gates(x.last.of(self.widest, self.probe.source))) for x in fitters]
        return sorted(priced, key=lambda each: each[1])

    def _gates(self, encoding: BlockEncoding) -> float:
        return 1 + self.options.objective.gates(encoding.counts())  # never free, so never a tie

    @cached_property
    def _later_series(self) -> Series:
        """S⁻ for the rounds after the first. It costs little beside Kⱼ, so it is amply accurate."""
        band, alpha = self.probe.band, usual_alpha(s_minus, self.probe.band)
        for nodes in NODE_COUNTS[1:]:
            fits = (fit_on_grid(s_minus, band, each, nodes, alpha) for each in spacings(band))
            if band.misfit(series := min(fits, key=band.misfit)) <= self.mixing.tolerance / 2:
                break
        return series


def _likeness(candidate: Repairing) -> Hashable:
    """Equal for candidates that differ only in their level."""
    recipe = candidate.recipe
    rounds = recipe.rounds and (recipe.rounds.number, recipe.rounds.first)
    return candidate.design, recipe.rate, recipe.degree, rounds


def _per_rate(candidate: Repairing) -> float:
    return candidate.step_cost / candidate.rate
