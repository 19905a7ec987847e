"""Nested steps in which nothing is fitted, so that their error has a proof."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from qgibbs.errors import InputError
from qgibbs.filters.kernel import KernelSeries
from qgibbs.filters.weights import s_minus
from qgibbs.oracles.base import Simulator
from qgibbs.oracles.source import Source, Tuning
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.recipes.recipe import Balanced
from qgibbs.sampler.centred import centred_rejects
from qgibbs.sampler.reweigh import reweigh
from qgibbs.sampler.step import Step

WHOLE_ORACLE = "your evolution oracle acts on the whole system; drop radius"


class KernelGrid(NamedTuple):
    """The numbers of a `KernelSeries` for S⁻, which has 2^bits nodes."""

    spacing: float
    bits: int
    start: float | None = None

    def series(self) -> KernelSeries:
        return KernelSeries(s_minus, self.spacing, 2**self.bits, self.start)


@dataclass(frozen=True, eq=False, kw_only=True)
class ProvedRecipe(Balanced):
    """One series and one evolution serve L and every level of `centred_rejects`.

    Attributes:
        evolution: As a plan names it.
    """

    grid: KernelGrid
    weights: tuple[float, ...]
    centres: tuple[float, ...]
    evolution: str
    tuning: Tuning

    @cached_property
    def series(self) -> KernelSeries:
        return self.grid.series()

    def formula(self, near: Neighbourhood, source: Source) -> Simulator:
        self.require_suitable(source)
        return source.simulator(self.tuning, near.part)

    def require_suitable(self, source: Source) -> None:
        """It may have been planned for another problem."""
        if source.is_users and self.radius is not None:
            raise InputError(WHOLE_ORACLE)
        if (self.tuning.step or 0) > source.max_step * (1 + 1e-9):
            raise InputError(
                "these steps would run your simulation for longer than its max_step; drop like, to "
                "plan afresh"
            )
        if self.evolution not in ((source.kind,) if source.is_users else ("trotter", "qsvt")):
            raise InputError(
                f"these steps were planned for an evolution of the kind {self.evolution}, and this "
                f"one is {source.kind}; give evolution= again, or plan afresh"
            )

    def step(self, near: Neighbourhood, source: Source) -> Step:
        formula = self.formula(near, source)
        accept = math.sqrt(self.rate) * reweigh(near.jump.encoding, self.series, formula)
        rejects = centred_rejects(accept, self.series, formula, self.weights, self.centres)
        return Step(accept, tuple(rejects), near.jump.name)

    def parameters(self, steps: Sequence[Step]) -> dict[str, Any]:
        formula = self.tuning.formula
        return {
            "series": "midpoint" if self.grid.start is None else "integral",
            "nodes": self.series.nodes,
            "reject": "recursive",
            "order": len(self.weights),
            "constants": "tuned",
            "evolution": self.evolution,
            "trotter_step": self.tuning.step,
            "trotter_order": formula and formula.order,
            "trotter_optimised": self.tuning.optimised,
            "evolution_error": self.tuning.error,
        }
