"""After how many sweeps a chain should stop, where that is left open."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import suppress

from qgibbs import thresholds
from qgibbs.simulation.dense import STOP_RATIO, OutOfWork
from qgibbs.verify.case import Case
from qgibbs.verify.finding import Stop

_TIE = 1.05  # errors within this factor count as equal, and the fewer sweeps decide


def best_stop(case: Case, at: Callable[[int], Stop], least: int) -> tuple[Stop, Stop | None]:
    """The first from `least` on that is within the aim; or else the closest, and `Finding.left`.

    The distance can rest on a plateau before it falls again, so a chain is followed far.
    """
    if not case.goal.is_open:
        return at(case.sweeps), None
    aim, most = case.goal.aim, max(thresholds.MOST_SWEEPS * case.stride, 2 * case.sweeps)
    stops = [at(least)]
    with suppress(OutOfWork):
        while stops[-1].error > aim and stops[-1].sweeps < most and stops[-1].leak < 0.5:
            stops.append(at(min(most, math.ceil(STOP_RATIO * stops[-1].sweeps))))
    if stops[-1].error <= aim:
        between = range(stops[-2:][0].sweeps + 1, stops[-1].sweeps)
        found = bisect_left(between, True, key=lambda sweeps: at(sweeps).error <= aim)
        return at(between[found]) if found < len(between) else stops[-1], None

    closest = _TIE * min(each.error for each in stops)
    best = next(each for each in stops if each.error <= closest)
    floor = min(each.distance for each in stops)
    arrival = next(each for each in stops if each.distance <= floor + aim / 3)
    return best, arrival._replace(distance=floor) if floor < thresholds.HOPELESS else None


def settled(errors: Sequence[float], aim: float) -> int:
    """For steps with a floor, whose errors are given after each sweep from the first on.

    It is the sweeps after which the error stays within the aim, or else close to its end.
    """
    level = aim if errors[-1] <= aim else _TIE * errors[-1]
    return 2 + max((index for index, each in enumerate(errors) if each > level), default=-1)
