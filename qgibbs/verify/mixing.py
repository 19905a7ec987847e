"""How the chain with exact steps converges on a probe, which no circuit can improve on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qgibbs import thresholds
from qgibbs.filters.constructions import Construction
from qgibbs.problem.probe import Probe
from qgibbs.recipes.exact import USUAL_DECAY, exact_steps, strength
from qgibbs.sampler.sweep import Channel
from qgibbs.simulation.dense import DenseFollower
from qgibbs.support.arrays import Matrix, trace_distance

_MOST_SWEEPS = thresholds.MOST_SWEEPS // 5  # leaves room for rates below the usual one
_RELAXATION_SWEEPS = 100  # a mixing rate is a mean over sweeps, so a slow chain can be cut short


@dataclass(frozen=True, eq=False)
class ExactMixing:
    """How the exact chain converges.

    Attributes:
        goal: The Gibbs state or, if the chain `stalls` short of it, the state that it stalls in.
        sweeps: How many it takes, at ‖D‖ = ½, to come within `tolerance` of the goal.
        strength: The largest ‖D‖ among the jumps at rate 1.
    """

    construction: Construction
    goal: Matrix
    stalls: bool
    tolerance: float
    sweeps: int
    strength: float

    @property
    def rate(self) -> float:
        """At which `sweeps` was measured."""
        return USUAL_DECAY / self.strength

    def sweeps_at(self, rate: float) -> float:
        return self.sweeps * USUAL_DECAY / (rate * self.strength)

    def horizon(self, rate: float) -> float:
        """About the sweeps that a chain needs to settle, also from a start near the goal."""
        return self.sweeps_at(rate) + 2 / (rate * self.strength)


def measure_mixing(probe: Probe, construction: Construction, tolerance: float) -> ExactMixing:
    gibbs, strongest = probe.reference.state, strength(probe.neighbourhoods, construction)
    states, stalls = [probe.start], True
    rate, most = USUAL_DECAY / strongest, _MOST_SWEEPS
    follower = DenseFollower.on(probe, exact_steps(probe.neighbourhoods, construction, rate))
    for _ in follower.each_sweep(most):
        change = trace_distance(state := follower.state, states[-1])
        states.append(state)
        stalls = probe.distance(state, gibbs) > thresholds.ARRIVED * tolerance
        # A channel never lengthens a difference, so no later sweep changes more than this one.
        if not stalls or change * most < tolerance / 100:
            break
    goal = states[-1] if stalls else gibbs
    needed = next(n for n, each in enumerate(states) if probe.distance(each, goal) <= tolerance)
    return ExactMixing(construction, goal, stalls, tolerance, needed, strongest)


def relaxation(probe: Probe, steps: Sequence[Channel]) -> float:
    """The share of its distance that a sweep takes from the maximally mixed state.

    That is where noise pushes the state, so this is the rate that noise competes with.
    """
    gibbs = probe.reference.state
    mixed = np.diag(np.full(len(gibbs), 1 / len(gibbs) + 0j))
    distances = [trace_distance(mixed, gibbs)]
    if distances[0] < 1e-9:
        return 1.0
    for now in DenseFollower(mixed, steps, probe.schedule).each_sweep(_RELAXATION_SWEEPS):
        distances.append(trace_distance(now.state, gibbs))
        if not distances[0] / 3 < distances[-1] < distances[-2]:
            break
    return max(0.0, distances[0] - distances[-1]) / sum(distances[:-1])


def settling(probe: Probe, steps: Sequence[Channel], rate: float, tolerance: float) -> int:
    """The sweeps after which a chain that relaxes at this rate is near its own fixed point."""
    previous = probe.start
    for now in DenseFollower.on(probe, steps).each_sweep(_MOST_SWEEPS):
        if trace_distance(now.state, previous) <= rate * tolerance / 2 + 1e-14:
            return now.sweeps - 1
        previous = now.state
    return _MOST_SWEEPS
