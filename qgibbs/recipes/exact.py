"""The chain with exact filters and the exact K: what no circuit can improve on."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from qgibbs import thresholds
from qgibbs.errors import InputError
from qgibbs.filters.constructions import Construction
from qgibbs.problem.neighbourhoods import Neighbourhood, Neighbourhoods
from qgibbs.problem.probe import Probe
from qgibbs.problem.start import read_start
from qgibbs.reference import Reference
from qgibbs.reference.linear import weights
from qgibbs.reference.superoperator import Transitions
from qgibbs.sampler.sweep import KrausMap, sweeps
from qgibbs.support.arrays import Matrix, dagger, trace_distance

USUAL_DECAY = 0.5  # of the exact chain, whose sweeps are then scaled to other rates
MOST_EXACT_SWEEPS = thresholds.MOST_SWEEPS // 5  # leaves room for rates below the usual one
RELAXATION_SWEEPS = 100  # a mixing rate is a mean over sweeps, so a slow chain can be cut short
KERNEL_ERROR = 1e-5  # it changes how fast an exact chain mixes, and not where it ends

_references: WeakKeyDictionary[Neighbourhood, Reference] = WeakKeyDictionary()


def reference_of(near: Neighbourhood) -> Reference:
    if near not in _references:
        _references[near] = Reference(near.hamiltonian, beta=1)
    return _references[near]


def accepts(reference: Reference, jumps: Matrix, construction: Construction) -> Matrix:
    """The Kraus operators of the balanced jumps at rate 1, along the first axis."""
    basis = reference._basis
    if construction.is_coherent:
        return reference.reweigh(jumps, construction.filter)
    kernel = weights(construction, basis, KERNEL_ERROR)
    return basis.out_of(Transitions(kernel, basis.into(jumps)).kraus())


def exact_steps(
    neighbourhoods: Neighbourhoods,
    construction: Construction,
    rate: float,
    read: Callable[[Neighbourhood], Reference] = reference_of,
) -> list[KrausMap]:
    def kraus(near: Neighbourhood) -> Matrix:
        reference = read(near)
        accept = accepts(reference, near.jump.matrices(), construction)
        return completed(np.sqrt(rate) * accept, reference)

    return neighbourhoods.channels(kraus)


def strength(neighbourhoods: Neighbourhoods, construction: Construction) -> float:
    """The largest ‖D‖ at rate 1."""
    jumps = [(reference_of(near), near.jump.matrices()) for near in neighbourhoods.distinct]
    largest = max(_norm(accepts(reference, jump, construction)) for reference, jump in jumps) ** 2
    if largest < 1e-12 * max(_norm(jump) for _, jump in jumps) ** 2:
        raise InputError("the filter accepts none of the jumps' energy changes; widen it")
    return largest


def mean_decay(neighbourhoods: Neighbourhoods, construction: Construction) -> float:
    """The mean eigenvalue of D at rate 1."""
    balanced = (
        accepts(reference_of(x), x.jump.matrices(), construction) for x in neighbourhoods.distinct
    )
    return float(np.mean([np.linalg.norm(each) ** 2 / each.shape[-1] for each in balanced]))


def completed(accept: Matrix, reference: Reference) -> Matrix:
    """The Kraus operators Lᵃ, along the first axis, with the exact K after them."""
    # A rough series can overshoot to ‖L‖ ≥ 1, where no K exists to compare it with.
    accept = accept / max(1.0, _norm(accept) / 0.99)
    return np.array([*accept, reference.reject((dagger(accept) @ accept).sum(axis=0))])


def _norm(operators: Matrix) -> float:
    """Of their dilation."""
    return float(np.linalg.norm(np.concatenate(list(operators)), 2))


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
    rate, most = USUAL_DECAY / strongest, MOST_EXACT_SWEEPS
    chain = probe.sweeps(exact_steps(probe.neighbourhoods, construction, rate))
    for state, _ in itertools.islice(chain, most):
        change = trace_distance(state, states[-1])
        states.append(state)
        stalls = probe.distance(state, gibbs) > thresholds.ARRIVED * tolerance
        # A channel never lengthens a difference, so no later sweep changes more than this one.
        if not stalls or change * most < tolerance / 100:
            break
    goal = states[-1] if stalls else gibbs
    needed = next(n for n, each in enumerate(states) if probe.distance(each, goal) <= tolerance)
    return ExactMixing(construction, goal, stalls, tolerance, needed, strongest)


def relaxation(probe: Probe, steps: Sequence[KrausMap]) -> float:
    """The share of its distance that a sweep takes from the maximally mixed state.

    That is where noise pushes the state, so this is the rate that noise competes with.
    """
    gibbs = probe.reference.state
    mixed = read_start("mixed", probe.hamiltonian.num_qubits).density_matrix()
    distances = [trace_distance(mixed, gibbs)]
    if distances[0] < 1e-9:
        return 1.0
    chain = sweeps(mixed, steps, probe.schedule)
    for state, _ in itertools.islice(chain, RELAXATION_SWEEPS):
        distances.append(trace_distance(state, gibbs))
        if not distances[0] / 3 < distances[-1] < distances[-2]:
            break
    return max(0.0, distances[0] - distances[-1]) / sum(distances[:-1])


def settling(probe: Probe, steps: Sequence[KrausMap], rate: float, tolerance: float) -> int:
    """The sweeps after which a chain that relaxes at this rate is near its own fixed point."""
    previous, most = probe.start, MOST_EXACT_SWEEPS
    for sweep, (state, _) in zip(range(most), probe.sweeps(steps), strict=False):
        if trace_distance(state, previous) <= rate * tolerance / 2 + 1e-14:
            return sweep
        previous = state
    return most
