"""Fused steps of e^{rate·L} to second order. Their rate is a time."""

from qgibbs.planner.designs.fused import FusedDesign
from qgibbs.planner.families.fused import PassFamily
from qgibbs.planner.families.weak import WEAK_DECAY
from qgibbs.recipes.fused import HeunRecipe
from qgibbs.sampler.completion import first_order

HEUN_DECAY = 0.25  # a step of second order then errs less than one of first order at WEAK_DECAY


class HeunFamily(PassFamily[HeunRecipe]):
    chosen_by = {"method": ["lcu"], "time": ["continuous"]}

    @property
    def _is_faithful(self) -> bool:
        return True

    def _gates(self, design: FusedDesign) -> float:
        return 2 * design.gates

    def _highest_rate(self, design: FusedDesign) -> float:
        """The mean of steps at random times follows the mean of their L only to first order."""
        return (WEAK_DECAY if design.random_times else HEUN_DECAY) / self.strength

    def _recipe(self, design: FusedDesign, rate: float, order: int) -> HeunRecipe:
        return HeunRecipe(**self._of_passes(design, rate), sums=first_order(design.series, rate))

    def _error_power(self, order: int) -> int:
        return 2
