"""How long the planner may take to follow a system."""

from dataclasses import dataclass

from qgibbs import thresholds


@dataclass(frozen=True)
class Effort:
    """Forecasts alone decide what is done, and never the clock, so that plans are repeatable."""

    verify: bool
    time_limit: float
    progress: bool

    @property
    def seconds(self) -> float:
        """That one review may be forecast to take."""
        return self.time_limit if self.verify else thresholds.QUICK_SECONDS
