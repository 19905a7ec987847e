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
from qgibbs.problem.target import Target
from qgibbs.simulation.dense import OutOfWork
from qgibbs.simulation.montecarlo import walk
from qgibbs.support.limits import available_memory
from qgibbs.support.progress import Advance, progress_bar
from qgibbs.verify.case import Case
from qgibbs.verify.finding import Finding, Stop
from qgibbs.verify.verdicts import Verdict

LONGEST_SAMPLING, SAMPLING_PARTS = 120.0, 4  # seconds, of which one test may take a part
_LONGER = 4  # times the sweeps under test
_WORK = 4 + 2 * _LONGER  # sweeps of one set of runs, for each sweep under test
_MOST_ROUNDS = 4  # of longer runs, while only some have forgotten their start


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


def obstacle(case: Case) -> str | None:
    reason = walk.obstacle(case.problem.terms, case.chain)
    return reason and f"Monte Carlo cannot follow it, as {reason}"


def untested(case: Case) -> Finding:
    """The probes' finding, which says why it was not tested if the terms commute."""
    found = case.extrapolated
    if case.settles_in or case.problem.space.sector or not all_commute(case.problem.terms):
        return found
    reason = obstacle(case) or "it was not tested by Monte Carlo, which would take long"
    return replace(found, evidence=f"{found.evidence}; {reason}")


def judge(case: Case) -> Finding:
    """The sweeps are doubled while the runs speak against them or may yet support more.

    A plan that they neither contradict nor support keeps its sweeps.
    """
    goal, on_probes = case.goal, case.extrapolated
    runner = walk.Walk(case.problem.hamiltonian, 1.0, case.chain)
    fewest, most = thresholds.RUNS[0], thresholds.RUNS[1 + goal.verify]
    most = min(most, available_memory() // (4 * runner.bytes_for(1)))
    seconds = min(goal.seconds, LONGEST_SAMPLING) / SAMPLING_PARTS
    first: Finding | None = None  # while nothing speaks against it
    found, before, warming = None, math.inf, sum(runner.earlier)
    with progress_bar("sampling runs", total=None, shown=goal.progress) as advance:
        for doubling in range(thresholds.DOUBLINGS[goal.verify] + 1 if goal.is_open else 1):
            sweeps = on_probes.sweeps * 2**doubling
            runs = most
            while (
                runs >= fewest and (_WORK * sweeps + 2 * warming) * runner.seconds(runs) > seconds
            ):
                runs //= 2
            if runs < fewest:
                break
            test = _test(runner, case, sweeps, runs, advance)
            found, is_contradicted = _finding(test, on_probes, goal.epsilon)
            if is_contradicted or not doubling:
                first = None if is_contradicted else found
            if is_contradicted and test.has_forgotten and test.estimate + test.leak > 0.8 * before:
                return replace(found, left=Stop(sweeps, test.estimate, test.leak))
            if found.is_within or not (is_contradicted or test.has_forgotten):
                break
            before = test.estimate + test.leak
    if found is None:
        raise OutOfWork(f"Monte Carlo would take over {seconds:.2g} s")
    return found if found.is_within else first or found


def _finding(test: _Test, on_probes: Finding, epsilon: float) -> tuple[Finding, bool]:
    """And whether the runs speak against the plan."""
    figure = f"{test.estimate:.2g} +/- {test.error:.1g}"
    runs = f"{test.runs:,} Monte Carlo runs of the whole system"
    total = min(1.0, test.estimate + test.leak)
    found = Finding(Verdict.UNKNOWN, "", test.sweeps, total, test.leak, "sampled")
    if test.low - test.leak > epsilon:
        evidence = f"{runs} put the distance above {test.low - test.leak:.2g}, at about {figure}"
        return replace(found, verdict=Verdict.MISSED, evidence=evidence), True
    if total - thresholds.SIGMAS * test.error > epsilon:
        return replace(found, evidence=f"{runs} estimate the distance at {figure}"), True

    high = thresholds.REGION_MARGIN * (test.estimate + thresholds.SIGMAS / 2 * test.error)
    high += test.leak + test.unmet
    if on_probes.is_within and test.sweeps == on_probes.sweeps:
        evidence = f"{on_probes.evidence}; {runs} do not contradict it, with {figure}"
        return replace(on_probes, evidence=evidence), False
    if test.has_forgotten and high <= epsilon:
        evidence = (
            f"{runs} estimate the distance at {figure}, and longer runs no longer depend on their "
            "start"
        )
        return replace(found, verdict=Verdict.EXPECTED, evidence=evidence, total=high), False
    evidence = f"{on_probes.evidence}; {runs} do not settle it, with {figure}"
    if test.unmet > epsilon:
        evidence += f", as {test.unmet:.0%} of them still depend on their start"
    if (
        test.sweeps == on_probes.sweeps
    ):  # a figure within its own noise replaces none of the probes'
        return replace(on_probes, evidence=evidence, left=None), False
    return replace(found, evidence=evidence, total=max(total, on_probes.total)), False


def _test(runner: walk.Walk, case: Case, sweeps: int, count: int, advance: Advance) -> _Test:
    random = np.random.default_rng(sweeps)

    def started() -> walk.Runs:
        runs = runner.started(count, random)
        walk.RunsFollower(runner, random, [runs]).after(0, advance)
        return runs

    def go(more: int, built: list[walk.Runs], exact: list[walk.Runs]) -> None:
        walk.RunsFollower(runner, random, built, exact, is_warm=True).after(more, advance)

    longer, twin, tested, balanced = started(), runner.mixed(count, random), started(), started()
    go(sweeps, [longer], [])
    for _ in range(_MOST_ROUNDS):
        go(_LONGER * sweeps, [], [longer, twin])
        agreeing = 1 - runner.differences(longer, twin).any(axis=0).mean()
        if not thresholds.FORGETTING < agreeing < thresholds.FORGOTTEN:
            break
    go(sweeps, [tested], [longer, balanced])
    apart = runner.differences(longer, balanced)

    first, second = runner.energies(tested), runner.energies(longer)
    shift, spread = abs((first - second).mean()), max(first.std() + second.std(), 1e-12)
    # One more run might have differed by a whole term.
    largest = 2 * np.abs(case.problem.terms.coeffs).max()
    error = math.sqrt(((first - second).var() + largest**2 / count) / count)
    sure, leak = max(0.0, shift - thresholds.SIGMAS * error), min(1.0, tested.lost)
    if case.problem.target is Target.GLOBAL:
        low, slope = sure**2 / (spread**2 + sure**2) / 2, math.sqrt(2 / math.pi) / spread
        estimate = math.erf(shift / spread / math.sqrt(2))
        unmet = apart.any(axis=0).mean()
    else:  # the mean term differs by so much, and with it the state on some term's sites
        slope = 1 / width_bound(case.problem.terms)
        low, estimate = sure * slope / 2, shift * slope
        leak *= min(1.0, 1 / case.copies)
        unmet = apart.mean(axis=1).max()
    has_forgotten = agreeing >= thresholds.FORGOTTEN
    return _Test(sweeps, count, low, estimate, slope * error, leak, unmet, has_forgotten)
