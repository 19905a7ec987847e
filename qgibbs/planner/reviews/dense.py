"""Following the whole system's density matrix."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

from qiskit.quantum_info import SparsePauliOp

from qgibbs import thresholds
from qgibbs.planner.draft import Draft, Tightening
from qgibbs.planner.effort import Effort
from qgibbs.planner.judging import dense_seconds
from qgibbs.planner.reviews.finding import Finding
from qgibbs.planner.reviews.stopping import Stop, best_stop
from qgibbs.problem.neighbourhoods import Neighbourhoods
from qgibbs.problem.target import Metric
from qgibbs.recipes.bath.cycle import BathStep
from qgibbs.reference import Reference
from qgibbs.sampler.sweep import through
from qgibbs.simulation.dense import COURSE_SHARE, Course, OutOfWork, renormalised
from qgibbs.support.limits import require_memory
from qgibbs.support.progress import progress_bar
from qgibbs.verify.verdicts import Verdict

USUAL_APPLICATIONS = 30  # of a sweep, after which a Krylov basis serves for most later ones
CYCLED_SECONDS = 60.0  # that cycles may add to following a density matrix, without verify
_PRODUCT_SECONDS = 7e-11  # for each real multiplication and addition in a product of matrices
_MOVING_SECONDS = 1.5e-8  # for each entry of a state that a local step rearranges
_READING_SECONDS = 2.5e-9  # times the cube of the dimension, for each Kraus operator of a step


def obstacle(draft: Draft, effort: Effort) -> str | None:
    problem = draft.problem
    if problem.hamiltonian.num_qubits > thresholds.LARGEST_DENSE:
        return f"a density matrix can be followed only up to {thresholds.LARGEST_DENSE} qubits"
    if problem.source.is_users and not effort.verify:
        return "nothing is known of the time that reading your oracle takes"
    if not _suits_cycles(draft, problem.hamiltonian.num_qubits, effort):
        return "a matrix of its bath cycles would take too long"
    seconds = forecast(draft, problem.hamiltonian, problem.cutter.neighbourhoods(draft.task.radius))
    if seconds > effort.seconds:
        return f"its density matrix would take about {seconds:.2g} s"
    return None


def review(draft: Draft, effort: Effort, earlier: Finding | None = None) -> Finding:
    problem, chain, options = draft.problem, draft.chain, draft.options
    hamiltonian, size = problem.hamiltonian, problem.hamiltonian.num_qubits
    require_memory(1000 * 4**size, f"following {size} qubits", "drop verify")
    tolerance = COURSE_SHARE * options.epsilon
    gibbs, metric = Reference(hamiltonian, beta=1).state, Metric(options.target, hamiltonian)
    with progress_bar("following the system", total=None, shown=effort.progress) as advance:
        neighbourhoods = problem.cutter.neighbourhoods(draft.task.radius)
        spend = allowance(draft, effort, hamiltonian, neighbourhoods, lambda: advance(1))
        stages = ((each.channels(), sweeps) for each, sweeps in chain.earlier)
        states = through(problem.start.density_matrix(), stages, problem.schedule)
        course = Course(states[-1], chain.channels(), problem.schedule, tolerance, spend)

        def at(sweeps: int) -> Stop:
            state, leak = renormalised(course(sweeps))
            return Stop(sweeps, metric(state, gibbs) + tolerance, leak)

        stop, tighter = best_stop(draft, at, 1)
    warmed = [(metric(x, gibbs) + leak, "measured") for x, leak in map(renormalised, states[1:])]
    return replace(measured(stop, size, options.epsilon, tighter), earlier=warmed)


def _suits_cycles(draft: Draft, size: int, effort: Effort) -> bool:
    """They have an allowance of their own, as no probe shows well what they do."""
    most = effort.seconds if effort.verify else CYCLED_SECONDS
    return cycle_seconds(draft, size) <= most


def cycle_seconds(draft: Draft, size: int) -> float:
    """To follow the bath cycles of a warm start on so many qubits."""
    for chain, cycles in draft.chain.earlier:
        if isinstance(step := chain.steps[0], BathStep):
            return dense_seconds(size, len(step.cycle.angles), cycles)
    return 0.0


def measured(stop: Stop, size: int, epsilon: float, tighter: Tightening | None = None) -> Finding:
    """The gates' state is within the leak of the one that was followed."""
    verdict = Verdict.between(stop.distance - stop.leak, stop.error, epsilon)
    evidence = f"the matrices of the steps were followed on the whole system of {size} qubits"
    if verdict is Verdict.UNKNOWN:
        evidence += (
            f", but a leak of {stop.leak:.2g} makes it uncertain whether the state is within "
            "epsilon"
        )
    return Finding(verdict, evidence, stop.sweeps, stop.error, stop.leak, "measured", tighter)


def forecast(draft: Draft, hamiltonian: SparsePauliOp, neighbourhoods: Neighbourhoods) -> float:
    """The seconds to follow the draft's steps on a system that is cut so."""
    sizes = [near.hamiltonian.num_qubits for near in neighbourhoods.distinct]
    reading = _READING_SECONDS * draft.chain.branches * sum(8.0**each for each in sizes)
    applications = min(draft.sweeps, USUAL_APPLICATIONS)
    applications += sum(sweeps for chain, sweeps in draft.chain.earlier if not chain.is_spread)
    return reading + applications * _sweep_seconds(draft, hamiltonian, neighbourhoods)


def allowance(
    draft: Draft,
    effort: Effort,
    hamiltonian: SparsePauliOp,
    neighbourhoods: Neighbourhoods,
    advance: Callable[[], object] = lambda: None,
) -> Callable[[], None]:
    """To call before each sweep. A chain that proves slow gets more time than it was promised."""
    each, counter = _sweep_seconds(draft, hamiltonian, neighbourhoods), itertools.count(1)

    def spend() -> None:
        if effort.verify:
            is_spent = effort.seconds < each
        else:
            is_spent = next(counter) * each > thresholds.OVERTIME * effort.seconds
        if is_spent:
            raise OutOfWork("following the chain takes too long; raise the time limit")
        advance()

    return spend


def _sweep_seconds(
    draft: Draft, hamiltonian: SparsePauliOp, neighbourhoods: Neighbourhoods
) -> float:
    size, paulis = hamiltonian.num_qubits, hamiltonian.paulis
    is_complex = ((paulis.x & paulis.z).sum(axis=1) % 2).any()
    sites: Sequence[int] = [len(place.sites) for place in neighbourhoods.places]
    products = 2 * draft.chain.branches * sum(2.0**each for each in sites) * 4 ** int(is_complex)
    seconds = 4**size * (_PRODUCT_SECONDS * products + _MOVING_SECONDS * len(sites))
    return float(seconds * (len(sites) if draft.problem.schedule == "random" else 1))
