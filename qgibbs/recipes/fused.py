"""Steps in which L and the reject operators share their passes over one grid of times."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast
from weakref import WeakKeyDictionary

import numpy as np

from qgibbs.errors import InputError
from qgibbs.filters import Series
from qgibbs.filters.double import FittedFilter
from qgibbs.filters.resolving import Twirl
from qgibbs.filters.weights import evaluate
from qgibbs.oracles.base import Simulator
from qgibbs.oracles.source import Source, Tuning
from qgibbs.oracles.stepping import Stepped, stepped
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.recipes.lcu import LcuRecipe
from qgibbs.sampler.corrected import Corrected, Correction
from qgibbs.sampler.fused import Fused, FusedStep, dephasing_step
from qgibbs.sampler.heun import heun_step
from qgibbs.sampler.mixer import Sums, isometric_alpha
from qgibbs.sampler.passes import Passes
from qgibbs.sampler.step import Step
from qgibbs.sampler.twirled import twirled_step

_passes: WeakKeyDictionary[Neighbourhood, dict[tuple[int, Stepped], Passes]] = WeakKeyDictionary()


def passes_on(near: Neighbourhood, series: FittedFilter, formula: Simulator) -> Passes:
    """Recipes on the same grid share them, with the gates and the matrices that they have built."""
    key = series.nodes, stepped(formula, series.spacing)
    return _passes.setdefault(near, {}).setdefault(key, Passes(near.jump, *key))


class RandomTime(NamedTuple):
    """A twirl with its evolution. It is `two_sided` as in `twirled_step`."""

    twirl: Twirl
    tuning: Tuning
    two_sided: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class PassRecipe(LcuRecipe):
    """Of steps that are built from passes.

    Attributes:
        series: The filter of L at rate 1, whose grid the passes run over.
        sums: L at the rate, and K.
        random_times: Those that make it a step of a construction that resolves the energy.
        kernel_deviation: From the kernel of that construction.
    """

    series: FittedFilter
    sums: Sums
    random_times: tuple[RandomTime, ...]
    kernel_deviation: float | None

    @abstractmethod
    def _coherent_step(self, passes: Passes, near: Neighbourhood, source: Source) -> FusedStep:
        """Before any twirl."""

    def _flips(self, accepted: float) -> float:
        """The probability that a step applies a conserved jump, whose D is this multiple of I."""
        return min(1.0, accepted)

    @property
    def gain(self) -> float:
        return float(self.sums.accept.sum().real)

    def on_grid(self, formula: Simulator) -> Stepped:
        return stepped(formula, self.series.spacing)

    def step(self, near: Neighbourhood, source: Source) -> Step:
        if near.jump.oracle is not None:
            raise InputError("fused steps take Pauli sums as jumps, and no oracle; plan afresh")
        passes = passes_on(near, self.series, self.formula(near, source))
        if near.conserves_jump:
            at_zero = abs(evaluate(self.series.target, np.zeros(1))[0]) ** 2
            step = dephasing_step(passes, self._flips(self.rate * at_zero))
        else:
            step = self._coherent_step(passes, near, source)
        for twirl, tuning, two_sided in self.random_times:
            if two_sided or not near.conserves_jump:
                evolution = _under_register(source.simulator(tuning, near.part), twirl)
                step = twirled_step(step, evolution, twirl.probabilities, two_sided=two_sided)
        return step

    def parameters(self, steps: Sequence[Step]) -> dict[str, Any]:
        labels = math.prod(each.twirl.nodes for each in self.random_times)
        return super().parameters(steps) | {
            "series": "fitted",
            "nodes": self.series.nodes,
            "fused": True,
            "filter_deviation": self.series.deviation,
            "twirl_nodes": labels if labels > 1 else None,
            "kernel_deviation": self.kernel_deviation,
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class FusedRecipe(PassRecipe):
    """L and a corrected K₁. The recursion and the Taylor series share K₁; `reject` names either."""

    reject: str

    def _coherent_step(self, passes: Passes, near: Neighbourhood, source: Source) -> FusedStep:
        mixer = self.sums.mixer(passes.expansion)
        whole = Fused(passes, mixer, isometric_alpha(mixer.norm), self.series)
        return FusedStep.of(whole, near.jump.name)

    def parameters(self, steps: Sequence[Step]) -> dict[str, Any]:
        return super().parameters(steps) | {"reject": self.reject, "order": 1, "constants": "tuned"}


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoLevelRecipe(PassRecipe):
    """With the recursion's second level, K₂ = c − S⁻[V†V − mean]/c.

    Attributes:
        rough: V, on the middle times of the grid.
        outer_series, outer_tuning: That S⁻, and its evolution.
    """

    c: float
    rough: Sums
    mean: float
    outer_series: Series
    outer_tuning: Tuning

    def _coherent_step(self, passes: Passes, near: Neighbourhood, source: Source) -> FusedStep:
        mixer, of_rough = self.sums.mixer(passes.expansion), self.rough.mixer(passes.expansion)
        outer = _under_register(source.simulator(self.outer_tuning, near.part), self.outer_series)
        rough = Fused(replace(passes, nodes=len(self.rough.reject)), of_rough, of_rough.norm)
        second = Correction(rough, self.outer_series, outer, self.c, self.mean)
        alpha = isometric_alpha(math.hypot(mixer.norm, second.alpha))
        first = Fused(passes, mixer, math.sqrt(alpha**2 - second.alpha**2), self.series)
        return FusedStep.of(Corrected(first, second), near.jump.name, rejects=2)

    def parameters(self, steps: Sequence[Step]) -> dict[str, Any]:
        return super().parameters(steps) | {"reject": "recursive", "order": 2, "constants": "tuned"}


@dataclass(frozen=True, eq=False, kw_only=True)
class HeunRecipe(PassRecipe):
    """e^{rate·L} to second order. Its rate is a time."""

    parts = 6  # steps of the exact channel stand for e^{rate·L} in the budget, to about 2%

    def _flips(self, accepted: float) -> float:
        return -math.expm1(-2 * accepted) / 2

    def _coherent_step(self, passes: Passes, near: Neighbourhood, source: Source) -> FusedStep:
        return heun_step(passes, self.sums.mixer(passes.expansion), self.series, near.jump.name)

    def parameters(self, steps: Sequence[Step]) -> dict[str, Any]:
        return super().parameters(steps) | {"reject": "heun"}


def _under_register(formula: Simulator, grid: Twirl | Series) -> Stepped:
    return cast(Stepped, formula.under_register(grid.spacing, grid.nodes))
