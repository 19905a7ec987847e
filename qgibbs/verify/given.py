"""What can be told of steps that were built by hand, which cannot be tried on probes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from qgibbs import thresholds
from qgibbs.problem.ergodicity import check_ergodicity
from qgibbs.sampler.fused import Fused
from qgibbs.simulation.dense import OutOfWork
from qgibbs.verify.case import Case
from qgibbs.verify.finding import Finding, Imbalance
from qgibbs.verify.from_pieces import judged_on
from qgibbs.verify.imbalance import measure_imbalance
from qgibbs.verify.pieces import OnPiece
from qgibbs.verify.verdicts import Verdict

_USUAL_SWEEPS = 30  # for a forecast; trajectories need not go on once they have met


@dataclass(frozen=True, eq=False)
class GivenCase(Case):
    @cached_property
    def imbalance(self) -> Imbalance | None:
        return measure_imbalance(self)

    @cached_property
    def on_vectors(self) -> Finding:
        if self.imbalance is None:
            raise OutOfWork("the imbalance of the steps would take too long to measure")
        usual = min(self.sweeps, _USUAL_SWEEPS)
        on_piece = OnPiece(self.problem, self.goal, self.problem, self.chain.steps, usual)
        response = thresholds.RESPONSES[1] * math.sqrt(on_piece.slowness)
        felt = self.problem.target.felt(self.imbalance.squares)
        found = judged_on(self, on_piece, response * felt, self.imbalance.leak)
        if found.is_within and not self._are_ergodic:  # a conserved parity shows in no decay
            evidence = f"the jumps are not known to be ergodic; {found.evidence}"
            return replace(found, verdict=Verdict.UNKNOWN, evidence=evidence)
        return found

    @property
    def _are_ergodic(self) -> bool:
        """Only fused steps tell what their jumps are."""
        wholes = [step.dilation for step in self.chain.steps]
        jumps = [each.passes.jump for each in wholes if isinstance(each, Fused)]
        return bool(jumps and check_ergodicity(self.problem.terms, jumps)[0])
