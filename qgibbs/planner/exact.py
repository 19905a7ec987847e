"""The chain with exact filters and the exact K: what no circuit can improve on."""

import itertools
from dataclasses import dataclass

import numpy as np

from qgibbs.arrays import Matrix, dagger, trace_distance
from qgibbs.errors import InputError
from qgibbs.filters.weights import Filter
from qgibbs.planner.probe import Probe
from qgibbs.reference import Reference

MOST_SWEEPS = 5000
_HORIZON = MOST_SWEEPS // 5  # leaves room for rates below the one that is tried here
_DECAY = 0.5


def exact_steps(reference: Reference, probe: Probe, f: Filter, rate: float) -> list[Matrix]:
    steps = []
    for jump in probe.jumps:
        steps.append(completed(np.sqrt(rate) * reference.reweigh(jump.matrices(), f), reference))
    return steps


def completed(accept: Matrix, reference: Reference) -> Matrix:
    """The Kraus operators Lᵃ, along the first axis, with the exact K after them."""
    # A rough series can overshoot to ‖L‖ ≥ 1, where no K exists to compare it with.
    accept = accept / max(1.0, _norm(accept) / 0.99)
    return np.array([*accept, reference.reject((dagger(accept) @ accept).sum(axis=0))])


def _norm(operators: Matrix) -> float:
    """Of their dilation."""
    return float(np.linalg.norm(np.concatenate(list(operators)), 2))


@dataclass(frozen=True, eq=False)
class Mixing:
    """How the exact chain converges.

    Attributes:
        goal: The Gibbs state or, if the chain `stalls` short of it, the state that it stalls in.
        sweeps: How many it takes, at ‖D‖ = ½, to come within `tolerance` of the goal.
        strength: The largest ‖D‖ among the jumps at rate 1.
    """

    filter: Filter
    goal: Matrix
    stalls: bool
    tolerance: float
    sweeps: int
    strength: float

    @property
    def rate(self) -> float:
        """At which `sweeps` was measured."""
        return _DECAY / self.strength

    def sweeps_at(self, rate: float) -> float:
        return self.sweeps * _DECAY / (rate * self.strength)


def measure_mixing(probe: Probe, f: Filter, tolerance: float) -> Mixing:
    reference, gibbs = probe.reference, probe.reference.state
    strength = max(_norm(reference.reweigh(jump.matrices(), f)) for jump in probe.jumps) ** 2
    if strength < 1e-12 * max(_norm(jump.matrices()) for jump in probe.jumps) ** 2:
        raise InputError("the filter accepts none of the jumps' energy changes; widen it")
    rate = _DECAY / strength

    states, stalls = [probe.start], True
    chain = probe.sweeps(exact_steps(reference, probe, f, rate))
    for state, _ in itertools.islice(chain, _HORIZON):
        change = trace_distance(state, states[-1])
        states.append(state)
        stalls = trace_distance(state, gibbs) > 0.9 * tolerance
        # A channel never lengthens a difference, so no later sweep changes more than this one.
        if not stalls or change * _HORIZON < tolerance / 100:
            break
    goal = states[-1] if stalls else gibbs
    needed = next(n for n, each in enumerate(states) if trace_distance(each, goal) <= tolerance)
    return Mixing(f, goal, stalls, tolerance, needed, strength)
