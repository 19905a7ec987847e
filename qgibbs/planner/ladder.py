"""The cheapest way to a draft's aim through rougher stages, searched on its probe.

Every balanced step has the same fixed point, so only the last sweeps have to be accurate.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

from qgibbs import thresholds
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Trial
from qgibbs.problem.probe import Probe
from qgibbs.recipes.chain import Chain
from qgibbs.sampler.sweep import Channel
from qgibbs.simulation.dense import COURSE_SHARE, STOP_RATIO, Course, OutOfWork, renormalised
from qgibbs.support.arrays import Matrix

RUNG_ROOM = 0.6  # of what the last steps' bias leaves of epsilon, that the rungs may leak
STILL_FALLING = 0.98  # of the least error so far, below which a stage still gains
LADDER_GAP, MOST_LADDERS = 1.3, 8  # between the errors of the ladders that are kept, and how many
LADDER_SLACK = 1.1  # on the least cost, within which the most accurate ladder is taken
_ROUNDING = 1e-12  # the leak of steps that have none


class Rung(Protocol):
    """Steps that a stage can have."""

    @property
    def name(self) -> str: ...

    @property
    def bare_chain(self) -> Chain:
        """On the system, with no earlier stages."""

    def channels(self, probe: Probe) -> Sequence[Channel]:
        """Of one sweep on a probe."""


class Climb(NamedTuple):
    """So many sweeps of a rung on the probe, and the system's error after them by its measure."""

    rung: Rung
    sweeps: int
    error: float


class Ladder(NamedTuple):
    """Stages, with their cost and the probe's state after them, from which any leak is missing."""

    climbs: tuple[Climb, ...]
    cost: float
    state: Matrix
    leak: float = 0.0


def cheapest_ladder(task: Task, trial: Trial[Any, Any], own: Rung, rungs: Iterable[Rung]) -> Ladder:
    """Its last climb is of the `own` steps. The `rungs` come roughest first.

    After each rung only those ladders are kept that no cheaper one matches in error.
    """
    search = _Search(task)
    ground = Ladder((), 0.0, task.trial_probe.start)
    course = search.course(ground, own)
    best, end = (search.extended(ground, own, course, x * trial.sweeps) for x in (1, 2))
    aim, kept = max(trial.aim, best.climbs[-1].error), [ground]
    # No budget counts on a leak being repaired, so it has to fit beside the own steps' bias.
    room = RUNG_ROOM * max(0.0, aim - end.climbs[-1].error + end.leak)
    for rung in rungs:
        feet = [ground] if rung.bare_chain.is_spread else kept  # cycles forget what came before
        ceiling = best.cost - search.price(own)
        stops = (x for foot in feet for x in search.stops(foot, rung, ceiling, room))
        kept = _frontier([*kept, *stops])
    # The reviews of a larger system may ask for more sweeps, which a little more accuracy saves.
    found, slack = [best], 1 if task.probe.is_whole else LADDER_SLACK
    for foot in kept:
        ceiling = slack * min(each.cost for each in found)
        if foot.climbs and (finished := search.finished(foot, own, aim, ceiling)):
            found.append(finished)
    ceiling = slack * min(each.cost for each in found)
    return min((x for x in found if x.cost <= ceiling), key=lambda each: each.climbs[-1].error)


class _Search:
    def __init__(self, task: Task) -> None:
        self._task, self._probe = task, task.trial_probe
        self._channels: dict[Rung, Sequence[Channel]] = {}

    def price(self, rung: Rung) -> float:
        """Of a sweep. One that has no CX still takes time."""
        return max(1.0, self._task.options.objective.gates(rung.bare_chain.sweep_counts))

    def course(self, foot: Ladder, rung: Rung) -> Course:
        if rung not in self._channels:
            self._channels[rung] = rung.channels(self._probe)
        tolerance = COURSE_SHARE * self._task.mixing.tolerance
        return Course(foot.state, self._channels[rung], self._probe.schedule, tolerance)

    def extended(self, foot: Ladder, rung: Rung, course: Course, sweeps: int) -> Ladder:
        probe, (state, leak) = self._probe, renormalised(after := course(sweeps))
        distance = probe.distance_scale * probe.distance(state, probe.reference.state)
        climb = Climb(rung, sweeps, distance + (leak := probe.leak_scale * leak))
        return Ladder((*foot.climbs, climb), foot.cost + sweeps * self.price(rung), after, leak)

    def stops(self, foot: Ladder, rung: Rung, ceiling: float, room: float) -> Iterator[Ladder]:
        """After ever more sweeps, until they cost or leak too much, or no longer gain."""
        course, sweeps, least, since = self.course(foot, rung), 1, math.inf, 1
        with suppress(OutOfWork):
            while foot.cost + sweeps * self.price(rung) < ceiling and sweeps <= 2 * since + 2:
                stop = self.extended(foot, rung, course, sweeps)
                if stop.leak > room + _ROUNDING:
                    return
                if (error := stop.climbs[-1].error) < STILL_FALLING * least:
                    least, since = error, sweeps
                    yield stop
                since = sweeps if error > thresholds.HOPELESS else since  # it can start out flat
                sweeps = math.ceil(STOP_RATIO * sweeps)

    def finished(self, foot: Ladder, own: Rung, aim: float, ceiling: float) -> Ladder | None:
        """With the fewest sweeps of the own steps that reach the aim, if that costs less."""
        most = math.ceil((ceiling - foot.cost) / self.price(own)) - 1
        course, below, sweeps = self.course(foot, own), 0, 1
        with suppress(OutOfWork):
            while below < most:
                if (stop := self.extended(foot, own, course, sweeps)).climbs[-1].error > aim:
                    below, sweeps = sweeps, min(most, math.ceil(STOP_RATIO * sweeps))
                elif sweeps > below + 1:
                    most, sweeps = sweeps, (below + sweeps) // 2
                else:
                    return stop
        return None


def _frontier(ladders: Iterable[Ladder]) -> list[Ladder]:
    """The most accurate, and then a few that are ever cheaper and rougher."""

    def error(ladder: Ladder) -> float:
        return ladder.climbs[-1].error if ladder.climbs else math.inf

    best, *others = sorted(ladders, key=error)
    kept = [best]
    for each in others:
        if each.cost < kept[-1].cost:
            is_close = len(kept) > 1 and error(each) < LADDER_GAP * error(kept[-2])
            kept[len(kept) - is_close :] = [each]
    return kept[:MOST_LADDERS]
