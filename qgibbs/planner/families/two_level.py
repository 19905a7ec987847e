"""Fused steps with the second level of the recursion, whose rate stays high at a tight epsilon."""

import math
from bisect import bisect_left
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from qgibbs.planner.designs.defect import Defect, DefectFit
from qgibbs.planner.designs.fused import FusedDesign
from qgibbs.planner.designs.second_level import OuterSeries, RoughGrid, outer_series, rough_grid
from qgibbs.planner.families.fused import STALLED, PassFamily
from qgibbs.planner.family import OPTIMISM
from qgibbs.planner.options import Options
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Candidate, Trial
from qgibbs.problem.problem import Problem
from qgibbs.recipes.fused import TwoLevelRecipe
from qgibbs.sampler.completion import MARKUPS
from qgibbs.sampler.mixer import Sums
from qgibbs.sampler.passes import PauliExpansion

SLOW_FIRST_LEVEL = 0.4  # the second about triples a step, so it can win only below this decay
HOPELESS_FIRST_LEVEL = 0.15  # it allows over four times this decay, so one level is not tried
SECOND_REJECT = 0.4  # K₂'s constant; a smaller one leaves a larger defect, and costs alpha
TOP_DECAY = 0.7  # K₁ has only what K₂ leaves of the trace
FIRST_ALPHA, ROUGH_ALPHA = 1.6, 1.05  # of K₁ and of V, so that one round amplifies them both
FIRST_THRIFT = 0.03  # the least price of K₁'s corrections; V could not follow large ones
FEWEST_ROUGH_NODES = 3  # with fewer, K₂ adds more than it removes
MOST_ROUGH_NODES = 20  # the time that V's fit takes grows as their sixth power
DEFECT_RIDGE, LEAST_DEFECT_RIDGE = 0.05, 1e-6  # by the grid's miss, against weights that cancel
DEFECT_SHARE = 4.0  # of what a step moves within the tolerance; part of a defect is harmless
OUTER_SHARE = 0.5  # as DEFECT_SHARE, but all of this error breaks detailed balance
LEAK_SHARE = 0.45  # of epsilon; less than for one level, whose bias is the smaller part
RATE_RATIO, RATES = 0.7, 8  # coarse, as each rate takes several fits
WIDE_MISS = 1.4  # times epsilon; two more times for V then cost less than a lower rate
RATE_MARKUP = 1.2  # on the rate that is forecast, since trials only ever lower it


class _Forecast(NamedTuple):
    """A rate, the second level that allows it, and what that adds to the price of a step."""

    rate: float
    rough: RoughGrid
    gates: float


TwoLevel = Candidate[FusedDesign, TwoLevelRecipe]
TwoLevelTrial = Trial[FusedDesign, TwoLevelRecipe]


class TwoLevelFamily(PassFamily[TwoLevelRecipe]):
    """All its designs share one second level, which is chosen by how well it fits the first."""

    chosen_by = {"method": ["lcu"], "time": ["discrete"], "reject": ["recursive"]}
    tried_below = SLOW_FIRST_LEVEL
    wins_below = HOPELESS_FIRST_LEVEL
    _pessimism = OPTIMISM  # a trial takes little beside the fits that come first
    _thrift = FIRST_THRIFT

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._first = cache(self._first_level)
        self._more_nodes = 0

    @classmethod
    def serves(cls, problem: Problem, options: Options) -> bool:
        return (
            options.order in (None, 2)
            and super().serves(problem, options)
            and all(jump.is_pauli or _is_unitary(PauliExpansion.of(jump)) for jump in problem.jumps)
        )

    @property
    def _is_quick(self) -> bool:
        return False

    def _gates(self, design: FusedDesign) -> float:
        return design.gates + self._second.gates

    def _highest_rate(self, design: FusedDesign) -> float:
        return min(self._top_rate, RATE_MARKUP * self._second.rate)

    def _recipe(self, design: FusedDesign, rate: float, order: int) -> TwoLevelRecipe:
        grid = rough_grid(self.designer, design, self._second.rough.nodes + self._more_nodes)
        (fine, _, outer), fit = self._first(design, rate), self._fitted(design, grid, rate)
        return TwoLevelRecipe(
            **self._of_passes(design, rate),
            sums=fine,
            c=SECOND_REJECT,
            rough=fit.sums,
            mean=fit.mean,
            outer_series=outer.series,
            outer_tuning=outer.tuning,
        )

    def slower(self, trial: TwoLevelTrial) -> TwoLevel | None:
        """Or, after a wide miss, with more times for V in this design and in all that follow."""
        if not self._needs_nodes(trial):
            return super().slower(trial)
        before, self._more_nodes = trial.candidate, self._more_nodes + 2
        recipe = self._recipe(before.design, before.rate, before.level)
        return self._built(replace(before, recipe=recipe))

    def is_hopeless(self, trial: TwoLevelTrial, faster: TwoLevelTrial | None) -> bool:
        if faster is not None and faster.rate == trial.rate:
            return trial.error > STALLED * faster.error
        return not self._needs_nodes(trial) and super().is_hopeless(trial, faster)

    def _needs_nodes(self, trial: TwoLevelTrial) -> bool:
        has_room = len(trial.recipe.rough.reject) + 2 <= _most_nodes(trial.candidate.design)
        return has_room and trial.distance - trial.drift > WIDE_MISS * self.aim

    def _error_power(self, order: int) -> int:
        return 2

    @property
    def _top_rate(self) -> float:
        return self.options.rate or TOP_DECAY / self.strength

    @cached_property
    def _second(self) -> _Forecast:
        """The cheapest. A lower rate needs no more times, and is tried as long as that pays."""
        design, least = self.shortlist[0], FEWEST_ROUGH_NODES
        rough = cache(partial(rough_grid, self.designer, design))
        counts = range(least, max(least, _most_nodes(design)) + 1)
        best, price, rate = None, math.inf, self._top_rate

        def suffices(nodes: int) -> bool:
            return self._suffices(design, rough(nodes), rate)

        for _ in range(1 if self.options.rate else RATES):
            if (design.gates + rough(least).gates) / rate >= price:
                break
            if suffices(counts[-1]):
                counts = counts[: bisect_left(counts[:-1], True, key=suffices) + 1]
                gates = rough(counts[-1]).gates + self._first(design, rate)[2].gates
                if (now := (design.gates + gates) / rate) >= price:
                    break
                best, price = _Forecast(rate, rough(counts[-1]), gates), now
            rate *= RATE_RATIO
        return best or _Forecast(rate, rough(counts[-1]), rough(counts[-1]).gates)

    def _suffices(self, design: FusedDesign, rough: RoughGrid, rate: float) -> bool:
        probe, (fine, _, _) = self.probe, self._first(design, rate)
        if fine.mixer(self.designer.expansion).norm > FIRST_ALPHA:
            return False
        sweeps = max(1.0, self.mixing.sweeps_at(rate))
        steps = len(probe.neighbourhoods.places) * sweeps * probe.leak_scale
        leaks = math.sqrt(LEAK_SHARE * self.aim / steps / 0.75)
        moves = DEFECT_SHARE * self._moved(rate)
        return self._fitted(design, rough, rate).miss <= min(leaks, moves)

    def _moved(self, rate: float) -> float:
        """By a step, in a state that is as far from the fixed point as is allowed."""
        return self.mixing.tolerance * rate * self.strength

    def _first_level(self, design: FusedDesign, rate: float) -> tuple[Sums, Defect, OuterSeries]:
        c = SECOND_REJECT
        fine = self.completion(design).sums(rate, 1 - c**2, FIRST_ALPHA)
        defect, allowed = Defect(self._sweep(design), fine, c), self._moved(rate)
        return fine, defect, outer_series(self.designer, defect, OUTER_SHARE * allowed)

    def _fitted(self, design: FusedDesign, rough: RoughGrid, rate: float) -> DefectFit:
        """V's coefficients get dearer until its alpha is small enough."""
        _, defect, _ = self._first(design, rate)
        ridge = max(DEFECT_RIDGE * rough.miss, LEAST_DEFECT_RIDGE)
        for markup in MARKUPS:
            fit = defect.fit(rough.nodes, self.designer.changes, markup * ridge)
            if fit.sums.mixer(self.designer.expansion).norm <= ROUGH_ALPHA:
                break
        return fit


def _most_nodes(design: FusedDesign) -> int:
    return min(design.nodes - 1, MOST_ROUGH_NODES)


def _is_unitary(expansion: PauliExpansion) -> bool:
    """Whether the squares of its operators sum to I, as for σ±."""
    return expansion.is_diagonal and math.isclose(np.linalg.norm(expansion.rows), 1)
