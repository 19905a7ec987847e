"""Fused steps of e^{rate·L} to second order. Their rate is a time."""

import math
from collections.abc import Sequence

from qgibbs.oracles.source import Source
from qgibbs.planner.designs.fused import FusedDesign
from qgibbs.planner.families.continuous import WEAK_DECAY
from qgibbs.planner.families.fused import Mixed, PassFamily
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.recipes.plan import RejectParameters
from qgibbs.sampler.completion import first_order
from qgibbs.sampler.fused import FusedStep
from qgibbs.sampler.heun import heun_step
from qgibbs.sampler.mixer import Sums
from qgibbs.sampler.step import Step

HEUN_DECAY = 0.25  # a step of second order then errs less than one of first order at WEAK_DECAY
HEUN_PARTS = 6  # steps of the exact channel that stand for e^{rate·L} in the budget, to about 2%


class HeunFamily(PassFamily[Sums]):
    chosen_by = {"method": ["lcu"], "time": ["continuous"]}
    parts = HEUN_PARTS

    @property
    def _is_faithful(self) -> bool:
        return True

    def _flips(self, accepted: float) -> float:
        return -math.expm1(-2 * accepted) / 2

    def _gates(self, design: FusedDesign) -> float:
        return 2 * design.gates

    def _highest_rate(self, design: FusedDesign) -> float:
        """The mean of steps at random times follows the mean of their L only to first order."""
        return (WEAK_DECAY if design.twirlings else HEUN_DECAY) / self.strength

    def _recipe(self, design: FusedDesign, rate: float) -> Sums:
        return first_order(design.series, rate)

    def _error_power(self, order: int) -> int:
        return 2

    def _coherent_step(self, candidate: Mixed, near: Neighbourhood, source: Source) -> FusedStep:
        passes = candidate.design.passes(near, source)
        mixer = candidate.recipe.mixer(passes.blend)
        return heun_step(passes, mixer, candidate.design.series, near.jump.name)

    def _of_reject(self, candidate: Mixed, steps: Sequence[Step]) -> RejectParameters:
        return RejectParameters(reject="heun")
