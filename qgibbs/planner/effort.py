"""How long the planner may take to follow a system."""

import time
from dataclasses import dataclass, field

from qgibbs.planner import heuristics


@dataclass(frozen=True)
class Effort:
    """Without `verify`, forecasts alone decide what is done, so that plans are repeatable."""

    verify: bool
    time_limit: float
    progress: bool
    began: float = field(default_factory=time.monotonic)

    @property
    def seconds(self) -> float:
        """That one review may be forecast to take."""
        if self.verify:
            return max(0.0, self.time_limit - (time.monotonic() - self.began))
        return min(self.time_limit, heuristics.QUICK_SECONDS)
