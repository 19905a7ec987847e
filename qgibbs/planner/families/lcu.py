"""What the families of the `lcu` method share: they build their steps from oracles."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from qgibbs.encodings.amplification import amplification_rounds
from qgibbs.errors import Infeasible, refusals_as_infeasible
from qgibbs.planner.family import Family
from qgibbs.planner.options import Options
from qgibbs.planner.trial import Candidate, D, R
from qgibbs.problem.neighbourhoods import Neighbourhood

RATE_RATIO = 0.85  # of a grid of rates, which then wastes at most 15% of the sweeps
LOWEST_RATE_RATIO = 0.4  # of one trial's rate to the last, as errors do not extrapolate further


class LcuFamily(Family[D, R]):
    @classmethod
    def require(cls, options: Options) -> None:
        """They build every construction."""

    def fields(self, rate: float) -> dict[str, Any]:
        oracle = {"evolution": self.probe.source.kind, "plain": self.options.plain}
        return super().fields(rate) | oracle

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
                step = candidate.recipe.step(self.widest, self.probe.source)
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
