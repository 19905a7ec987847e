"""The cheapest way to a trial's aim through rougher stages, searched on its probe.

Every balanced step has the same fixed point, so only the last sweeps have to be accurate.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from qgibbs import thresholds
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Trial
from qgibbs.recipes.chain import Chain, ChainStage
from qgibbs.simulation.dense import SKIPPING_SHARE, STOP_RATIO, OutOfWork, SkippingFollower
from qgibbs.support.arrays import Matrix

_LEAK_ROOM = 0.6  # of what the last steps' bias leaves of epsilon, that earlier ones may leak
_STILL_FALLING = 0.98  # of the least error so far, below which a stage still gains
_GAP, _MOST_KEPT = 1.3, 8  # between the errors of the sequences that are kept, and how many
_SLACK = 1.1  # on the least cost, within which the most accurate sequence is taken
_ROUNDING = 1e-12  # the leak of steps that have none


class Stages(NamedTuple):
    """A sequence of them on the probe, with its cost and what it leaves.

    Attributes:
        kept: The probe's state, from which any leak is missing.
        error, leak: Scaled to the system.
    """

    stages: tuple[ChainStage, ...]
    cost: float
    kept: Matrix
    error: float = math.inf
    leak: float = 0.0


def cheapest_stages(
    task: Task, trial: Trial[Any, Any], own: Chain, rougher: Iterable[Chain]
) -> Stages:
    """The last is of the trial's `own` steps. Those that it may choose from come roughest first.

    After each of those, only the sequences are kept that no cheaper one matches in error.
    """
    search = _Search(task)
    empty = Stages((), 0.0, task.trial_probe.start)
    follower = search.follower(empty, own)
    cold, end = (search.extended(empty, own, follower, x * trial.sweeps) for x in (1, 2))
    aim, kept = max(trial.aim, cold.error), [empty]
    # No budget counts on a leak being repaired, so it has to fit beside the own steps' bias.
    room = _LEAK_ROOM * max(0.0, aim - end.error + end.leak)
    for chain in rougher:
        befores = [empty] if chain.is_spread else kept  # cycles forget what came before
        ceiling = cold.cost - search.price(own)
        stops = (x for before in befores for x in search.stops(before, chain, ceiling, room))
        kept = _frontier([*kept, *stops])
    # Verifying a larger system may ask for more sweeps, which a little more accuracy saves.
    found, slack = [cold], 1 if task.probe.is_whole else _SLACK
    for before in kept:
        ceiling = slack * min(each.cost for each in found)
        if before.stages and (finished := search.finished(before, own, aim, ceiling)):
            found.append(finished)
    ceiling = slack * min(each.cost for each in found)
    return min((x for x in found if x.cost <= ceiling), key=lambda each: each.error)


class _Search:
    def __init__(self, task: Task) -> None:
        self._task, self._probe = task, task.trial_probe
        self._channels = cache(lambda chain: chain.on_probe(task.truncation.problem, self._probe))

    def price(self, chain: Chain) -> float:
        """Of a sweep. One that has no CX still takes time."""
        return max(1.0, self._task.options.objective.gates(chain.sweep_counts))

    def follower(self, before: Stages, chain: Chain) -> SkippingFollower:
        steps, tolerance = self._channels(chain), SKIPPING_SHARE * self._task.mixing.tolerance
        return SkippingFollower(before.kept, steps, self._probe.schedule, tolerance=tolerance)

    def extended(
        self, before: Stages, chain: Chain, follower: SkippingFollower, sweeps: int
    ) -> Stages:
        probe, ended = self._probe, follower.after(sweeps)
        stages, cost = (
            (*before.stages, ChainStage(chain, sweeps)),
            before.cost + sweeps * self.price(chain),
        )
        error = probe.error(ended.state, ended.leak)
        return Stages(stages, cost, ended.kept, error, probe.leak_scale * ended.leak)

    def stops(self, before: Stages, chain: Chain, ceiling: float, room: float) -> Iterator[Stages]:
        """After ever more sweeps, until they cost or leak too much, or no longer gain."""
        follower, sweeps, least, since = self.follower(before, chain), 1, math.inf, 1
        with suppress(OutOfWork):
            while before.cost + sweeps * self.price(chain) < ceiling and sweeps <= 2 * since + 2:
                stop = self.extended(before, chain, follower, sweeps)
                if stop.leak > room + _ROUNDING:
                    return
                if stop.error < _STILL_FALLING * least:
                    least, since = stop.error, sweeps
                    yield stop
                if stop.error > thresholds.HOPELESS:  # the distance can start out flat
                    since = sweeps
                sweeps = math.ceil(STOP_RATIO * sweeps)

    def finished(self, before: Stages, own: Chain, aim: float, ceiling: float) -> Stages | None:
        """With the fewest sweeps of the own steps that reach the aim, if that costs less."""
        most = math.ceil((ceiling - before.cost) / self.price(own)) - 1
        follower, below, sweeps = self.follower(before, own), 0, 1
        with suppress(OutOfWork):
            while below < most:
                if (stop := self.extended(before, own, follower, sweeps)).error > aim:
                    below, sweeps = sweeps, min(most, math.ceil(STOP_RATIO * sweeps))
                elif sweeps > below + 1:
                    most, sweeps = sweeps, (below + sweeps) // 2
                else:
                    return stop
        return None


def _frontier(sequences: Iterable[Stages]) -> list[Stages]:
    """The most accurate, and then a few that are ever cheaper and rougher."""
    best, *others = sorted(sequences, key=lambda each: each.error)
    kept = [best]
    for each in others:
        if each.cost < kept[-1].cost:
            if len(kept) > 1 and each.error < _GAP * kept[-2].error:
                kept.pop()  # this one is cheaper, and hardly rougher
            kept.append(each)
    return kept[:_MOST_KEPT]
