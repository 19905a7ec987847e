"""What the families of the `lcu` method share: they build their steps from oracles."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from qgibbs.arrays import Matrix
from qgibbs.encodings.amplification import amplification_rounds
from qgibbs.errors import InputError
from qgibbs.planner import plan
from qgibbs.planner.designs.design import Design
from qgibbs.planner.family import Family
from qgibbs.planner.options import Options
from qgibbs.planner.probes.exact import completed, exact_steps
from qgibbs.planner.probes.probe import Probe
from qgibbs.planner.trial import Candidate, R
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import KrausMap
from qgibbs.sampler.tiling import Tile

D = TypeVar("D", bound=Design)


class LcuFamily(Family[D, R]):
    @classmethod
    def require(cls, options: Options) -> None:
        """They build every construction."""

    @cached_property
    def widest(self) -> Tile:
        """Its step has the largest alpha, and stands for all in cost."""
        tiles = self.probe.tiling.tiles
        return max(tiles, key=lambda tile: (tile.jump.encoding.alpha, len(tile.hamiltonian)))

    def _built(
        self, candidate: Candidate[D, R], rounds: range | None = None, *, priced: bool = True
    ) -> Candidate[D, R] | None:
        """With its rounds of amplification and its cost. None if it needs other `rounds`."""
        try:
            step = self.step(candidate, self.widest, self.probe.source)
            candidate = replace(candidate, rounds=amplification_rounds(step.dilation.alpha))
        except InputError as error:  # a series diverges at this rate, or a degree is too high
            self.refusals.append(error)
            return None
        if rounds is not None and candidate.rounds not in rounds:
            return None
        if not priced:
            return candidate
        counts, objective = step.counts(), self.options.objective
        return replace(candidate, step_cost=objective.cost(objective.gates(counts), counts.qubits))

    @abstractmethod
    def _of_accept(self, design: D) -> plan.AcceptParameters: ...

    @abstractmethod
    def _of_reject(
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
        return self._of_accept(candidate.design), self._of_reject(candidate, steps), evolution

    def stages(self, candidate: Candidate[D, R], probe: Probe) -> dict[str, list[KrausMap]]:
        evolved = candidate.design.effective_reference

        def with_series(tile: Tile) -> Matrix:
            size, step = 2**tile.hamiltonian.num_qubits, self.step(candidate, tile, probe.source)
            accept = step.accept.matrix().reshape(-1, size, size) / self.parts**0.5
            return completed(accept, evolved(tile))

        rate, construction = candidate.rate / self.parts, self.mixing.construction
        return {
            "trotter": self.in_parts(exact_steps(probe.tiling, construction, rate, evolved)),
            "filter": self.in_parts(probe.tiling.channels(with_series)),
            **super().stages(candidate, probe),
        }
