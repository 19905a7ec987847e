"""What the families of the `lcu` method share: they build their steps from oracles."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from qgibbs.encodings.amplification import amplification_rounds
from qgibbs.errors import Infeasible, refusals_as_infeasible
from qgibbs.planner.designs.design import Design
from qgibbs.planner.family import Family
from qgibbs.planner.options import Options
from qgibbs.planner.trial import Candidate, R
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.problem.probe import Probe
from qgibbs.recipes import plan
from qgibbs.recipes.exact import completed, exact_steps
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import KrausMap
from qgibbs.support.arrays import Matrix

LOWEST_RATE_RATIO = 0.4  # of one trial's rate to the last, as errors do not extrapolate further

D = TypeVar("D", bound=Design)


class LcuFamily(Family[D, R]):
    @classmethod
    def require(cls, options: Options) -> None:
        """They build every construction."""

    @cached_property
    def widest(self) -> Neighbourhood:
        """Its step has the largest alpha, and stands for all in cost."""
        distinct = self.probe.neighbourhoods.distinct
        return max(distinct, key=lambda near: (near.jump.encoding.alpha, len(near.hamiltonian)))

    def _built(
        self, candidate: Candidate[D, R], rounds: range | None = None, *, priced: bool = True
    ) -> Candidate[D, R] | None:
        """With its rounds of amplification and its cost. None if it needs other `rounds`."""
        try:
            with refusals_as_infeasible():
                step = self.step(candidate, self.widest, self.probe.source)
                candidate = replace(candidate, rounds=amplification_rounds(step.dilation.alpha))
        except Infeasible as error:  # a series diverges at this rate, or a degree is too high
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

        def with_series(near: Neighbourhood) -> Matrix:
            size, step = 2**near.hamiltonian.num_qubits, self.step(candidate, near, probe.source)
            accept = step.accept.matrix().reshape(-1, size, size) / self.parts**0.5
            return completed(accept, evolved(near))

        rate, construction = candidate.rate / self.parts, self.mixing.construction
        return {
            "trotter": self.in_parts(
                exact_steps(probe.neighbourhoods, construction, rate, evolved)
            ),
            "filter": self.in_parts(probe.neighbourhoods.channels(with_series)),
            **super().stages(candidate, probe),
        }
