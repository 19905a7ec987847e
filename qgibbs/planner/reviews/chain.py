"""Following the whole of a long chain as a matrix product density operator."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from qgibbs import thresholds
from qgibbs.errors import Infeasible, InputError
from qgibbs.planner.draft import Draft, first_draft
from qgibbs.planner.effort import Effort
from qgibbs.planner.reviews.finding import Finding, tightening
from qgibbs.problem.line import Line
from qgibbs.problem.target import Target
from qgibbs.simulation.dense import OutOfWork
from qgibbs.simulation.mpdo import demand
from qgibbs.simulation.mpdo.following import Bounds, Follower, accuracy_for
from qgibbs.simulation.mpdo.gates import line_channels
from qgibbs.support.deadline import check_time
from qgibbs.support.progress import Advance, progress_bar
from qgibbs.verify.verdicts import Verdict

DEAREST_PROOF = 6  # times the gates, that a plan may cost more so that its bound can verify it


class _Check(NamedTuple):
    """An estimate at first, and once that is within the aim the upper bound, which is dearer."""

    sweeps: int
    error: float
    is_bound: bool


def obstacle(draft: Draft, effort: Effort) -> str | None:
    line = Line(draft.problem.hamiltonian)
    if (seconds := demand.least_seconds(line, draft.chain, draft.sweeps)) > effort.seconds:
        return f"the mpdo engine would take over {seconds:.2g} s"
    reason = demand.obstacle(line, draft.chain)
    return reason and f"the mpdo engine cannot follow it, as {reason}"


def provable(draft: Draft, effort: Effort, advance: Advance) -> Draft:
    """A draft that keeps the upper bound within epsilon, if that is not far dearer than this."""

    def gates(each: Draft) -> float:
        return each.trial.sweeps * each.options.objective.gates(each.bare_chain.sweep_counts)

    if _is_global(draft):
        with suppress(Infeasible, InputError):
            bounded = first_draft(replace(draft.problem, is_bounded=True), draft.options, advance)
            is_affordable = gates(bounded) <= DEAREST_PROOF * gates(draft)
            if is_affordable and bounded.can_be_tightened and not obstacle(bounded, effort):
                return bounded.warmed_by(draft.rungs)
    return draft


def review(draft: Draft, effort: Effort, earlier: Finding) -> Finding:
    chain, line = draft.chain, Line(draft.problem.hamiltonian)
    accuracy = accuracy_for(draft.options.epsilon, len(line.qubits))
    with progress_bar("reading the steps", total=len(chain.steps), shown=effort.progress) as bar:
        *before, (channels, _) = ((line_channels(x), sweeps) for x, sweeps in chain.stages(0))
        follower = Follower(line, chain.start, channels, accuracy, bar, effort.seconds, before)
    each, warming = demand.sweep_seconds(follower), demand.warming_seconds(follower)
    if (seconds := warming + each * earlier.sweeps) > effort.seconds:
        raise OutOfWork(f"the mpdo engine would take about {seconds:.2g} s")
    check_time(seconds * effort.verify)
    most = thresholds.PATIENCE * max(earlier.sweeps, _spare(draft)) + 2
    if not effort.verify:
        most = min(most, math.floor(thresholds.OVERTIME * effort.seconds / each))
    total = sum(stage.sweeps for stage in chain.stages(earlier.sweeps))
    with progress_bar("following the system", total=total, shown=effort.progress) as bar:
        warmed = [(_likely(follower, draft), "estimated") for _ in follower.warm_up(bar)]
        _follow(follower, draft, effort, range(earlier.sweeps, most + 1), bar)
    return replace(_finding(follower, draft, earlier), earlier=warmed)


def _follow(
    follower: Follower, draft: Draft, effort: Effort, sweeps: range, advance: Advance
) -> None:
    """Until it is within the aim, or gains too little to get there after the `sweeps` expected."""
    aim, due, last = draft.options.aim, 0, None
    while not follower.sweeps or follower.sweeps < sweeps.stop - 1:
        follower.sweep(advance)
        if follower.allowance > thresholds.HOPELESS:
            return
        if (now := follower.sweeps) < due:
            continue
        error = _likely(follower, draft)
        if is_bound := error <= aim or bool(last and last.is_bound):
            error = _bounds(follower, draft).high
        if error <= aim:
            return
        if last and last.is_bound == is_bound:
            # Errors fall ever more slowly, so it takes at least as long as at the latest pace.
            needed = (error - aim) * (now - last.sweeps) / max(last.error - error, 1e-12)
            if now >= sweeps.start and needed > max(now, _spare(draft)):
                return
            due = now + is_bound * math.floor(min(needed, now / 5))
        last = _Check(now, error, is_bound)


def _finding(follower: Follower, draft: Draft, earlier: Finding) -> Finding:
    options, (low, high) = draft.options, _bounds(follower, draft)
    verdict, estimate = Verdict.between(low, high, options.epsilon), _estimate(follower, draft)
    leak = follower.leak if _is_global(draft) else high - estimate
    evidence = (
        f"the matrices of the steps were followed on all {len(follower.line.qubits):,} qubits by "
        f"the mpdo engine, which puts the distance between {low:.2g} and {high:.2g}"
    )
    if follower.is_capped:
        evidence += f"; its bond outgrew the cap of {follower.accuracy.max_bond}, which widens that"
    found = Finding(verdict, evidence, follower.sweeps, high, leak, "bounded")
    if verdict is Verdict.VERIFIED:
        return found

    likely = min(high, thresholds.MARGIN * estimate + leak)
    is_sharp = high - leak <= thresholds.LOOSEST_BOUND * estimate
    error = high if is_sharp else likely
    if follower.allowance < options.aim / 2 < error / 2 and estimate < thresholds.HOPELESS:
        found = replace(found, tighter=tightening(draft, error - leak, leak))
    if verdict is Verdict.UNKNOWN and earlier.is_within:
        if likely <= options.epsilon:
            evidence += f"; it is estimated at {likely:.2g}, and the probes agree"
            return Finding(
                Verdict.EXPECTED,
                evidence,
                found.sweeps,
                likely,
                leak,
                "extrapolated",
                found.tighter,
            )
        if estimate + leak - follower.allowance <= options.epsilon:  # nothing against the probes
            evidence = f"{earlier.evidence}; {evidence}"
            return replace(earlier, evidence=evidence, tighter=found.tighter)
    return found


def _spare(draft: Draft) -> int:
    """A warm start that does worse than on the probes may need as many sweeps as a cold one."""
    return draft.trial.sweeps if draft.earlier else 0


def _is_global(draft: Draft) -> bool:
    return draft.options.target is Target.GLOBAL


def _estimate(follower: Follower, draft: Draft) -> float:
    return follower.estimate() if _is_global(draft) else follower.local_distance()[0]


def _likely(follower: Follower, draft: Draft) -> float:
    return _estimate(follower, draft) + follower.leak * _is_global(draft)


def _bounds(follower: Follower, draft: Draft) -> Bounds:
    return follower.bounds() if _is_global(draft) else follower.local_distance()[1]
