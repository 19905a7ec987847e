"""After how many sweeps a chain should stop."""

import math
from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from qgibbs import thresholds
from qgibbs.planner.draft import Draft, Tightening
from qgibbs.planner.reviews.finding import tightening
from qgibbs.recipes.bath.tuning import CLOSE_STOP
from qgibbs.simulation.dense import STOP_RATIO, OutOfWork


class Stop(NamedTuple):
    sweeps: int
    distance: float
    leak: float

    @property
    def error(self) -> float:
        return min(1.0, self.distance + self.leak)


def best_stop(
    draft: Draft, at: Callable[[int], Stop], least: int
) -> tuple[Stop, Tightening | None]:
    """The first from `least` on that is within the aim; or else the closest, and a tightening.

    The distance can rest on a plateau before it falls again, so a chain is followed far.
    """
    aim, most = draft.options.aim, max(thresholds.MOST_SWEEPS * draft.stride, 2 * draft.sweeps)
    stops = [at(least)]
    with suppress(OutOfWork):
        while stops[-1].error > aim and stops[-1].sweeps < most and stops[-1].leak < 0.5:
            stops.append(at(min(most, math.ceil(STOP_RATIO * stops[-1].sweeps))))
    if stops[-1].error <= aim:
        between = range(stops[-2:][0].sweeps + 1, stops[-1].sweeps)
        found = bisect_left(between, True, key=lambda sweeps: at(sweeps).error <= aim)
        return at(between[found]) if found < len(between) else stops[-1], None

    closest = CLOSE_STOP * min(each.error for each in stops)
    best = next(each for each in stops if each.error <= closest)
    floor = min(each.distance for each in stops)
    arrival = next(each for each in stops if each.distance <= floor + aim / 3)
    return best, tightening(draft, floor, arrival.leak) if floor < thresholds.HOPELESS else None
