"""Nested steps whose K is √(I − D) after rounds of unitary repair."""

import itertools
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
from qgibbs.planner import heuristics
from qgibbs.planner.designs.measured import MeasuredTask
from qgibbs.planner.designs.nested import NestedDesign
from qgibbs.planner.designs.repair import Exponent, Grid, Outlook
from qgibbs.planner.families.nested import NestedFamily, RecursiveFamily, refuse_recursion
from qgibbs.planner.options import OF_RECURSION, Options
from qgibbs.planner.plan import RejectParameters
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Candidate, Trial
from qgibbs.polynomials import Polynomial
from qgibbs.sampler.complement import completion_rounds, least_degree
from qgibbs.sampler.repair import MOST_ROUNDS, Repair, Repaired, passes_for
from qgibbs.sampler.step import Step
from qgibbs.sampler.tiling import Tile

# By level, shares of epsilon for the leak and for the bias. Forecasts err, so they span widely.
SHARES = ((0.5, 1.2), (0.35, 0.7), (0.25, 0.4), (0.12, 0.2), (0.05, 0.08), (0.02, 0.02))
LOOSER = (1, 4, 16)  # times epsilon, for the designs of the first exponent, which is itself small
RATE_RATIO, MOST_RATES = 0.85, 30  # a grid of rates that wastes at most 15% of the sweeps
SWEEPS = 1.2  # times the exact chain's, among which the leak is shared
SHRINKING = 0.25  # times ‖D‖: the share of the bias that a later round usually leaves
GROWTH = 15  # of the gates with a later round: seven uses each of Kⱼ and its adjoint
PROPOSED = 2  # candidates for a design and a level; the next level has others
HOPELESS = 2  # times the bias that a level allows; more than that is the design's own


class Recipe(NamedTuple):
    """`leak` is what one step may leak, and `exponent` is None with no rounds."""

    rounds: int
    degree: int
    leak: float
    exponent: Exponent | None


Repairing = Candidate[NestedDesign, Recipe]
RepairingTrial = Trial[NestedDesign, Recipe]


class RepairFamily(NestedFamily[Recipe]):
    chosen_by = {"method": ["lcu"], "time": ["discrete"], "reject": ["qsvt"]}
    unused = OF_RECURSION

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._exponents = cache(self._fitted_exponents)
        self._price = cache(self._price_of_accept)
        self._proposed = set[tuple[NestedDesign, float, int, int, Exponent | None]]()

    @classmethod
    def require(cls, options: Options) -> None:
        refuse_recursion(options)
        options.refuse(
            ["order"], "reject=qsvt has no order, and takes its degree from epsilon; drop it"
        )

    def designs(self) -> Iterator[Sequence[NestedDesign]]:
        return self._designs(1)

    def _designs(self, looser: float) -> Iterator[Sequence[NestedDesign]]:
        return RecursiveFamily(MeasuredTask.of(self.task, looser)).designs()

    def levels(self) -> Sequence[int]:
        return range(len(SHARES))

    def candidates(self, design: NestedDesign, level: int) -> Iterator[Repairing]:
        """Those that are forecast to be the cheapest within the level's shares."""
        found: list[Repairing] = []
        for rate in self._rates():
            if found and 6 * self._price(design) / rate > min(map(_per_rate, found)):
                break  # not even the root alone could be cheaper
            found += self._forecasts(design, rate, level)
        for candidate in sorted(found, key=_per_rate)[:PROPOSED]:
            if built := self._built(candidate):
                yield built

    def is_hopeless(self, trial: RepairingTrial, faster: RepairingTrial | None) -> bool:
        allowed = 1 + HOPELESS * SHARES[trial.candidate.level][1]
        return trial.distance - trial.drift > allowed * self.aim

    def _rates(self) -> list[float]:
        if self.options.rate is not None:
            return [self.options.rate]
        rates = (heuristics.HIGHEST_DECAY / self.strength * RATE_RATIO**x for x in range(MOST_RATES))
        return [each for each in rates if self.fewest_sweeps(each, None) <= self.most_sweeps]

    def _forecasts(self, design: NestedDesign, rate: float, level: int) -> Iterator[Repairing]:
        """With the fewest rounds that will do, and with one more. Costs are estimates."""
        outlook, (leak_share, bias_share) = self._outlook, SHARES[level]
        steps = (1 + SWEEPS * self.mixing.sweeps_at(rate)) * len(self.probe.jumps)
        leak = leak_share * self.aim / (steps * self.probe.leak_scale)
        bias = bias_share * self.mixing.tolerance

        alpha = math.sqrt(rate) * design.balanced(self.widest, self.probe.source).alpha
        allowed = min(math.sqrt(leak / 0.75), bias)
        degree = least_degree(lambda each: outlook.defect(alpha, rate, each) <= allowed)
        if degree is None:
            return
        root = degree * self._price(design)
        start = (2 * completion_rounds(alpha) + 1) * root
        if outlook.bias <= bias:
            yield Candidate(design, rate, Recipe(0, degree, leak, None), level, step_cost=start)
            return
        passes = passes_for(outlook.ideal(rate).size, leak)
        for rounds in range(1, MOST_ROUNDS + 1):
            left = outlook.bias * (SHRINKING * self._outlook.decay(rate)) ** (rounds - 1)
            if enough := [x for x in self._exponents(rate) if left * x[1].misfit <= bias]:
                turn, exponent = enough[0]
                later = (root + turn) * (GROWTH ** (rounds - 1) - 1)
                cost = start + 3 ** (passes - 1) * turn + later
                recipe = Recipe(rounds, degree, leak, exponent)
                yield Candidate(design, rate, recipe, level, step_cost=cost)
                return

    @cached_property
    def _outlook(self) -> Outlook:
        return Outlook(self.probe, self.mixing)

    def _fitted_exponents(self, rate: float) -> list[tuple[float, Exponent]]:
        """With the price of one pass of their exponentials, the cheapest first."""
        found = [(x.uses * price, x) for grid, price in self._grids for x in grid.fits(rate)]
        return sorted(found, key=lambda each: each[0])

    @cached_property
    def _grids(self) -> list[tuple[Grid, float]]:
        """With their prices."""
        designs: list[NestedDesign] = []
        for looser in LOOSER:
            with suppress(InputError):
                designs += next(self._designs(looser))
        grids = [
            Grid(self._outlook, design, design.reject_series.spacing, nodes)
            for design in designs
            for nodes in {max(2, design.reject_series.nodes // each) for each in (1, 2)}
        ]
        return [(x, self._gates(x.unfitted().of(self.widest, self.probe.source))) for x in grids]

    @cached_property
    def _later_series(self) -> Series:
        """S⁻ for the rounds after the first. It costs little beside Kⱼ, so it is amply accurate."""
        band = self.probe.band
        for nodes in NODE_COUNTS[1:]:
            fits = (fit_on_grid(s_minus, band, x, nodes, usual_alpha(s_minus, band)) for x in spacings(band))
            if band.misfit(series := min(fits, key=band.misfit)) <= self.mixing.tolerance / 2:
                break
        return series

    def _price_of_accept(self, design: NestedDesign) -> float:
        return self._gates(design.balanced(self.widest, self.probe.source))

    def _gates(self, encoding: BlockEncoding) -> float:
        return 1 + self.options.objective.gates(encoding.counts())

    def step(self, candidate: Repairing, tile: Tile, source: Source) -> Step:
        design, rate, (rounds, degree, leak, exponent) = candidate.design, candidate.rate, candidate.recipe
        accept, decay = self._accept(candidate, tile, source), self._outlook.decay(rate)
        reject = Repaired(accept, self._outlook.root(accept.alpha, rate, degree))
        if exponent is not None:
            size, formula = self._outlook.ideal(rate).size, design.formula(tile, source)
            error = SHARES[candidate.level][1] * self.mixing.tolerance * decay
            repair = Repair(self._later_series, formula, decay, size, error, leak)
            reject = repair.of(reject, exponent.of(tile, source), rounds)
        return Step(accept, (reject,), tile.jump.name)

    def _of_reject(self, candidate: Repairing, steps: Sequence[Step]) -> RejectParameters:
        return RejectParameters(
            reject=self.options.reject,
            form="repair",
            rounds=candidate.recipe.rounds,
            degree=candidate.recipe.degree,
        )


def _per_rate(candidate: Repairing) -> float:
    return candidate.step_cost / candidate.rate
