"""Following the whole of a long chain as a tensor train, as the mpdo engine does."""

import math
from dataclasses import replace
from typing import NamedTuple

from qgibbs import thresholds
from qgibbs.problem.target import Target
from qgibbs.simulation.dense import OutOfWork
from qgibbs.simulation.mpdo import demand
from qgibbs.simulation.mpdo.following import Bounds, TrainFollower, accuracy_for
from qgibbs.simulation.mpdo.gates import line_channels
from qgibbs.simulation.mpdo.modes import line_of
from qgibbs.support.deadline import check_time
from qgibbs.support.progress import Advance, progress_bar
from qgibbs.verify.case import Case
from qgibbs.verify.finding import Finding, Stop, parts_with_floor
from qgibbs.verify.stopping import settled
from qgibbs.verify.verdicts import Verdict


class _Check(NamedTuple):
    """An estimate at first, and once that is within the aim the upper bound, which is dearer."""

    sweeps: int
    error: float
    is_bound: bool


def obstacle(case: Case) -> str | None:
    if case.settles_in and not case.goal.verify:
        return "bath cycles are followed gate by gate only with verify"
    line = line_of(case.problem.terms, case.problem.space)
    if (seconds := demand.least_seconds(line, case.chain, case.sweeps)) > case.goal.seconds:
        return f"the mpdo engine would take over {seconds:.2g} s"
    reason = demand.obstacle(line, case.chain)
    return reason and f"the mpdo engine cannot follow it, as {reason}"


def judge(case: Case) -> Finding:
    chain, goal, space = case.chain, case.goal, case.problem.space
    line, accuracy = line_of(case.problem.terms, space), accuracy_for(goal.epsilon, case.size)
    with progress_bar("reading the steps", total=len(chain.steps), shown=goal.progress) as bar:
        *before, (channels, _) = ((line_channels(x), sweeps) for x, sweeps in chain.stages(0))
        follower = TrainFollower(
            line, chain.start, channels, accuracy, bar, goal.seconds, before, space
        )
    sweeps = case.sweeps if case.settles_in else case.extrapolated.sweeps
    if case.settles_in and goal.is_open:
        sweeps *= 2  # bounds settle later than the distance does
    each, warming = demand.sweep_seconds(follower), demand.warming_seconds(follower)
    if (seconds := warming + each * sweeps) > goal.seconds:
        raise OutOfWork(f"the mpdo engine would take about {seconds:.2g} s")
    check_time(seconds * goal.verify)
    most = thresholds.PATIENCE * max(sweeps, case.patience) + 2
    if not goal.verify:
        most = min(most, math.floor(thresholds.OVERTIME * goal.seconds / each))
    total = sum(stage.sweeps for stage in chain.stages(sweeps))
    with progress_bar("following the system", total=total, shown=goal.progress) as bar:
        if case.settles_in:
            return _with_floor(follower, case, sweeps, bar)
        warmed = [(_likely(follower, case), "estimated") for _ in follower.warm_up(bar)]
        if goal.is_open:
            _until_within(follower, case, sweeps, max(1, most), bar)
        else:
            follower.after(sweeps, bar)
    return replace(_finding(follower, case), earlier=warmed)


def _until_within(
    follower: TrainFollower, case: Case, expected: int, most: int, advance: Advance
) -> None:
    """Or until it gains too little to get within the aim, once the sweeps `expected` are over."""
    aim, due, last = case.goal.aim, 0, None
    for _ in follower.each_sweep(most, advance):
        if follower.allowance > thresholds.HOPELESS:
            return
        if (now := follower.sweeps) < due:
            continue
        error = _likely(follower, case)
        if is_bound := error <= aim or bool(last and last.is_bound):
            error = _bounds(follower, case).high
        if error <= aim:
            return
        if last and last.is_bound == is_bound:
            # Errors fall ever more slowly, so it takes at least as long as at the latest pace.
            needed = (error - aim) * (now - last.sweeps) / max(last.error - error, 1e-12)
            if now >= expected and needed > max(now, case.patience):
                return
            due = now + is_bound * math.floor(min(needed, now / 5))
        last = _Check(now, error, is_bound)


def _finding(follower: TrainFollower, case: Case) -> Finding:
    goal, on_probes, (low, high) = case.goal, case.extrapolated, _bounds(follower, case)
    verdict, estimate = Verdict.between(low, high, goal.epsilon), _estimate(follower, case)
    leak = follower.leak if _is_global(case) else high - estimate
    evidence = f"the matrices of the steps {_followed(case, low, high)}"
    if follower.is_capped:
        evidence += f"; its bond outgrew the cap of {follower.accuracy.max_bond}, which widens that"
    found = Finding(verdict, evidence, follower.sweeps, high, leak, "bounded")
    if verdict is Verdict.VERIFIED:
        return found

    likely = min(high, thresholds.MARGIN * estimate + leak)
    is_sharp = high - leak <= thresholds.LOOSEST_BOUND * estimate
    error = high if is_sharp else likely
    if follower.allowance < goal.aim / 2 < error / 2 and estimate < thresholds.HOPELESS:
        found = replace(found, left=Stop(found.sweeps, error - leak, leak))
    if verdict is Verdict.UNKNOWN and on_probes.is_within:
        if likely <= goal.epsilon:
            evidence += f"; it is estimated at {likely:.2g}, and the probes agree"
            found = replace(found, total=likely, basis="extrapolated")
            return replace(found, verdict=Verdict.EXPECTED, evidence=evidence)
        if estimate + leak - follower.allowance <= goal.epsilon:  # nothing against the probes
            return replace(on_probes, evidence=f"{on_probes.evidence}; {evidence}", left=found.left)
    return found


def _with_floor(follower: TrainFollower, case: Case, count: int, advance: Advance) -> Finding:
    """Of bath cycles, whose floor is taken to be the distance after `count` of them."""
    goal, errors, bounds = case.goal, list[float](), list[Bounds]()
    for _ in follower.each_sweep(count, advance):
        errors.append(error := _estimate(follower, case))
        is_far = _is_global(case) and error > goal.aim and follower.sweeps < count
        bounds.append(Bounds(0.0, 1.0) if is_far else _bounds(follower, case))  # they are dear
    highs = [each.high for each in bounds]
    cycles = settled(highs, goal.aim) if goal.is_open and highs[-1] <= goal.aim else count
    (low, high), distance, floor = bounds[cycles - 1], errors[cycles - 1], errors[-1]
    evidence = f"the gates of the cycles {_followed(case, low, high)}, at about {distance:.2g}"
    parts = parts_with_floor(distance, floor)
    verdict = Verdict.between(low, high, goal.epsilon)
    if verdict is Verdict.UNKNOWN:
        verdict = Verdict.by_estimate(floor, likely := thresholds.MARGIN * floor, goal.epsilon)
        if verdict is Verdict.EXPECTED:
            return Finding(verdict, evidence, cycles, likely, 0.0, "extrapolated", parts)
    return Finding(verdict, evidence, cycles, high, 0.0, "bounded", parts)


def _followed(case: Case, low: float, high: float) -> str:
    return (
        f"were followed on all {case.size:,} qubits by the mpdo engine, which puts the distance "
        f"between {low:.2g} and {high:.2g}"
    )


def _is_global(case: Case) -> bool:
    return case.problem.target is Target.GLOBAL


def _estimate(follower: TrainFollower, case: Case) -> float:
    return follower.estimate() if _is_global(case) else follower.local_distance()[0]


def _likely(follower: TrainFollower, case: Case) -> float:
    return _estimate(follower, case) + follower.leak * _is_global(case)


def _bounds(follower: TrainFollower, case: Case) -> Bounds:
    return follower.bounds() if _is_global(case) else follower.local_distance()[1]
