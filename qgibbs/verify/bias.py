"""How far from the Gibbs state a system's chain ends, from the imbalance of its sweep.

The probe shows a part of that imbalance, and the bias that goes with it. The rest is measured on
the real neighbourhoods, and counts as much as the imbalance of a radius does on the probe.
"""

import math
from typing import NamedTuple, Self

from qgibbs import thresholds
from qgibbs.problem.target import Target
from qgibbs.verify.budget import OnProbe
from qgibbs.verify.finding import Imbalance


class Bias(NamedTuple):
    """Each is for the whole system, as its target feels it.

    Attributes:
        shown, seen: The bias and the imbalance that the probe shows.
        rest: The imbalance that it does not show.
        response: The bias for a unit of that.
        of_radius: The bias that the radius alone would give exact steps.
        leak: Of one sweep.
    """

    shown: float
    seen: float
    rest: float
    response: float
    of_radius: float
    leak: float

    @classmethod
    def of(cls, imbalance: Imbalance, on_probe: OnProbe, sweeps: int) -> Self:
        """`sweeps` are enough for the probe to settle."""
        probe, recipe, leak = on_probe.probe, on_probe.recipe, imbalance.leak
        scale, felt = math.sqrt(probe.counted), probe.target.felt(imbalance.squares)
        seen = scale * probe.target.felt(on_probe.squares)
        rest = math.sqrt(max(0.0, felt**2 - seen**2))
        response = on_probe.truncation.response(recipe.decay, recipe.rate)
        of_radius = on_probe.truncation.bias(recipe.radius, recipe.decay) or 0.0
        if probe.target is Target.LOCAL:  # a leak spoils only the sites near it
            leak *= min(1.0, thresholds.MARGIN / probe.copies)
        return cls(scale * on_probe.floor(sweeps), min(seen, felt), rest, response, of_radius, leak)

    @property
    def hidden(self) -> float:
        """How many times the probe's imbalance the system's is."""
        return math.hypot(self.seen, self.rest) / (self.seen or math.inf)

    def distance(self, slowness: float = 1.0) -> float:
        """With a margin. Errors can cancel on a probe, and add up for longer in a slow chain."""
        least = thresholds.RESPONSES[0] * math.sqrt(slowness)
        parts = max(self.shown, least * self.seen), max(self.response, least) * self.rest
        return thresholds.REGION_MARGIN * max(math.hypot(*parts), self.of_radius)

    def unseen(self, slowness: float = 1.0) -> float:
        """The part that following probes does not show."""
        return self.distance(slowness) - thresholds.REGION_MARGIN * self.shown
