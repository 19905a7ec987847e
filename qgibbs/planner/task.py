"""What the steps of any family have to achieve, and where they are tried."""

from dataclasses import dataclass, replace
from functools import cached_property

from qgibbs.planner.options import Options
from qgibbs.problem.probe import Probe
from qgibbs.recipes.exact import USUAL_DECAY
from qgibbs.verify.mixing import ExactMixing, measure_mixing
from qgibbs.verify.truncation import Truncation

TRUNCATION_ROOM = 1.3  # if a radius alone misses epsilon, other errors may add a little to that
BLOCK = 16  # sites that steps of the user's own radius are planned for, whatever n is


@dataclass(frozen=True, eq=False)
class Task:
    """`radius` is None if every step uses all of H."""

    options: Options
    truncation: Truncation
    radius: int | None
    leak_weight: float = 1.0

    @cached_property
    def probe(self) -> Probe:
        """Cut at the radius. The budget is measured on it."""
        probe = self.truncation.probe_at(self.radius)
        return probe if self.leak_weight == 1 else replace(probe, leak_weight=self.leak_weight)

    @cached_property
    def trial_probe(self) -> Probe:
        """The same, but with the user's own radius it stands for a block, whatever n is."""
        if None in (self.radius, self.options.radius):
            return self.probe
        most = BLOCK / self.probe.hamiltonian.num_qubits
        return replace(self.probe, copies=min(self.probe.copies, most))

    @cached_property
    def mixing(self) -> ExactMixing:
        tolerance = self.aim(USUAL_DECAY) / self.trial_probe.distance_scale
        return measure_mixing(self.trial_probe, self.truncation.construction, tolerance)

    def aim(self, decay: float) -> float:
        """What a trial must come within at this ‖D‖: epsilon, or about what the radius allows."""
        scale = self.trial_probe.distance_scale
        allowed = TRUNCATION_ROOM * scale * self.truncation.error(self.radius)
        unseen = scale * self.truncation.unseen(self.radius, decay)
        return max(self.options.aim, allowed) - unseen
