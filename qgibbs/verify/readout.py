"""The bias, the noise and the memory of a chain's readings, from a probe."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from qgibbs import thresholds
from qgibbs.hamiltonians.sector import matrix_in
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem, middle_of_largest, weight_of
from qgibbs.problem.target import Target
from qgibbs.recipes.plan import Plan
from qgibbs.recipes.readout import Questions, Readout
from qgibbs.recipes.recipe import Balanced
from qgibbs.simulation.mpdo.thermal import coldness
from qgibbs.simulation.stationary import stationary
from qgibbs.support.arrays import Reals

# A bell curve that moves by one standard deviation moves by the inverse of this in trace distance.
SHIFT_PER_DISTANCE = math.sqrt(2 * math.pi)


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


def readout_probe(problem: Problem, observables: Sequence[SparseTerms]) -> Probe:
    """The whole system if it is small, and else the qubits around the last observable."""
    is_small = problem.dimension <= 2**thresholds.LARGEST_WHOLE
    if is_small and (problem.space.sector is None or problem.has_small_sector):
        return problem.whole
    last = problem.space.bare(observables[-1].without_constant())
    if len(observables) == 1 or not last.widths.any():
        return problem.cut_out(thresholds.LARGEST_WHOLE)
    qubits = last[[middle_of_largest(np.abs(last.coeffs))]].codes.indices
    return problem.around(int(qubits[0]), thresholds.LARGEST_WHOLE)


def stand_in(observable: SparseTerms, problem: Problem, probe: Probe) -> SparseTerms:
    """Its terms within the probe. If it has none there, it is taken to be like the probe's H."""
    terms = observable.without_constant()
    is_inside = (bare := problem.space.bare(terms)).on(probe.qubits).widths == bare.widths
    return problem.space.factors(terms[is_inside], probe.qubits) if is_inside.any() else probe.terms


def forecast_readout(
    problem: Problem, probe: Probe, observables: Sequence[SparseTerms], recipe: Balanced, plan: Plan
) -> ReadoutForecast:
    """The `plan` is that of the recipe. Biases add up over the terms, and so do variances."""
    parts = [stand_in(each, problem, probe) for each in observables]
    radius, gibbs = problem.radius_on(probe, recipe.radius), probe.reference.state
    with threadpool_limits(1):
        readout = Readout.of(Questions.of(parts, probe), recipe, probe, radius)
        found = stationary(readout.channels, readout.scores, readout.weights, gibbs)
    rows = []
    for whole, part, mean, variance, memory in zip(observables, parts, *found[:3], strict=True):
        whole = whole.without_constant()
        exact = np.vdot(matrix_in(part.operator, probe.space.sector), gibbs).real
        size, squares = float(np.abs(whole.coeffs).sum()), weight_of(whole)
        copies = size / (float(np.abs(part.coeffs).sum()) or math.inf)
        # A step that leaks disturbs the sites of its jump, until the chain forgets that.
        bias = copies * (abs(mean - exact) + found.leak * (1 + memory) * 2 * coldness(part))
        if not probe.is_whole:  # it shows neither all that the radius costs, nor the slowest mode
            is_global = problem.target is Target.GLOBAL
            reach = SHIFT_PER_DISTANCE * math.sqrt(squares) if is_global else 2 * size
            bias = max(bias, reach * plan.budget.truncation)
            memory = max(memory, plan.sweeps / max(1.0, -math.log(plan.epsilon)))
        rows.append((bias, squares * (variance / own if (own := weight_of(part)) else 1), memory))
    biases, variances, memories = np.transpose(rows)
    basis = "computed" if probe.is_whole else "extrapolated"
    return ReadoutForecast(biases, variances, memories, basis)
