"""What the steps of any family have to achieve, and where they are tried."""

from dataclasses import dataclass
from functools import cached_property

from qgibbs.planner import heuristics
from qgibbs.planner.options import Options
from qgibbs.planner.probes.exact import ExactMixing, measure_mixing
from qgibbs.planner.probes.probe import Probe
from qgibbs.planner.probes.truncation import Truncation


@dataclass(frozen=True, eq=False)
class Task:
    """`radius` is None if every step uses all of H."""

    options: Options
    truncation: Truncation
    radius: int | None

    @cached_property
    def probe(self) -> Probe:
        """Tiled at the radius. The budget is measured on it."""
        return self.truncation.probe_at(self.radius)

    @cached_property
    def trial_probe(self) -> Probe:
        """The same, but with the user's own radius it stands for a block of fixed size."""
        is_free = None in (self.radius, self.options.radius)
        return self.probe if is_free else self.truncation.block(self.probe)

    @cached_property
    def mixing(self) -> ExactMixing:
        tolerance = self.aim(heuristics.USUAL_DECAY) / self.trial_probe.distance_scale
        return measure_mixing(self.trial_probe, self.truncation.construction, tolerance)

    def aim(self, decay: float) -> float:
        """What a trial must come within, after truncation at this ‖D‖ has had its share."""
        return self.truncation.aim(self.trial_probe, self.radius, self.options.target, decay)
