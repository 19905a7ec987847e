"""Testing the chain of a commuting Hamiltonian by Monte Carlo.

The Gibbs state is not known, so the runs are compared with others that go on for much longer with
exactly balanced steps. Those are no further from it, so half of any distance between the two sets
is a lower bound. They are taken to have reached it only if they have forgotten their start.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qgibbs import thresholds
from qgibbs.hamiltonians.structure import all_commute, width_bound
from qgibbs.planner.draft import Draft
from qgibbs.planner.effort import Effort
from qgibbs.planner.reviews.finding import Finding, tightening
from qgibbs.problem.target import Target
from qgibbs.simulation.dense import OutOfWork
from qgibbs.simulation.montecarlo import walk
from qgibbs.support.limits import available_memory
from qgibbs.support.progress import Advance, progress_bar
from qgibbs.verify.verdicts import Verdict

LONGEST_SAMPLING, SAMPLING_PARTS = 120.0, 4  # seconds, of which one test may take a part
_LONGER = 4  # times the sweeps under test
_WORK = 4 + 2 * _LONGER  # sweeps of one set of runs, for each sweep under test
_SIGMAS = 4.0  # standard errors that a claim must clear
_FORGETTING, _FORGOTTEN = 0.05, 0.99  # shares of runs from two starts that have met
_MOST_ROUNDS = 4  # of longer runs, while they are between the two


class _Test(NamedTuple):
    """`estimate` takes the energy to be Gaussian, and `low` assumes nothing.

    `unmet` is the share of exactly balanced runs from the start that the sweeps leave apart from
    the longer runs. It covers a slow mode that the energy does not show, such as a choice of well.
    """

    sweeps: int
    runs: int
    low: float
    estimate: float
    error: float
    leak: float
    unmet: float
    has_forgotten: bool


def obstacle(draft: Draft, effort: Effort) -> str | None:
    reason = walk.obstacle(draft.problem.hamiltonian, draft.chain)
    return reason and f"Monte Carlo cannot follow it, as {reason}"


def skipped(draft: Draft, effort: Effort, found: Finding) -> Finding:
    """The probes' finding, which says why it was not tested if the terms commute."""
    if not all_commute(draft.problem.hamiltonian.paulis):
        return found
    reason = obstacle(draft, effort) or "it was not tested by Monte Carlo, which would take long"
    return replace(found, evidence=f"{found.evidence}; {reason}")


def review(draft: Draft, effort: Effort, earlier: Finding) -> Finding:
    """The sweeps are doubled while the runs speak against them or may yet support more.

    A plan that they neither contradict nor support keeps its sweeps.
    """
    runner, epsilon = walk.Walk(draft.problem.hamiltonian, 1.0, draft.chain), draft.options.epsilon
    fewest, most = thresholds.RUNS[0], thresholds.RUNS[1 + effort.verify]
    most = min(most, available_memory() // (4 * runner.bytes_for(1)))
    seconds = min(effort.seconds, LONGEST_SAMPLING) / SAMPLING_PARTS
    first: Finding | None = None  # while nothing speaks against it
    found, before, warming = None, math.inf, sum(stage.sweeps for stage in draft.chain.earlier)
    with progress_bar("sampling runs", total=None, shown=effort.progress) as advance:
        for doubling in range(thresholds.DOUBLINGS[effort.verify] + 1):
            sweeps = earlier.sweeps * 2**doubling
            runs = most
            while (
                runs >= fewest and (_WORK * sweeps + 2 * warming) * runner.seconds(runs) > seconds
            ):
                runs //= 2
            if runs < fewest:
                break
            test = _test(runner, draft, sweeps, runs, advance)
            found, is_contradicted = _finding(test, earlier, epsilon)
            if is_contradicted or not doubling:
                first = None if is_contradicted else found
            if is_contradicted and test.has_forgotten and test.estimate + test.leak > 0.8 * before:
                return replace(found, tighter=tightening(draft, test.estimate, test.leak))
            if found.is_within or not (is_contradicted or test.has_forgotten):
                break
            before = test.estimate + test.leak
    if found is None:
        raise OutOfWork(f"Monte Carlo would take over {seconds:.2g} s")
    return found if found.is_within else first or found


def _finding(test: _Test, earlier: Finding, epsilon: float) -> tuple[Finding, bool]:
    """And whether the runs speak against the plan."""
    figure = f"{test.estimate:.2g} +/- {test.error:.1g}"
    runs = f"{test.runs:,} Monte Carlo runs of the whole system"
    total = min(1.0, test.estimate + test.leak)
    found = Finding(Verdict.UNKNOWN, "", test.sweeps, total, test.leak, "sampled")
    if test.low - test.leak > epsilon:
        evidence = f"{runs} put the distance above {test.low - test.leak:.2g}, at about {figure}"
        return replace(found, verdict=Verdict.MISSED, evidence=evidence), True
    if total - _SIGMAS * test.error > epsilon:
        return replace(found, evidence=f"{runs} estimate the distance at {figure}"), True

    high = thresholds.REGION_MARGIN * (test.estimate + _SIGMAS / 2 * test.error)
    high += test.leak + test.unmet
    if earlier.is_within and test.sweeps == earlier.sweeps:
        evidence = f"{earlier.evidence}; {runs} do not contradict it, with {figure}"
        return replace(earlier, evidence=evidence), False
    if test.has_forgotten and high <= epsilon:
        evidence = (
            f"{runs} estimate the distance at {figure}, and longer runs no longer depend on their "
            "start"
        )
        return replace(found, verdict=Verdict.EXPECTED, evidence=evidence, total=high), False
    evidence = f"{earlier.evidence}; {runs} do not settle it, with {figure}"
    if test.unmet > epsilon:
        evidence += f", as {test.unmet:.0%} of them still depend on their start"
    if test.sweeps == earlier.sweeps:  # a figure within its own noise replaces none of the probes'
        return replace(earlier, evidence=evidence, tighter=None), False
    return replace(found, evidence=evidence, total=max(total, earlier.total)), False


def _test(runner: walk.Walk, draft: Draft, sweeps: int, runs: int, advance: Advance) -> _Test:
    random = np.random.default_rng(sweeps)
    longer, twin = runner.started(runs, random), runner.mixed(runs, random)
    tested, balanced = runner.started(runs, random), runner.started(runs, random)

    def go(count: int, built: list[walk.Runs], exact: list[walk.Runs]) -> None:
        for _ in range(count):
            runner.sweep(random, built, exact)
            advance(1)

    go(sweeps, [longer], [])
    for _ in range(_MOST_ROUNDS):
        go(_LONGER * sweeps, [], [longer, twin])
        agreeing = 1 - runner.differences(longer, twin).any(axis=0).mean()
        if not _FORGETTING < agreeing < _FORGOTTEN:
            break
    go(sweeps, [tested], [longer, balanced])
    apart = runner.differences(longer, balanced)

    first, second = runner.energies(tested), runner.energies(longer)
    shift, spread = abs((first - second).mean()), max(first.std() + second.std(), 1e-12)
    # One more run might have differed by a whole term.
    largest = 2 * np.abs(draft.problem.hamiltonian.coeffs).max()
    error = math.sqrt(((first - second).var() + largest**2 / runs) / runs)
    sure, leak = max(0.0, shift - _SIGMAS * error), tested.leak
    if draft.options.target is Target.GLOBAL:
        low, slope = sure**2 / (spread**2 + sure**2) / 2, math.sqrt(2 / math.pi) / spread
        estimate = math.erf(shift / spread / math.sqrt(2))
        unmet = apart.any(axis=0).mean()
    else:  # the mean term differs by so much, and with it the state on some term's sites
        slope = 1 / width_bound(draft.problem.hamiltonian)
        low, estimate = sure * slope / 2, shift * slope
        leak *= min(1.0, 1 / draft.task.probe.copies)
        unmet = apart.mean(axis=1).max()
    return _Test(sweeps, runs, low, estimate, slope * error, leak, unmet, agreeing >= _FORGOTTEN)
