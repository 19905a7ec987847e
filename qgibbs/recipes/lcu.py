"""What the recipes of the `lcu` method share: they build their steps from oracles."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qgibbs.errors import InputError
from qgibbs.oracles.base import Evolution, Simulator
from qgibbs.oracles.source import Source, Tuning
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.problem.probe import Probe
from qgibbs.recipes.exact import completed, exact_steps
from qgibbs.recipes.recipe import Balanced
from qgibbs.reference import Reference
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import KrausMap
from qgibbs.support.arrays import Matrix


@dataclass(frozen=True, eq=False, kw_only=True)
class LcuRecipe(Balanced):
    """Its `tuning` is for one kind of oracle, which `evolution` and `plain` name as a plan does."""

    evolution: str
    plain: bool
    tuning: Tuning

    @abstractmethod
    def on_grid(self, formula: Simulator) -> Evolution:
        """The evolution over its grid of times."""

    def formula(self, near: Neighbourhood, source: Source) -> Simulator:
        if source.kind != self.evolution:
            raise InputError(
                f"these steps were planned for an evolution of the kind {self.evolution}, and this "
                f"one is {source.kind}; give evolution= again, or plan afresh"
            )
        return source.simulator(self.tuning, near.part)

    def parameters(self, steps: Sequence[Step]) -> dict[str, Any]:
        tuning = self.tuning
        return {
            "evolution": self.evolution,
            "trotter_step": None if tuning.step is None else float(tuning.step),
            "trotter_order": tuning.order,
            "trotter_optimised": tuning.optimised,
            "evolution_error": tuning.error,
            "plain": self.plain,
        }

    def approximations(self, probe: Probe) -> dict[str, list[KrausMap]]:
        def evolved(near: Neighbourhood) -> Reference:
            """The exact maps for the Hamiltonian that the oracle really evolves."""
            evolution = self.on_grid(self.formula(near, probe.source))
            return Reference(evolution._effective_hamiltonian(), beta=1)

        def with_series(near: Neighbourhood) -> Matrix:
            accept = self.step(near, probe.source).accept._matrix_in(near.sector)
            size = accept.shape[1]
            return completed(accept.reshape(-1, size, size) / self.parts**0.5, evolved(near))

        neighbourhoods, rate = probe.neighbourhoods, self.rate / self.parts
        return {
            "trotter": self.in_parts(exact_steps(neighbourhoods, self.construction, rate, evolved)),
            "filter": self.in_parts(neighbourhoods.channels(with_series)),
            **super().approximations(probe),
        }
