"""Following the whole of a system of up to 16 qubits, on any geometry, by trajectories.

What they show is sampled. So it can support a plan or prove that it misses, but never verify it.
"""

import math
from dataclasses import replace

import numpy as np

from qgibbs import thresholds
from qgibbs.errors import InputError
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import on_every_qubit, width_bound
from qgibbs.problem.target import Target
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.following import TrajectoryFollower
from qgibbs.simulation.vectors.machine import LANES
from qgibbs.simulation.vectors.program import MergedSum
from qgibbs.simulation.vectors.steps import action_of
from qgibbs.simulation.vectors.typical import GibbsVectors, weighted_mean
from qgibbs.support.arrays import Reals
from qgibbs.support.deadline import check_time
from qgibbs.support.progress import progress_bar
from qgibbs.verify.case import Case
from qgibbs.verify.finding import Finding
from qgibbs.verify.verdicts import Verdict

_SECONDS, _MOST_BATCHES = 90.0, 32  # of forecast work on one core, and of trajectories


def obstacle(case: Case) -> str | None:
    if case.size > thresholds.LARGEST_PIECE:
        return f"trajectories are followed only up to {thresholds.LARGEST_PIECE} qubits"
    if case.chain.recipe is not None and not case.goal.verify:
        return "its own start is followed by trajectories only with verify"
    if case.chain.is_spread:
        return "bath cycles are not balanced, so trajectories cannot show their floor"
    try:
        seconds = thresholds.FEWEST_BATCHES * _seconds(case, case.sweeps)
    except InputError as error:
        return f"trajectories cannot follow it, as {str(error).partition(';')[0]}"
    return f"trajectories would take about {seconds:.2g} s" if seconds > case.goal.seconds else None


def judge(case: Case) -> Finding:
    """The chain itself is run, from its own start, to test what `Case.on_vectors` estimates."""
    found, goal = case.on_vectors, case.goal
    each = _seconds(case, found.sweeps)
    batches = int(min(_SECONDS, goal.seconds / 4) / each)
    batches = min(_MOST_BATCHES, max(thresholds.FEWEST_BATCHES, batches))
    if not goal.verify or (goal.is_open and not found.is_within):
        return found
    check_time(batches * each / 4)
    low, seen = _least_distance(case, found.sweeps, batches)
    runs = f"{batches * LANES} trajectories of the whole chain"
    if low > goal.epsilon:
        evidence = f"{runs} put the distance above {low:.2g}"
        found = replace(found, verdict=Verdict.MISSED, total=max(low, found.total))
        return replace(found, evidence=evidence, basis="sampled")
    evidence = f"{found.evidence}; {runs} prove no miss, but would show only one above {seen:.2g}"
    return replace(found, evidence=evidence)


def _seconds(case: Case, sweeps: int) -> float:
    """A forecast for one batch."""
    stages = case.chain.stages(sweeps)
    return sum(
        n * action_of(step, case.size).draw_seconds for chain, n in stages for step in chain.steps
    )


def _least_distance(case: Case, sweeps: int, batches: int) -> tuple[float, float]:
    """A lower bound, from the energy and from each term and spin; and the least that could show.

    Two states whose means of an observable differ are at least that over its width apart. With a
    local target, some term then differs by as much for its own width.
    """
    terms, size = case.problem.terms, case.size
    spins = on_every_qubit("XZY", size)
    strings, hamiltonian = MergedSum(SparseTerms.joined([terms, spins])), MergedSum(terms)

    def values(batch: Batch) -> Reals:
        applied = hamiltonian(batch)
        moments = batch.overlaps(applied).real, applied.squared_norms()
        return np.vstack([*moments, strings.means(batch)])

    follower, gibbs = TrajectoryFollower.of(case.chain, batches, 0), GibbsVectors(terms)
    total = sum(stage.sweeps for stage in case.chain.stages(sweeps))
    with progress_bar("following the system", total=total, shown=case.goal.progress) as advance:
        follower.after(sweeps, advance)
    gibbs.draw(batches)
    # The trajectories of a bundle share the draws of a random schedule, so they count as one.
    alike = LANES if case.chain.schedule == "random" else 1
    samples, weights = follower.read(values), follower.weights.reshape(-1, alike).mean(axis=-1)
    own, own_errors = weighted_mean(samples.reshape(len(samples), -1, alike).mean(axis=-1), weights)
    exact, errors = weighted_mean(gibbs.read(values), gibbs.weights)
    # One more trajectory might have differed by a whole term.
    largest = np.append([np.abs(terms.coeffs).max()] * 2, np.ones(len(own) - 2))
    noise = thresholds.SIGMAS * np.hypot(np.hypot(own_errors, errors), 2 * largest / len(weights))
    sure, width = np.abs(own - exact) - noise, width_bound(terms) or 1.0
    low, seen = max(0.0, sure[0] / width, sure[2:].max() / 2), noise[0] / width
    if case.problem.target is Target.GLOBAL and sure[0] > 0:
        spread = sum(math.sqrt(max(0.0, each[1] - each[0] ** 2)) for each in (own, exact))
        low = max(low, sure[0] ** 2 / (spread**2 + sure[0] ** 2))
    return float(low - follower.leak), float(seen + follower.leak + case.goal.epsilon)
