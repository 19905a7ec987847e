"""Fused steps with the second level of the recursion, whose rate stays high at a tight epsilon."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache, cached_property, partial
from typing import NamedTuple, cast

import numpy as np

from qgibbs.oracles.source import Source
from qgibbs.oracles.stepping import Stepped
from qgibbs.planner import heuristics
from qgibbs.planner.designs.defect import Defect, Fit
from qgibbs.planner.designs.fused import FusedDesign
from qgibbs.planner.designs.rough import Rough, rough_design
from qgibbs.planner.families.fused import PassFamily, dephasing_step, is_conserved
from qgibbs.planner.options import Options
from qgibbs.planner.plan import RejectParameters
from qgibbs.planner.probes.system import System
from qgibbs.planner.trial import Candidate
from qgibbs.sampler.corrected import Corrected, Correction
from qgibbs.sampler.fused import Fused, FusedStep
from qgibbs.sampler.mixer import Sums, isometric_alpha
from qgibbs.sampler.passes import Blend
from qgibbs.sampler.step import Step
from qgibbs.sampler.tiling import Tile


class Recipe(NamedTuple):
    fine: Sums
    rough: Rough
    fit: Fit


TwoLevel = Candidate[FusedDesign, Recipe]


class CorrectedFamily(PassFamily[Recipe]):
    """All its designs share one second level, which is chosen by how well it fits the first."""

    chosen_by = {"method": ["lcu"], "time": ["discrete"], "reject": ["recursive"]}
    tried_below = heuristics.SLOW_FIRST_LEVEL
    wins_below = heuristics.HOPELESS_FIRST_LEVEL
    _thrift, _usual_alpha = heuristics.FIRST_THRIFT, heuristics.THRIFTY_ALPHA

    @classmethod
    def serves(cls, system: System, options: Options) -> bool:
        return (
            options.order in (None, 2)
            and super().serves(system, options)
            and all(jump.is_pauli or _is_unitary(Blend.of(jump)) for jump in system.jumps)
        )

    @property
    def _is_quick(self) -> bool:
        return False

    def _gates(self, design: FusedDesign) -> float:
        return design.gates + self._second[1].gates

    def _highest_rate(self, design: FusedDesign) -> float:
        return min(self._top_rate, heuristics.CORRECTED_OPTIMISM * self._second[0])

    def _recipe(self, design: FusedDesign, rate: float) -> Recipe:
        return self._fitted(design, self._second[1], rate)

    def _error_power(self, order: int) -> int:
        return 2

    @property
    def _top_rate(self) -> float:
        return self.options.rate or heuristics.CORRECTED_DECAY / self.strength

    @cached_property
    def _second(self) -> tuple[float, Rough]:
        """The rate and the second level that are forecast to be the cheapest.

        Each lower rate needs no more times than the last, and is tried for as long as that pays.
        """
        design, least = self.shortlist[0], heuristics.FEWEST_ROUGH_NODES
        rough = cache(lambda nodes: rough_design(self.designer, design.series, nodes))
        counts, found = range(least, max(least, design.nodes - 1) + 1), list[tuple[float, Rough]]()
        price, rate = math.inf, self._top_rate
        for _ in range(1 if self.options.rate else heuristics.CORRECTED_RATES):
            if (design.gates + rough(least).gates) / rate >= price:
                break
            suffices = partial(self._suffices, design, rate)
            if suffices(rough(counts[-1])):
                fewest = bisect_left(counts[:-1], True, key=lambda x: suffices(rough(x)))
                counts = counts[: fewest + 1]
                if (now := (design.gates + rough(counts[-1]).gates) / rate) >= price:
                    break
                price, found = now, [(rate, rough(counts[-1]))]
            rate *= heuristics.CORRECTED_RATE_RATIO
        return found[0] if found else (rate, rough(counts[-1]))

    def _suffices(self, design: FusedDesign, rate: float, rough: Rough) -> bool:
        (fine, _, fit), probe = self._fitted(design, rough, rate), self.probe
        steps = len(probe.tiling.places) * max(1.0, self.mixing.sweeps_at(rate)) * probe.leak_scale
        return (
            fine.mixer(self.designer.blend).norm <= heuristics.FIRST_ALPHA
            and fit.miss <= heuristics.DEFECT_SHARE * self.mixing.tolerance * rate * self.strength
            and 0.75 * fit.miss**2 * steps <= heuristics.CORRECTED_LEAK_SHARE * self.aim
        )

    def _fitted(self, design: FusedDesign, rough: Rough, rate: float) -> Recipe:
        """V's coefficients get dearer until its alpha is small enough."""
        c, ridge = heuristics.SECOND_REJECT, heuristics.DEFECT_RIDGE * rough.miss
        fine = self.completion(design).sums(rate, 1 - c**2, heuristics.FIRST_ALPHA)
        defect = Defect(self.designer.changes, self._sweep(design), self._sweep(rough))
        for markup in heuristics.MARKUPS:
            fit = defect.fit(fine, c, markup * max(ridge, heuristics.LEAST_DEFECT_RIDGE))
            if fit.sums.mixer(self.designer.blend).norm <= heuristics.ROUGH_ALPHA:
                break
        return Recipe(fine, rough, fit)

    def _coherent_step(self, candidate: TwoLevel, tile: Tile, source: Source) -> FusedStep:
        design, (fine, rough, fit) = candidate.design, candidate.recipe
        passes, series = design.passes(tile, source), rough.series
        if is_conserved(tile):
            return dephasing_step(passes, design, candidate.rate)
        mixer, of_rough = fine.mixer(passes.blend), fit.sums.mixer(passes.blend)
        outer = source.simulator(rough.outer, tile.part).under_register(
            series.spacing, series.nodes
        )
        dilation = Fused(rough.passes(tile, source), of_rough, of_rough.norm)
        second = Correction(
            dilation, series, cast(Stepped, outer), heuristics.SECOND_REJECT, fit.mean
        )
        alpha = max(2.0, isometric_alpha(math.hypot(mixer.norm, second.alpha)))
        first = Fused(passes, mixer, math.sqrt(alpha**2 - second.alpha**2), design.series)
        return FusedStep.of(Corrected(first, second), tile.jump.name, rejects=2)

    def _of_reject(self, candidate: TwoLevel, steps: Sequence[Step]) -> RejectParameters:
        constants = self.options.constants.value
        return RejectParameters(reject=self.options.reject, order=2, constants=constants)


def _is_unitary(blend: Blend) -> bool:
    """Whether the squares of its operators sum to I, as for σ±."""
    return blend.is_diagonal and math.isclose(np.linalg.norm(blend.rows), 1)
