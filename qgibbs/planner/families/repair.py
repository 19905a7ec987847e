"""Nested steps whose K is √(I − D) after rounds of unitary repair."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

from qgibbs.encodings import BlockEncoding
from qgibbs.errors import InputError
from qgibbs.filters import Series, s_minus
from qgibbs.filters.fit import NODE_COUNTS, fit_on_grid, spacings, usual_alpha
from qgibbs.oracles.source import Source
from qgibbs.planner.designs.design import HIGHEST_DECAY
from qgibbs.planner.designs.exponent import Exponent, Fitter
from qgibbs.planner.designs.measured import MeasuredTask
from qgibbs.planner.designs.nested import NestedDesign, RejectFilter
from qgibbs.planner.designs.outlook import Outlook
from qgibbs.planner.families.nested import NestedFamily, RecursiveFamily, refuse_recursion
from qgibbs.planner.options import OF_RECURSION, Options, SeriesKind
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Candidate, Trial, follow
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.recipes.plan import RejectParameters
from qgibbs.sampler.complement import completion_rounds, least_degree
from qgibbs.sampler.repair import MOST_ROUNDS, Repair, Repaired, passes_for
from qgibbs.sampler.step import Step

SHARES = (1.0, 0.7, 0.5, 0.3, 0.12, 0.04)  # of epsilon for the reject, by level; forecasts err
ROOT_SHARES = (0.85, 0.3)  # of that for the root: a lower degree, or room for a rougher exponent
TURN_SHARE = 0.3  # of it for what an exponential leaks, beyond which it takes a second pass
LOOSER = (1, 4, 16)  # times epsilon, for the grids of the first exponent, which is itself small
BETTER, DEARER = 0.8, 3  # grids are tried until one this much dearer gains less than this
RATE_RATIO, MOST_RATES = 0.85, 30  # a grid of rates that wastes at most 15% of the sweeps
SWEEPS = 1.3  # times the exact chain's, among which the leak is shared
SHRINKING = 0.4  # times ‖D‖: the share of the bias that a later round leaves, at most
GROWTH = 15  # of the gates with a later round: seven uses each of Kⱼ and of its adjoint
PROPOSED = 2  # candidates for a design and a level; the next level has others


class Recipe(NamedTuple):
    """`degree` is the root's, and `exponent` the first round's, if there is one."""

    degree: int
    rounds: int = 0
    exponent: Exponent | None = None


Repairing = Candidate[NestedDesign, Recipe]
RepairingTrial = Trial[NestedDesign, Recipe]


class RepairFamily(NestedFamily[Recipe]):
    """A level is a share of epsilon. Within it, forecasts choose the rate and the recipe."""

    chosen_by = {"method": ["lcu"], "time": ["discrete"], "reject": ["qsvt"]}
    unused = OF_RECURSION
    _reject_filter = RejectFilter.NONE  # each round has series of its own

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._price = cache(lambda x: self._gates(x.balanced(self.widest, self.probe.source)))
        self._sound = set[NestedDesign]()
        self._proposed = set[tuple[NestedDesign, float, Recipe]]()

    @classmethod
    def require(cls, options: Options) -> None:
        refuse_recursion(options)
        options.refuse(
            ["order"], "reject=qsvt has no order, and takes its degree from epsilon; drop it"
        )

    def designs(self) -> Iterator[Sequence[NestedDesign]]:
        return NestedFamily.designs(RepairFamily(MeasuredTask.of(self.task)))

    def levels(self) -> Sequence[int]:
        return range(len(SHARES))

    def candidates(self, design: NestedDesign, level: int) -> Iterator[Repairing]:
        found: list[Repairing] = []
        for rate in self._rates():
            ceiling = min(map(_per_rate, found), default=math.inf) / RATE_RATIO
            if 6 * self._price(design) / rate > ceiling:
                break  # the cheapest root alone, of degree 2 and amplified, costs more
            found += self._forecasts(design, rate, level)
        fresh = [x for x in found if (design, x.rate, x.recipe) not in self._proposed]
        for candidate in sorted(fresh or found, key=_per_rate)[:PROPOSED]:
            self._proposed.add((design, candidate.rate, candidate.recipe))
            if built := self._built(candidate):
                yield built

    def is_hopeless(self, trial: RepairingTrial, faster: RepairingTrial | None) -> bool:
        """Whether its L misses the aim even with the exact K."""
        design = trial.candidate.design
        if trial.distance - trial.drift <= self.aim or design in self._sound:
            return False
        self._sound.add(design)  # if it is not, it is never asked about again
        steps = self.stages(trial.candidate, self.probe)["filter"]
        own = follow(trial.candidate, steps, self.task, self.aim, math.inf)
        return own.distance - own.drift > self.aim

    @cached_property
    def _outlook(self) -> Outlook:
        return Outlook(self.probe, self.mixing)

    def _rates(self) -> list[float]:
        if self.options.rate is not None:
            return [self.options.rate]
        highest = HIGHEST_DECAY / self.strength
        rates = (highest * RATE_RATIO**each for each in range(MOST_RATES))
        return [each for each in rates if self.fewest_sweeps(each, None) <= self.most_sweeps]

    def _leaks(self, rate: float) -> float:
        """How often the leak of one step counts in the error."""
        sweeps = 1 + SWEEPS * self.mixing.sweeps_at(rate)
        return sweeps * len(self.probe.jumps) * self.probe.leak_scale

    def _turn_leak(self, rate: float, level: int) -> float:
        return TURN_SHARE * SHARES[level] * self.aim / self._leaks(rate)

    def _forecasts(self, design: NestedDesign, rate: float, level: int) -> Iterator[Repairing]:
        """For each root that is worth trying, with the fewest rounds. Their costs are estimates."""
        outlook, allowed, scale = self._outlook, SHARES[level] * self.aim, self.probe.distance_scale
        alpha = math.sqrt(rate) * design.balanced(self.widest, self.probe.source).alpha

        def errors(degree: int) -> tuple[float, float]:
            """A root's defect is about its bias, and amplifying it leaks ¾ of its square."""
            defect = outlook.defect(alpha, rate, degree)
            return scale * defect, 0.75 * defect**2 * self._leaks(rate)

        def degree_for(share: float) -> int:
            return least_degree(lambda each: sum(errors(each)) <= share * allowed) or 0

        for degree in sorted({degree_for(share) for share in ROOT_SHARES} - {0}):
            bias, leak = errors(degree)
            room = math.sqrt((allowed - leak) ** 2 - bias**2) / scale
            root = degree * self._price(design)
            cost, recipe = (2 * completion_rounds(alpha) + 1) * root, Recipe(degree)
            if outlook.bias > room:
                if (repair := self._repair(rate, room)) is None:
                    continue
                rounds, exponent, turn = repair
                passes = passes_for(outlook.ideal(rate).size, self._turn_leak(rate, level))
                cost += 3 ** (passes - 1) * turn + (GROWTH ** (rounds - 1) - 1) * (root + turn)
                recipe = Recipe(degree, rounds, exponent)
            yield Candidate(design, rate, recipe, level, step_cost=cost)

    def _repair(self, rate: float, room: float) -> tuple[int, Exponent, float] | None:
        """The fewest rounds that leave this bias, the cheapest exponent for them, and its price."""
        outlook = self._outlook
        for rounds in range(1, MOST_ROUNDS + 1):
            left = outlook.bias * (SHRINKING * outlook.decay(rate)) ** (rounds - 1)
            for exponent, price in self._exponents(rate):
                if left * exponent.misfit <= room:
                    return rounds, exponent, price * exponent.uses(self.widest, self.probe.source)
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
    def _fitters(self) -> list[tuple[Fitter, float]]:
        """With the prices of their exponents, the cheapest first."""
        designs: dict[object, NestedDesign] = {}
        options = replace(self.options, series=SeriesKind.FITTED)
        for looser in LOOSER:
            task = replace(MeasuredTask.of(self.task), options=options, looser=looser)
            with suppress(InputError):
                for x in next(RecursiveFamily(task).designs()):
                    designs[x.tuning, x.reject_series.spacing, x.reject_series.nodes] = x
        fitters = [
            Fitter(self._outlook, design, nodes)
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

    def step(self, candidate: Repairing, near: Neighbourhood, source: Source) -> Step:
        (degree, rounds, exponent), rate, outlook = candidate.recipe, candidate.rate, self._outlook
        accept = self._accept(candidate, near, source)
        reject = Repaired(accept, outlook.root(accept.alpha, rate, degree))
        if exponent is not None:
            repair = Repair(
                self._later_series,
                candidate.design.formula(near, source),
                decay=outlook.decay(rate),
                size=outlook.ideal(rate).size,
                error=TURN_SHARE * SHARES[candidate.level] * self.mixing.tolerance,
                leak=self._turn_leak(rate, candidate.level),
            )
            reject = repair.of(reject, exponent.of(near, source), rounds)
        return Step(accept, (reject,), near.jump.name)

    def _of_reject(self, candidate: Repairing, steps: Sequence[Step]) -> RejectParameters:
        degree, rounds, _ = candidate.recipe
        return RejectParameters(
            reject=self.options.reject, form="repair", rounds=rounds, degree=degree
        )


def _per_rate(candidate: Repairing) -> float:
    return candidate.step_cost / candidate.rate
