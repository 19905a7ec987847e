"""What the families of the `lcu` method share: they build their steps from oracles."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

from qgibbs.arrays import Matrix
from qgibbs.encodings.amplification import amplification_rounds
from qgibbs.errors import InputError
from qgibbs.planner import plan
from qgibbs.planner.designs.design import Design
from qgibbs.planner.family import Family
from qgibbs.planner.probes.exact import completed, exact_steps
from qgibbs.planner.probes.probe import Probe
from qgibbs.planner.trial import Candidate, R
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import KrausMap
from qgibbs.sampler.tiling import Tile

D = TypeVar("D", bound=Design)


@dataclass(frozen=True)
class Built(Generic[D, R]):
    """A candidate that knows its rounds of amplification, and its step for the widest tile."""

    candidate: Candidate[D, R]
    step: Step


class OracleFamily(Family[D, R]):
    @cached_property
    def widest(self) -> Tile:
        """Its step has the largest alpha, and stands for all in cost."""
        tiles = self.probe.tiling.tiles
        return max(tiles, key=lambda tile: (tile.jump.encoding.alpha, len(tile.hamiltonian)))

    def _build(self, candidate: Candidate[D, R]) -> Built[D, R] | None:
        try:
            step = self.step(candidate, self.widest, self.probe.source)
            return Built(replace(candidate, rounds=amplification_rounds(step.dilation.alpha)), step)
        except InputError as error:  # a series diverges at this rate, or a degree is too high
            self.refusals.append(error)
            return None

    def _priced(self, built: Built[D, R]) -> Candidate[D, R]:
        counts, objective = built.step.counts(), self.options.objective
        cost = objective.cost(objective.gates(counts), counts.qubits)
        return replace(built.candidate, step_cost=cost)

    @abstractmethod
    def _accept(self, design: D) -> plan.AcceptParameters: ...

    @abstractmethod
    def _reject(
        self, candidate: Candidate[D, R], steps: Sequence[Step]
    ) -> plan.RejectParameters: ...

    def parameters(self, candidate: Candidate[D, R], steps: Sequence[Step]) -> plan.StepParameters:
        tuning = candidate.design.tuning
        evolution = plan.EvolutionParameters(
            evolution=self.probe.source.kind,
            trotter_step=None if tuning.step is None else float(tuning.step),
            trotter_order=tuning.order,
            trotter_optimised=tuning.optimised,
            evolution_error=tuning.error,
            plain=self.options.plain,
        )
        return self._accept(candidate.design), self._reject(candidate, steps), evolution

    def stages(self, candidate: Candidate[D, R], probe: Probe) -> dict[str, list[KrausMap]]:
        evolved = candidate.design.effective_reference

        def with_series(tile: Tile) -> Matrix:
            size, step = 2**tile.hamiltonian.num_qubits, self.step(candidate, tile, probe.source)
            return completed(step.accept.matrix().reshape(-1, size, size), evolved(tile))

        return {
            "trotter": exact_steps(probe.tiling, self.mixing.construction, candidate.rate, evolved),
            "filter": probe.tiling.channels(with_series),
            **super().stages(candidate, probe),
        }
