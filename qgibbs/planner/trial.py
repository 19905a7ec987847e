"""Trying one chain on the probe."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

from qgibbs.arrays import trace_distance
from qgibbs.planner.exact import MOST_SWEEPS, ExactMixing
from qgibbs.planner.probe import Probe
from qgibbs.sampler.sweep import KrausMap

_STOPS = 80


class Proposal(Protocol):
    @property
    def rate(self) -> float: ...

    @property
    def step_cost(self) -> int: ...

    def channels(self, probe: Probe) -> list[KrausMap]: ...


P = TypeVar("P", bound=Proposal)


@dataclass(frozen=True, eq=False)
class Trial(Generic[P]):
    """A candidate's outcome after `sweeps`, with errors scaled to the whole system.

    Attributes:
        outside: The last sweep at which the distance was above epsilon.
        drift: A generous estimate of how far the distance would still fall.
    """

    candidate: P
    sweeps: int
    outside: int
    distance: float
    drift: float
    leak: float

    @property
    def rate(self) -> float:
        return self.candidate.rate

    @property
    def error(self) -> float:
        """The gates' state is a mixture of the one measured and of whatever leaked."""
        return self.distance + self.leak

    @property
    def cost(self) -> int:
        return self.candidate.step_cost * self.sweeps


def follow(
    candidate: P, probe: Probe, mixing: ExactMixing, epsilon: float, ceiling: float
) -> Trial[P]:
    """Run the chain until it is within epsilon to stay, or clearly will not be below `ceiling`."""
    steps, horizon = candidate.channels(probe), mixing.horizon(candidate.rate)
    patience = min(MOST_SWEEPS, math.ceil(3 * horizon))

    previous, before, outside, arrival = probe.start, math.inf, 0, None
    for sweep, (state, leak) in enumerate(probe.sweeps(steps), start=1):
        distance = probe.distance_scale * trace_distance(state, mixing.goal)
        if distance > epsilon:
            outside, arrival = sweep, None  # if it had arrived, it only passed by
        drift = max(0.0, before - distance) * horizon / 2
        now = Trial(candidate, sweep, outside, distance, drift, probe.leak_scale * leak)
        if now.error <= epsilon:
            arrival = arrival or now
        if arrival:  # no later sweep moves the state further than this one did
            change = probe.distance_scale * trace_distance(state, previous)
            done = mixing.stalls or distance + change * (patience - sweep) <= epsilon
        else:  # at low temperature the distance starts out flat, which is no sign of the end
            settled = 4 * sweep > horizon and drift <= (now.error - epsilon) / 2
            done = settled or now.cost >= ceiling
        if done or sweep >= patience:
            break
        previous, before = state, distance
    return arrival or now


def follow_far(
    candidate: P, probe: Probe, mixing: ExactMixing, epsilon: float, ceiling: float
) -> Trial[P]:
    """The same for very many small steps. If the chain never arrives, where it comes closest."""
    patience = math.ceil(4 * mixing.horizon(candidate.rate))
    after = probe.skipping(candidate.channels(probe), patience)

    def at(sweep: int) -> Trial[P]:
        state, leak = after(sweep)
        distance = probe.distance_scale * trace_distance(state, mixing.goal)
        return Trial(candidate, sweep, 0, distance, 0.0, probe.leak_scale * leak)

    stride = math.ceil(patience / _STOPS)
    stops = [at(sweep) for sweep in range(1, patience + stride, stride)]
    outside = max((each.sweeps for each in stops if each.distance > epsilon), default=0)
    staying = [each for each in stops if each.sweeps > outside or mixing.stalls] or stops[-1:]
    found = min(staying, key=lambda each: max(each.error, epsilon))
    if found.error <= epsilon:
        before = range(max(1, found.sweeps - stride), found.sweeps)
        found = at(before.start + bisect_left(before, True, key=lambda n: at(n).error <= epsilon))
    return replace(found, outside=min(outside, found.sweeps))
