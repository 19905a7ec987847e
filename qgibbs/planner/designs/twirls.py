"""The random times that turn a fused step into one of a construction that resolves the energy."""

import math
from collections.abc import Callable

import numpy as np

from qgibbs.filters.blurring import Blurring
from qgibbs.filters.resolving import Twirl, fit_twirl
from qgibbs.planner.task import Task

DEVIATION_PER_EPSILON = 2.5  # a kernel's distance from the one named changes only the speed
KERNEL_DEVIATIONS = (0.02, 0.1)  # less buys nothing; more would be another construction
NODES = (1, 2, 4, 8, 16, 32, 64)  # each time has Kraus operators of its own in every trial
SPANS = (1.5, 16, 18)  # the least and the most in standard deviations, and how many
TWIRL_SHARE = 0.45  # of a kernel's deviation; there may be two twirls, beside the filter


def allowed_deviation(epsilon: float) -> float:
    """Of a construction's kernel."""
    least, most = KERNEL_DEVIATIONS
    return min(most, max(least, DEVIATION_PER_EPSILON * epsilon))


def fewest_times(task: Task, blurring: Blurring) -> list[Twirl] | None:
    """The one-sided twirl, and any two-sided one. None if they need too many labels."""
    construction, band = task.mixing.construction, task.trial_probe.band
    allowed = TWIRL_SHARE * allowed_deviation(task.options.epsilon)
    twirls = [_shortest(blurring.twirl, blurring.length, allowed)]
    if not construction.is_local and (length := construction.twirl):
        twirls.append(_shortest(lambda *grid: fit_twirl(length, band, *grid), length, allowed))
    found = [each for each in twirls if each is not None]
    is_few = math.prod(each.nodes for each in found) <= NODES[-1]
    return found if found == twirls and is_few else None


def _shortest(fit: Callable[[float, int], Twirl], length: float, allowed: float) -> Twirl | None:
    for nodes in NODES:
        spans = np.geomspace(*SPANS).tolist() if nodes > 1 else [1.0]
        for span in spans:
            if (twirl := fit(span * length / nodes, nodes)).deviation <= allowed:
                return twirl
    return None
