"""What can be told of steps that were built by hand, which cannot be tried on probes."""

import math
from dataclasses import dataclass
from functools import cached_property

from qgibbs import thresholds
from qgibbs.simulation.dense import OutOfWork
from qgibbs.verify.case import Case
from qgibbs.verify.finding import Finding, Imbalance
from qgibbs.verify.from_pieces import judged_on
from qgibbs.verify.imbalance import measure_imbalance
from qgibbs.verify.pieces import OnPiece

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
        return judged_on(self, on_piece, response * felt, self.imbalance.leak)
