"""How far from the Gibbs state a system's chain ends, from the imbalance of its sweep.

The imbalance is measured on the real neighbourhoods, and the probe shows how much distance goes
with a unit of it. That differs for a radius and for the steps' other errors, so each has its own.
"""

import math
from typing import NamedTuple, Self

from qgibbs import thresholds
from qgibbs.problem.target import Target
from qgibbs.verify.budget import OnProbe
from qgibbs.verify.finding import Imbalance
from qgibbs.verify.truncation import CutOff


class Bias(NamedTuple):
    """All is as the target feels it.

    Attributes:
        shown: What the probe alone makes of the bias, scaled to the system.
        response: The distance for a unit of imbalance on the probe.
        inner: The imbalance that is not the radius's.
        of_radius: The bias that is.
        leak: Of one sweep.
    """

    shown: float
    response: float
    inner: float
    of_radius: float
    leak: float

    @classmethod
    def of(cls, imbalance: Imbalance, on_probe: OnProbe, sweeps: int) -> Self:
        """`sweeps` are enough for the probe to settle."""
        probe, recipe = on_probe.probe, on_probe.recipe
        floor, on_it = on_probe.floor(sweeps), probe.target.felt(on_probe.squares)
        felt, cut = probe.target.felt(imbalance.squares), CutOff(0.0, 0.0)
        if recipe.radius is not None:
            cut = on_probe.truncation.measured(recipe.radius, recipe.decay, recipe.rate) or cut
        share = min(1.0, felt / cut.imbalance) if cut.imbalance else 0.0
        inner = math.sqrt(max(0.0, felt**2 - cut.imbalance**2))
        shown, leak = floor * math.sqrt(probe.counted), imbalance.leak
        if probe.target is Target.LOCAL:  # a leak spoils only the sites near it
            leak *= min(1.0, thresholds.MARGIN / probe.copies)
        return cls(shown, floor / max(on_it, 1e-12), inner, share * cut.bias, leak)

    def distance(self, slowness: float = 1.0) -> float:
        """With a margin. Errors can cancel on a probe, and add up for longer in a slow chain."""
        response = max(self.response, thresholds.RESPONSES[0] * math.sqrt(slowness))
        return thresholds.REGION_MARGIN * math.hypot(response * self.inner, self.of_radius)

    def unseen(self, slowness: float = 1.0) -> float:
        """The part that following probes does not show."""
        return max(0.0, self.distance(slowness) - thresholds.REGION_MARGIN * self.shown)
