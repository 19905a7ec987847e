"""Fused steps with the second level of the recursion, whose rate stays high at a tight epsilon."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import NamedTuple, cast

import numpy as np

from qgibbs.oracles.source import Source
from qgibbs.oracles.stepping import Stepped
from qgibbs.planner.designs.defect import Defect, Fit
from qgibbs.planner.designs.fused import FusedDesign
from qgibbs.planner.designs.rough import Outer, Rough, outer_design, rough_design
from qgibbs.planner.families.fused import STALLED, PassFamily
from qgibbs.planner.family import OPTIMISM
from qgibbs.planner.options import Options
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Candidate, Trial
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.problem.problem import Problem
from qgibbs.recipes.plan import RejectParameters
from qgibbs.sampler.completion import MARKUPS
from qgibbs.sampler.corrected import Corrected, Correction
from qgibbs.sampler.fused import Fused, FusedStep
from qgibbs.sampler.mixer import Sums, isometric_alpha
from qgibbs.sampler.passes import Blend
from qgibbs.sampler.step import Step

SLOW_FIRST_LEVEL = 0.4  # the second about triples a step, so it can win only below this decay
HOPELESS_FIRST_LEVEL = 0.15  # it allows over four times this decay, so one level is not tried
SECOND_REJECT = 0.4  # K₂'s constant; a smaller one leaves a larger defect, and costs alpha
CORRECTED_DECAY = 0.7  # K₁ has only what K₂ leaves of the trace
FIRST_ALPHA, ROUGH_ALPHA = 1.6, 1.05  # of K₁ and of V, so that one round amplifies them both
FIRST_THRIFT = 0.03  # the least price of K₁'s corrections; V could not follow large ones
FEWEST_ROUGH_NODES = 3  # with fewer, K₂ adds more than it removes
MOST_ROUGH_NODES = 20  # the time that V's fit takes grows as their sixth power
DEFECT_RIDGE, LEAST_DEFECT_RIDGE = 0.05, 1e-6  # by the grid's miss, against weights that cancel
DEFECT_SHARE = 4.0  # of what a step moves within the tolerance; part of a defect is harmless
OUTER_SHARE = 0.5  # as DEFECT_SHARE, but all of this error breaks detailed balance
CORRECTED_LEAK_SHARE = 0.45  # of epsilon; less than for one level, whose bias is the smaller part
CORRECTED_RATE_RATIO, CORRECTED_RATES = 0.7, 8  # coarse, as each rate takes several fits
WIDE_MISS = 1.4  # times epsilon; two more times for V then cost less than a lower rate
CORRECTED_OPTIMISM = 1.2  # on the rate that is forecast, since trials only ever lower it


class Recipe(NamedTuple):
    fine: Sums
    rough: Rough
    fit: Fit
    outer: Outer


class _Forecast(NamedTuple):
    """A rate, the second level that allows it, and what that adds to the price of a step."""

    rate: float
    rough: Rough
    gates: float


TwoLevel = Candidate[FusedDesign, Recipe]
TwoLevelTrial = Trial[FusedDesign, Recipe]


class CorrectedFamily(PassFamily[Recipe]):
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
            and all(jump.is_pauli or _is_unitary(Blend.of(jump)) for jump in problem.jumps)
        )

    @property
    def _is_quick(self) -> bool:
        return False

    def _gates(self, design: FusedDesign) -> float:
        return design.gates + self._second.gates

    def _highest_rate(self, design: FusedDesign) -> float:
        return min(self._top_rate, CORRECTED_OPTIMISM * self._second.rate)

    def _recipe(self, design: FusedDesign, rate: float) -> Recipe:
        nodes = self._second.rough.nodes + self._more_nodes
        return self._fitted(design, rough_design(self.designer, design, nodes), rate)

    def slower(self, trial: TwoLevelTrial) -> TwoLevel | None:
        """Or, after a wide miss, with more times for V in this design and in all that follow."""
        if not self._needs_nodes(trial):
            return super().slower(trial)
        before, self._more_nodes = trial.candidate, self._more_nodes + 2
        return self._built(replace(before, recipe=self._recipe(before.design, before.rate)))

    def is_hopeless(self, trial: TwoLevelTrial, faster: TwoLevelTrial | None) -> bool:
        if faster is not None and faster.rate == trial.rate:
            return trial.error > STALLED * faster.error
        return not self._needs_nodes(trial) and super().is_hopeless(trial, faster)

    def _needs_nodes(self, trial: TwoLevelTrial) -> bool:
        has_room = trial.candidate.recipe.rough.nodes + 2 <= _most_nodes(trial.candidate.design)
        return has_room and trial.distance - trial.drift > WIDE_MISS * self.aim

    def _error_power(self, order: int) -> int:
        return 2

    @property
    def _top_rate(self) -> float:
        return self.options.rate or CORRECTED_DECAY / self.strength

    @cached_property
    def _second(self) -> _Forecast:
        """The cheapest. A lower rate needs no more times, and is tried as long as that pays."""
        design, least = self.shortlist[0], FEWEST_ROUGH_NODES
        rough = cache(partial(rough_design, self.designer, design))
        counts = range(least, max(least, _most_nodes(design)) + 1)
        best, price, rate = None, math.inf, self._top_rate

        def suffices(nodes: int) -> bool:
            return self._suffices(design, rough(nodes), rate)

        for _ in range(1 if self.options.rate else CORRECTED_RATES):
            if (design.gates + rough(least).gates) / rate >= price:
                break
            if suffices(counts[-1]):
                counts = counts[: bisect_left(counts[:-1], True, key=suffices) + 1]
                gates = rough(counts[-1]).gates + self._first(design, rate)[2].gates
                if (now := (design.gates + gates) / rate) >= price:
                    break
                best, price = _Forecast(rate, rough(counts[-1]), gates), now
            rate *= CORRECTED_RATE_RATIO
        return best or _Forecast(rate, rough(counts[-1]), rough(counts[-1]).gates)

    def _suffices(self, design: FusedDesign, rough: Rough, rate: float) -> bool:
        probe, (fine, _, _) = self.probe, self._first(design, rate)
        if fine.mixer(self.designer.blend).norm > FIRST_ALPHA:
            return False
        steps = (
            len(probe.neighbourhoods.places)
            * max(1.0, self.mixing.sweeps_at(rate))
            * probe.leak_scale
        )
        leaks = math.sqrt(CORRECTED_LEAK_SHARE * self.aim / steps / 0.75)
        moves = DEFECT_SHARE * self._moved(rate)
        return self._fitted(design, rough, rate).fit.miss <= min(leaks, moves)

    def _moved(self, rate: float) -> float:
        """By a step, in a state that is as far from the fixed point as is allowed."""
        return self.mixing.tolerance * rate * self.strength

    def _first_level(self, design: FusedDesign, rate: float) -> tuple[Sums, Defect, Outer]:
        c = SECOND_REJECT
        fine = self.completion(design).sums(rate, 1 - c**2, FIRST_ALPHA)
        defect, allowed = Defect(self._sweep(design), fine, c), self._moved(rate)
        return fine, defect, outer_design(self.designer, defect, OUTER_SHARE * allowed)

    def _fitted(self, design: FusedDesign, rough: Rough, rate: float) -> Recipe:
        """V's coefficients get dearer until its alpha is small enough."""
        fine, defect, outer = self._first(design, rate)
        ridge = max(DEFECT_RIDGE * rough.miss, LEAST_DEFECT_RIDGE)
        for markup in MARKUPS:
            fit = defect.fit(rough.nodes, self.designer.changes, markup * ridge)
            if fit.sums.mixer(self.designer.blend).norm <= ROUGH_ALPHA:
                break
        return Recipe(fine, rough, fit, outer)

    def _coherent_step(self, candidate: TwoLevel, near: Neighbourhood, source: Source) -> FusedStep:
        design, (fine, rough, fit, (series, tuning, _)) = candidate.design, candidate.recipe
        passes = design.passes(near, source)
        mixer, of_rough = fine.mixer(passes.blend), fit.sums.mixer(passes.blend)
        outer = source.simulator(tuning, near.part).under_register(series.spacing, series.nodes)
        dilation = Fused(replace(passes, nodes=rough.nodes), of_rough, of_rough.norm)
        second = Correction(dilation, series, cast(Stepped, outer), SECOND_REJECT, fit.mean)
        alpha = isometric_alpha(math.hypot(mixer.norm, second.alpha))
        first = Fused(passes, mixer, math.sqrt(alpha**2 - second.alpha**2), design.series)
        return FusedStep.of(Corrected(first, second), near.jump.name, rejects=2)

    def _of_reject(self, candidate: TwoLevel, steps: Sequence[Step]) -> RejectParameters:
        constants = self.options.constants.value
        return RejectParameters(reject=self.options.reject, order=2, constants=constants)


def _most_nodes(design: FusedDesign) -> int:
    return min(design.nodes - 1, MOST_ROUGH_NODES)


def _is_unitary(blend: Blend) -> bool:
    """Whether the squares of its operators sum to I, as for σ±."""
    return blend.is_diagonal and math.isclose(np.linalg.norm(blend.rows), 1)
