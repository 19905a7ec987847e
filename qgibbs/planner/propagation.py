"""The product formula for a response: the cheapest whose error on probes is small enough."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from qgibbs import thresholds
from qgibbs.errors import InputError
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import digest, spreads
from qgibbs.oracles.jumps import strings
from qgibbs.oracles.propagator import Propagator
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem, middle_of_largest
from qgibbs.problem.regions import covering
from qgibbs.simulation.correlations import Heisenberg, evolved
from qgibbs.simulation.mpdo.thermal import coldness
from qgibbs.simulation.thermodynamics import Exact
from qgibbs.support.arrays import Reals

_ORDERS = (2, 4)
_TRIES, _SHRINKING = 24, (0.3, 0.95)  # a large error saturates, and then tells little of the step
_MOST_PROBES = 6
_LONGEST_PHASE = 1e12
_TIMED_STEPS = 8  # by which formulas are compared, as steps in a row share a layer


class Propagation(NamedTuple):
    """`error` is for a B of norm 1, and bounds that in the Gibbs state if it is ``"measured"``."""

    propagator: Propagator
    error: float
    basis: str


def propagation(
    problem: Problem, beta: float, a: SparseTerms, times: Reals, allowed: float
) -> Propagation:
    """The problem holds H without beta."""
    varying, longest = a.without_constant(), float(np.abs(times).max()) or 1.0
    if longest * coldness(problem.terms) > _LONGEST_PHASE:
        raise InputError(
            f"double precision cannot follow H up to t={longest:g}; give shorter times"
        )
    is_whole = problem.num_qubits <= thresholds.LARGEST_WHOLE
    parts = [(problem.whole, varying)] if is_whole else _stand_ins(problem, varying)
    scale = float(np.abs(varying.coeffs).sum()) * (1.0 if is_whole else thresholds.MARGIN)
    gauges = [_gauge(probe, beta, part, times) for probe, part in parts]

    def measured(step: float, order: int) -> float:
        return scale * max(gauge(step, order) for gauge in gauges)

    candidates = []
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


def _stand_ins(problem: Problem, a: SparseTerms) -> list[tuple[Probe, SparseTerms]]:
    """Probes around A with its factors there. As A spreads, the most disrupted qubit counts too."""
    bare, hardest = problem.space.bare(a), problem.cut_out(thresholds.LARGEST_WHOLE)
    jumps = strings(hardest.jumps)
    found = [(hardest, jumps[[middle_of_largest(spreads(hardest.terms, jumps))]])]
    for probe in covering(problem, bare.codes.indices, _MOST_PROBES):
        near = a[bare.on(probe.qubits).widths > 0]
        found.append((probe, problem.space.factors(near, probe.qubits).simplified()))
    return list({(x.key, digest(y)): (x, y) for x, y in found}.values())


def _gauge(
    probe: Probe, beta: float, a: SparseTerms, times: Reals
) -> Callable[[float, int], float]:
    """From a step and an order to the largest error, over the summed weights of A.

    By Cauchy and Schwarz, an error Δ in A(t) moves <A(t)B> by at most ‖√ρ·Δ‖₂·‖B‖.
    """
    matrix = a.operator.to_matrix() / (np.abs(a.coeffs).sum() or 1.0)
    state = Exact(probe.hamiltonian, beta, sector=probe.space.sector).matrix
    exactly = Heisenberg(probe.hamiltonian, matrix)

    def error(step: float, order: int) -> float:
        found = evolved(matrix, times, Propagator(probe.hamiltonian, step, order))
        misses = (each - exactly(times[index]) for index, each in found)
        return math.sqrt(max(0.0, *(float(np.vdot(x, x @ state).real) for x in misses)))

    return error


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
