"""The bias, the noise and the memory of a chain's readings, from probes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from qgibbs import thresholds
from qgibbs.hamiltonians.sector import matrix_in
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem, weight_of
from qgibbs.problem.regions import covering
from qgibbs.problem.target import Target
from qgibbs.recipes.plan import Plan
from qgibbs.recipes.readout import Questions, Readout
from qgibbs.recipes.recipe import Balanced
from qgibbs.simulation.mpdo.thermal import swing
from qgibbs.simulation.stationary import stationary
from qgibbs.simulation.thermodynamics import LARGEST_VECTORS
from qgibbs.support.arrays import Reals

# A bell curve that moves by one standard deviation moves by the inverse of this in trace distance.
SHIFT_PER_DISTANCE = math.sqrt(2 * math.pi)
_MOST_PROBES = 5  # of each sort; one takes about half a second


class ReadoutForecast(NamedTuple):
    """For each observable. `variances` and `memories` are as in `Stationary`.

    Attributes:
        biases: How far the mean reading is from the Gibbs value, with an allowance for the leak.
        basis: ``"computed"`` if the probe is the whole system, and else ``"extrapolated"``.
    """

    biases: Reals
    variances: Reals
    memories: Reals
    basis: str


def readout_probes(problem: Problem, observables: Sequence[SparseTerms]) -> list[Probe]:
    """The whole system if it is small. The first of the observables is H.

    Else they are that of the plan, some around the other observables, and in a system that can be
    simulated one for each other kind of place.
    """
    is_small = problem.dimension <= 2**thresholds.LARGEST_WHOLE
    if is_small and (problem.space.sector is None or problem.has_small_sector):
        return [problem.whole]
    everywhere = np.arange(problem.num_qubits * (problem.num_qubits <= LARGEST_VECTORS))
    kinds = [
        problem.cut_out(thresholds.LARGEST_WHOLE),
        *covering(problem, everywhere, _MOST_PROBES),
    ]
    named = [qubit for each in observables[1:] for qubit in problem.space.bare(each).codes.indices]
    probes = [
        *{x.key: x for x in kinds}.values(),
        *covering(problem, np.array(named), _MOST_PROBES),
    ]
    return list({each.qubits: each for each in probes}.values())


def stand_in(observable: SparseTerms, problem: Problem, probe: Probe) -> SparseTerms:
    """Its terms within the probe, or if it has none the factors there of those that reach it."""
    terms, space = observable.without_constant(), problem.space
    held = (bare := space.bare(terms)).on(probe.qubits).widths
    is_inside = held == bare.widths
    own = terms[is_inside] if is_inside.any() else space.separable(terms[held > 0], probe.qubits)
    return space.factors(own, probe.qubits).simplified()


def forecast_readout(
    problem: Problem,
    probes: Sequence[Probe],
    observables: Sequence[SparseTerms],
    recipe: Balanced,
    plan: Plan,
) -> ReadoutForecast:
    """The `plan` is that of the recipe. Biases add up over the terms, and so do variances.

    An observable that no probe holds is taken to be like those that they do, and as slow as any.
    """
    with threadpool_limits(1):
        found = np.array([_on_probe(problem, each, observables, recipe) for each in probes])
    *sums, _ = found.sum(axis=0)
    biases, sizes, variances, squares = (np.where(sums[1] > 0, x, x.sum()) for x in sums)
    memories = np.where(sums[1] > 0, found[:, -1].max(axis=0), found[:, -1].max())
    weights = [np.abs(each.without_constant().coeffs) for each in observables]
    size, square = (np.array([np.sum(each**power) for each in weights]) for power in (1, 2))
    biases = size * np.divide(biases, sizes, out=np.zeros(len(size)), where=sizes > 0)
    variances = square * np.divide(variances, squares, out=np.ones(len(size)), where=squares > 0)
    if probes[0].is_whole:
        return ReadoutForecast(biases, variances, memories, "computed")
    # Probes show neither all that the radius costs, nor the slowest mode.
    reach = SHIFT_PER_DISTANCE * square**0.5 if problem.target is Target.GLOBAL else 2 * size
    biases = np.maximum(biases, reach * plan.budget.truncation)
    memories = memories.clip(plan.sweeps / max(1.0, -math.log(plan.epsilon)))
    return ReadoutForecast(biases, variances, memories, "extrapolated")


def _on_probe(
    problem: Problem, probe: Probe, observables: Sequence[SparseTerms], recipe: Balanced
) -> Reals:
    """Rows for the stand-ins: their bias, Σ|weight|, their variance, Σweight² and their memory."""
    parts = [stand_in(each, problem, probe) for each in observables]
    radius, gibbs = problem.radius_on(probe, recipe.radius), probe.reference.state
    readout = Readout.of(Questions.of(parts, probe), recipe, probe, radius)
    found = stationary(readout.channels, readout.scores, readout.weights, gibbs)
    exact = [np.vdot(matrix_in(each.operator, probe.space.sector), gibbs).real for each in parts]
    # A step that leaks disturbs the sites of its jump, until the chain forgets that.
    leaked = found.leak * (1 + found.memories) * [swing(each) for each in parts]
    sizes, squares = [np.abs(x.coeffs).sum() for x in parts], [weight_of(x) for x in parts]
    biases = np.abs(found.means - exact) + leaked
    return np.array([biases, sizes, found.variances, squares, found.memories])
