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
from qgibbs.problem.problem import Problem
from qgibbs.recipes.recipe import Balanced
from qgibbs.sampler.centred import centred_rejects
from qgibbs.sampler.reweigh import reweigh
from qgibbs.sampler.step import Step
from qgibbs.support.limits import require_memory

WHOLE_ORACLE = "your evolution oracle acts on the whole system; drop radius"
_BYTES_PER_LEVEL, _BYTES_PER_QUBIT, _BYTES_PER_TERM = 250_000, 330, 6000  # of routines, as measured
TO_SHRINK = "lower beta, raise step_error, or take a smaller system"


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
        return source.simulator(self.tuning, near.part)

    def require_suitable(self, problem: Problem) -> None:
        """It may have been planned for another."""
        source = problem.source
        if source.is_users and self.radius is not None:
            raise InputError(WHOLE_ORACLE)
        if (self.tuning.step or 0) > source.max_step * (1 + 1e-9):
            raise InputError(
                "these steps would run your simulation for longer than its max_step; drop like, to "
                "plan afresh"
            )
        if self.evolution == "qsvt" and problem.space.sector is not None:
            raise InputError(
                "these steps are qubitized, and only product formulas keep the number of "
                "particles; drop like, to plan afresh"
            )
        if self.evolution not in ((source.kind,) if source.is_users else ("trotter", "qsvt")):
            raise InputError(
                f"these steps were planned for an evolution of the kind {self.evolution}, and this "
                f"one is {source.kind}; give evolution= again, or plan afresh"
            )

    def steps(self, problem: Problem) -> Sequence[Step]:
        self.require_suitable(problem)
        require_room(problem.neighbourhoods(self.radius).distinct, len(self.weights))
        return super().steps(problem)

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


def require_room(nears: Sequence[Neighbourhood], order: int) -> None:
    """To count their steps. Those with equal terms share their evolutions."""
    terms = sum({id(each.hamiltonian): len(each.hamiltonian) for each in nears}.values())
    qubits = sum(each.hamiltonian.num_qubits for each in nears)
    needed = order * (_BYTES_PER_LEVEL * len(nears) + _BYTES_PER_QUBIT * qubits)
    task = f"counting {len(nears):,} different steps"
    require_memory(needed + _BYTES_PER_TERM * terms, task, TO_SHRINK)
