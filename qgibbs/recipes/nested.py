"""Steps in which each S is a sum over times of its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qgibbs.encodings import BlockEncoding
from qgibbs.errors import InputError
from qgibbs.filters import Series
from qgibbs.hamiltonians.structure import constant
from qgibbs.oracles.base import Evolution, Simulator
from qgibbs.oracles.source import Source
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.problem.probe import extremes
from qgibbs.problem.problem import Problem
from qgibbs.recipes.lcu import LcuRecipe
from qgibbs.sampler.reject import recursive_reject, taylor_reject
from qgibbs.sampler.resolve import Acceptance
from qgibbs.sampler.step import Step
from qgibbs.sampler.weak import coherent_term, weak_step

_MOST_WIDENING = 1.05  # of a spectrum; a polynomial for √ρ is wrong just beyond its interval


class EnergyRange(NamedTuple):
    """Where a polynomial for √ρ is accurate, without the constant term of H.

    Attributes:
        width: Of the widest spectrum of a neighbourhood that it was chosen for.
    """

    low: float
    high: float
    width: float


@dataclass(frozen=True, eq=False, kw_only=True)
class NestedRecipe(LcuRecipe):
    """The spacings of its grids are multiples of the finest.

    Attributes:
        acceptance: How a jump becomes L at rate 1.
        reject_series: For S⁻, or for the S of a coherent term. Some need only its grid.
        series_kind: As `compile` has it for `series`.
        energies: Only if the reject needs √ρ over all of the spectrum.
    """

    acceptance: Acceptance
    reject_series: Series
    series_kind: str
    energies: EnergyRange | None = None

    @property
    def gain(self) -> float:
        series = self.acceptance.filter
        assert isinstance(series, Series)
        return math.sqrt(self.rate) * float(series.coefficients.sum().real)

    def on_grid(self, formula: Simulator) -> Evolution:
        return formula.under_register(self.reject_series.spacing, self.reject_series.nodes)

    def steps(self, problem: Problem) -> Sequence[Step]:
        if self.energies is not None:
            _require_within(self.energies, problem.neighbourhoods(self.radius).distinct)
        return super().steps(problem)

    def parameters(self, steps: Sequence[Step]) -> dict[str, Any]:
        acceptance, construction = self.acceptance, self.construction
        return super().parameters(steps) | {
            "series": self.series_kind,
            "nodes": self.reject_series.nodes,
            "window_nodes": acceptance.filter.nodes if construction.resolution else None,
            "twirl_nodes": acceptance.twirl.nodes if acceptance.twirl else None,
            "kernel_deviation": None if construction.is_coherent else acceptance.deviation,
        }

    def _accept(self, near: Neighbourhood, formula: Simulator) -> BlockEncoding:
        """L at the rate."""
        return math.sqrt(self.rate) * self.acceptance.of(near.jump.encoding, formula)

    def _spectrum(self, formula: Simulator) -> tuple[float, float] | None:
        if self.energies is None:
            return None
        offset = constant(formula.hamiltonian)
        return self.energies.low + offset, self.energies.high + offset


@dataclass(frozen=True, eq=False, kw_only=True)
class RecursiveRecipe(NestedRecipe):
    """With the operators Kₖ. Its own attributes are the arguments of `recursive_reject`."""

    order: int
    centre: float
    constants: str
    closure: str | None
    amplified: bool
    error: float

    def step(self, near: Neighbourhood, source: Source) -> Step:
        formula = self.formula(near, source)
        accept = self._accept(near, formula)
        series, spectrum = self.reject_series, self._spectrum(formula)
        rejects = recursive_reject(
            accept, series, formula, error=self.error, spectrum=spectrum, **self._recursion
        )
        return Step(accept, tuple(rejects), near.jump.name)

    def parameters(self, steps: Sequence[Step]) -> dict[str, Any]:
        return super().parameters(steps) | {"reject": "recursive", **self._recursion}

    @property
    def _recursion(self) -> dict[str, Any]:
        names = "order", "centre", "constants", "closure", "amplified"
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True, eq=False, kw_only=True)
class TaylorRecipe(NestedRecipe):
    """With the series of K. Its own attributes are the arguments of `taylor_reject`."""

    order: int
    centre: float

    def step(self, near: Neighbourhood, source: Source) -> Step:
        formula, series = self.formula(near, source), self.reject_series
        accept = self._accept(near, formula)
        reject = taylor_reject(accept, series, formula, order=self.order, centre=self.centre)
        return Step(accept, (reject,), near.jump.name)

    def parameters(self, steps: Sequence[Step]) -> dict[str, Any]:
        own = {"reject": "taylor", "order": self.order, "centre": self.centre, "constants": "tuned"}
        return super().parameters(steps) | own


@dataclass(frozen=True, eq=False, kw_only=True)
class WeakRecipe(NestedRecipe):
    """e^{rate·L} to first order, by a weak measurement. Its rate is a time."""

    def step(self, near: Neighbourhood, source: Source) -> Step:
        formula = self.formula(near, source)
        balanced = self.acceptance.of(near.jump.encoding, formula)
        coherent = coherent_term(balanced, self.reject_series, formula)
        return weak_step(balanced, coherent, time=self.rate, jump=near.jump.name)

    def parameters(self, steps: Sequence[Step]) -> dict[str, Any]:
        own = {"reject": "weak-measurement", "kernel_deviation": self.acceptance.deviation}
        return super().parameters(steps) | own


def _require_within(energies: EnergyRange, neighbourhoods: Sequence[Neighbourhood]) -> None:
    parts = {id(near.hamiltonian): near.hamiltonian for near in neighbourhoods}
    width = max(high - low for low, high in map(extremes, parts.values()))
    if width > _MOST_WIDENING * energies.width + 1e-9:
        raise InputError(
            f"these steps have a polynomial for energies up to {energies.width:.3g}/beta apart, "
            f"and would see them {width:.3g}/beta apart; plan afresh"
        )
