"""Trying one chain on the probe."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from qgibbs import thresholds
from qgibbs.planner.task import Task
from qgibbs.recipes.recipe import Balanced
from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.dense import DenseFollower, SettlingFollower
from qgibbs.support.arrays import trace_distance

FAR_PATIENCE = 4  # times the exact chain's sweeps; a far trial can afford more
FAR_STOPS = 80  # at which a far trial looks at the state, before it bisects

D = TypeVar("D")
R = TypeVar("R", bound=Balanced)


@dataclass(frozen=True, eq=False)
class Candidate(Generic[D, R]):
    """A recipe that a family proposes, with the design and the level that it came from.

    Attributes:
        rounds: Of amplitude amplification.
        step_cost: By the objective. Only its ratios among competing candidates matter.
    """

    design: D
    recipe: R
    level: int = 1
    rounds: int = 1
    step_cost: float = 1

    @property
    def rate(self) -> float:
        return self.recipe.rate


@dataclass(frozen=True, eq=False)
class Trial(Generic[D, R]):
    """A candidate's outcome after `sweeps`, with errors scaled to the whole system.

    Attributes:
        outside: The last sweep at which the distance was above the `aim`.
        drift: A generous estimate of how far the distance would still fall.
    """

    candidate: Candidate[D, R]
    aim: float
    sweeps: int
    outside: int
    distance: float
    drift: float
    leak: float

    @property
    def recipe(self) -> R:
        return self.candidate.recipe

    @property
    def rate(self) -> float:
        return self.recipe.rate

    @property
    def error(self) -> float:
        """The gates' state is a mixture of the one measured and of whatever leaked."""
        return self.distance + self.leak

    @property
    def reaches(self) -> bool:
        return self.error <= self.aim

    @property
    def cost(self) -> float:
        return self.candidate.step_cost * self.sweeps


def follow(
    candidate: Candidate[D, R], steps: Sequence[KrausMap], task: Task, aim: float, ceiling: float
) -> Trial[D, R]:
    """Run the chain until it is within the aim to stay, or clearly will not be below `ceiling`."""
    probe, mixing = task.trial_probe, task.mixing
    horizon = mixing.horizon(candidate.rate)
    patience = min(thresholds.MOST_SWEEPS, math.ceil(thresholds.PATIENCE * horizon))

    previous, before, outside, arrival = probe.start, math.inf, 0, None
    for each in DenseFollower.on(probe, steps).each_sweep(patience):
        sweep, state, leak = each.sweeps, each.state, each.leak
        distance = probe.distance_scale * probe.distance(state, mixing.goal)
        if distance > aim:
            outside, arrival = sweep, None  # if it had arrived, it only passed by
        drift = max(0.0, before - distance) * horizon / 2
        now = Trial(candidate, aim, sweep, outside, distance, drift, probe.leak_scale * leak)
        if now.reaches:
            arrival = arrival or now
        if arrival:  # no later sweep moves the state further than this one did
            change = probe.distance_scale * trace_distance(state, previous)
            done = mixing.stalls or distance + change * (patience - sweep) <= aim
        else:  # at low temperature the distance starts out flat, which is no sign of the end
            settled = 4 * sweep > horizon and drift <= (now.error - aim) / 2
            done = settled or now.cost >= ceiling
        if done:
            break
        previous, before = state, distance
    return arrival or now


def follow_far(
    candidate: Candidate[D, R], steps: Sequence[KrausMap], task: Task, aim: float
) -> Trial[D, R]:
    """The same for very many small steps. If the chain never arrives, where it comes closest."""
    probe, mixing = task.trial_probe, task.mixing
    patience = math.ceil(FAR_PATIENCE * mixing.horizon(candidate.rate))
    follower = SettlingFollower(probe, steps, patience)

    def at(sweep: int) -> Trial[D, R]:
        state, leak = follower.after(sweep).state, follower.leak
        distance = probe.distance_scale * probe.distance(state, mixing.goal)
        return Trial(candidate, aim, sweep, 0, distance, 0.0, probe.leak_scale * leak)

    stride = math.ceil(patience / FAR_STOPS)
    stops = [at(sweep) for sweep in range(1, patience + stride, stride)]
    outside = max((each.sweeps for each in stops if each.distance > aim), default=0)
    staying = [each for each in stops if each.sweeps > outside or mixing.stalls] or stops[-1:]
    found = min(staying, key=lambda each: max(each.error, aim))
    if found.reaches:
        before = range(max(1, found.sweeps - stride), found.sweeps)
        found = at(before.start + bisect_left(before, True, key=lambda n: at(n).reaches))
    return replace(found, outside=min(outside, found.sweeps))
