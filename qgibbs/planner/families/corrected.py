"""Fused steps with the second level of the recursion, whose rate stays high at a tight epsilon."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cache
from typing import NamedTuple, cast

import numpy as np

from qgibbs.filters import Series, s_minus
from qgibbs.filters.fit import Band, fit_on_grid, spacings, usual_alpha
from qgibbs.oracles.source import Source, Tuning
from qgibbs.oracles.stepping import Stepped
from qgibbs.planner import heuristics
from qgibbs.planner.designs.defect import Defect
from qgibbs.planner.designs.fused import FusedDesign, Grid
from qgibbs.planner.families.fused import PassFamily, dephasing_step, is_conserved
from qgibbs.planner.options import Options
from qgibbs.planner.plan import RejectParameters
from qgibbs.planner.probes.system import System
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Candidate
from qgibbs.sampler.corrected import Corrected, Correction
from qgibbs.sampler.fused import Fused, FusedStep
from qgibbs.sampler.mixer import Sums, isometric_alpha
from qgibbs.sampler.passes import Blend
from qgibbs.sampler.step import Step
from qgibbs.sampler.tiling import Tile


class Rough(NamedTuple):
    """The second level: the grid of its V, and the series and the evolution of its S⁻."""

    grid: Grid
    series: Series
    tuning: Tuning
    gates: float


@dataclass(frozen=True, eq=False, kw_only=True)
class CorrectedDesign(FusedDesign):
    rough: Rough


class Recipe(NamedTuple):
    fine: Sums
    rough: Sums
    mean: float


TwoLevel = Candidate[CorrectedDesign, Recipe]


class CorrectedFamily(PassFamily[CorrectedDesign, Recipe]):
    chosen_by = {"method": ["lcu"], "time": ["discrete"], "reject": ["recursive"]}

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._defect = cache(
            lambda x: Defect(self.designer.changes, self._sweep(x), self._sweep(x.rough.grid))
        )

    @classmethod
    def serves(cls, system: System, options: Options) -> bool:
        return (
            options.order in (None, 2)
            and super().serves(system, options)
            and all(jump.is_pauli or _is_unitary(Blend.of(jump)) for jump in system.jumps)
        )

    def _shortlist(self) -> list[CorrectedDesign]:
        raise NotImplementedError

    def _highest_rate(self, design: CorrectedDesign) -> float:
        return heuristics.CORRECTED_DECAY / self.strength

    def _recipe(self, design: CorrectedDesign, rate: float) -> Recipe:
        trace = 1 - heuristics.SECOND_REJECT**2
        fine = self.completion(design).sums(rate, trace, heuristics.FIRST_ALPHA)
        return Recipe(fine, *self._defect(design).rough(fine, trace))

    def _error_power(self, order: int) -> int:
        return 2

    def _coherent_step(self, candidate: TwoLevel, tile: Tile, source: Source) -> FusedStep:
        design, recipe = candidate.design, candidate.recipe
        passes, (grid, series, tuning, _) = design.passes(tile, source), design.rough
        if is_conserved(tile):
            return dephasing_step(passes, design, candidate.rate)
        mixer, of_rough = recipe.fine.mixer(passes.blend), recipe.rough.mixer(passes.blend)
        rough = Fused(grid.passes(tile, source), of_rough, of_rough.norm)
        evolution = source.simulator(tuning, tile.part).under_register(series.spacing, series.nodes)
        second = Correction(
            rough, series, cast(Stepped, evolution), heuristics.SECOND_REJECT, recipe.mean
        )
        alpha = isometric_alpha(math.hypot(mixer.norm, second.alpha))
        first = Fused(passes, mixer, math.sqrt(alpha**2 - second.alpha**2), design.series)
        return FusedStep.of(Corrected(first, second), tile.jump.name, rejects=2)

    def _of_reject(self, candidate: TwoLevel, steps: Sequence[Step]) -> RejectParameters:
        constants = self.options.constants.value
        return RejectParameters(reject=self.options.reject, order=2, constants=constants)


def _is_unitary(blend: Blend) -> bool:
    """Whether the squares of its operators sum to I, as for σ±."""
    return blend.is_diagonal and math.isclose(np.linalg.norm(blend.rows), 1)
