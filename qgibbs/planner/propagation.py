"""The product formula for a response: the cheapest whose error on a probe is small enough."""

import math
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from qgibbs import thresholds
from qgibbs.errors import InputError
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.oracles.propagator import Propagator
from qgibbs.problem.problem import Problem, middle_of_largest
from qgibbs.simulation.correlations import Heisenberg, evolved
from qgibbs.simulation.mpdo.thermal import coldness
from qgibbs.simulation.thermodynamics import Exact
from qgibbs.support.arrays import Reals

_ORDERS = (2, 4)
_TRIES, _SHRINKING = 24, (0.3, 0.95)  # a large error saturates, and then tells little of the step
_TIMED_STEPS = 8  # by which formulas are compared, as steps in a row share a layer


class Propagation(NamedTuple):
    """`error` is for a B of norm 1, and bounds that in the Gibbs state if it is ``"measured"``."""

    propagator: Propagator
    error: float
    basis: str


def propagation(
    problem: Problem, beta: float, a: SparseTerms, times: Reals, allowed: float
) -> Propagation:
    """The problem holds H without beta.

    By Cauchy and Schwarz, an error Δ in A(t) moves <A(t)B> by at most ‖√ρ·Δ‖₂·‖B‖.
    """
    space, varying = problem.space, a.without_constant()
    if is_whole := problem.num_qubits <= thresholds.LARGEST_WHOLE:
        probe, part = problem.whole, varying
    else:
        centre = space.bare(varying[[middle_of_largest(np.abs(varying.coeffs))]]).codes.indices
        probe = problem.around(int(centre[0]) if len(centre) else 0, thresholds.LARGEST_WHOLE)
        is_near = space.bare(varying).on(probe.qubits).widths > 0
        part = space.factors(varying[is_near], probe.qubits) if len(centre) else probe.terms
    scale = float(np.abs(varying.coeffs).sum()) / (float(np.abs(part.coeffs).sum()) or 1.0)
    scale *= 1.0 if is_whole else thresholds.MARGIN
    matrix, state = (
        part.operator.to_matrix(),
        Exact(probe.hamiltonian, beta, sector=probe.space.sector).matrix,
    )
    exactly = Heisenberg(probe.hamiltonian, matrix)

    def measured(step: float, order: int) -> float:
        found = evolved(matrix, times, Propagator(probe.hamiltonian, step, order))
        misses = (each - exactly(times[index]) for index, each in found)
        return scale * math.sqrt(max(0.0, *(float(np.vdot(x, x @ state).real) for x in misses)))

    candidates, longest = [], float(np.abs(times).max()) or 1.0
    with threadpool_limits(1):
        for order in _ORDERS:
            step = min(longest, order / 2 / (coldness(problem.terms) or 1 / longest))
            for _ in range(_TRIES):
                if (error := measured(step := _on_grid(step, times), order)) <= allowed:
                    candidates.append((Propagator(problem.hamiltonian, step, order), error))
                    break
                step *= float(np.clip(0.95 * (allowed / error) ** (1 / order), *_SHRINKING))
    if not candidates:
        raise InputError(
            f"double precision cannot confirm a Trotter error this small up to t={longest:g}; "
            "raise trotter_error, or give shorter times"
        )
    best = min(candidates, key=lambda each: _cost(each[0], longest))
    return Propagation(*best, "measured" if is_whole else "extrapolated")


def _on_grid(step: float, times: Reals) -> float:
    """At most as long, and such that evenly spaced times need few kinds of last step."""
    gaps = np.diff(np.unique(np.abs([0, *times]).round(12)))
    if not len(gaps) or np.ptp(gaps) > 1e-9 * gaps[0]:
        return step
    gap = float(np.abs(times).max() / len(gaps))
    return gap / math.ceil(gap / step) if gap > step else gap * math.floor(step / gap)


def _cost(propagator: Propagator, time: float) -> tuple[float, float]:
    counts = propagator.unit(propagator.step)._plain(_TIMED_STEPS).counts
    steps = math.ceil(time / propagator.step)
    return steps * counts.cx, steps * counts.size
