"""What can be told of steps that were built by hand, which cannot be tried on probes."""

import math
from dataclasses import dataclass
from functools import cached_property

from qgibbs import thresholds
from qgibbs.simulation.dense import OutOfWork
from qgibbs.verify.case import Case
from qgibbs.verify.finding import Finding, Imbalance
from qgibbs.verify.imbalance import measure_imbalance
from qgibbs.verify.pieces import OnPiece, judged_on

_USUAL_SWEEPS = 30  # for a forecast; trajectories need not go on once they have met


@dataclass(frozen=True, eq=False)
class GivenCase(Case):
    @cached_property
    def imbalance(self) -> Imbalance | None:
        return measure_imbalance(self)

    @cached_property
    def on_vectors(self) -> Finding:
        on_piece = OnPiece(self, self.problem, self.chain.steps, min(self.sweeps, _USUAL_SWEEPS))
        if self.imbalance is None or on_piece.batches < thresholds.FEWEST_BATCHES:
            raise OutOfWork("the steps would take too long on state vectors")
        response = thresholds.RESPONSES[1] * math.sqrt(on_piece.slowness)
        felt = self.problem.target.felt(self.imbalance.squares)
        return judged_on(on_piece, response * felt, self.imbalance.leak)
