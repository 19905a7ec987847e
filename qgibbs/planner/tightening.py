"""Ever more accurate drafts, until verification finds one within epsilon."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from qgibbs.errors import Infeasible, InputError
from qgibbs.planner.draft import Draft, Tightening, first_draft, tightened, with_stages
from qgibbs.problem.target import Target
from qgibbs.support.progress import Advance
from qgibbs.verify import train
from qgibbs.verify.finding import Finding, Stop
from qgibbs.verify.steps import StepsCase
from qgibbs.verify.verification import concluded, judged, require_followable, without_probes

MOST_TIGHTENINGS, _CLOSER = 4, 0.8  # each is a new search; one that misses must gain this much
_OVERSHOOT, _FACTORS = 0.7, (0.1, 0.75)  # errors follow epsilon only roughly, so aim lower
_BOLDLY = 0.4  # on epsilon, after a tightening that gained too little
_LEAK_ROOM = 0.25  # of epsilon; a chain that leaks more is tightened in that above all
_MOST_ON_LEAK = 20  # in one tightening; the next design may leak quite unlike this one
_DEAREST_PROOF = 6  # times the gates, that a plan may cost more so that its bound can verify it

Screen = Callable[[StepsCase], None] | None


def verified(draft: Draft, advance: Advance, screen: Screen = None) -> tuple[Draft, Finding]:
    """Following a large system is dear, so a draft is first tightened until it suits the probes.

    `screen` sees each draft before it is followed, and may end the work by raising.
    """

    def screened(case: StepsCase) -> Finding:
        if screen:
            screen(case)
        return judged(case)

    require_followable(draft.case)
    if draft.options.sweeps:
        draft, _ = _best(draft, draft.case.unmixed, lambda case: case.unmixed, advance)
        return draft, concluded(draft.case, judged(draft.case))
    if (found := without_probes(draft.case)) is None:
        draft = _provable(draft, advance)
        draft, _ = _best(draft, draft.case.extrapolated, lambda case: case.extrapolated, advance)
        found = screened(draft.case)
    if not found.obstacles:
        draft, found = _best(draft, found, screened, advance)
    return draft, concluded(draft.case, found)


def _best(
    draft: Draft, found: Finding, judge: Callable[[StepsCase], Finding], advance: Advance
) -> tuple[Draft, Finding]:
    """Tighter drafts in turn, while that is asked for and helps. One must earn its cost."""
    best, in_vain = (draft, found), 0
    for _ in range(MOST_TIGHTENINGS):
        if found.left is None or not draft.can_be_tightened or in_vain > 1:
            break
        by = _tightening(draft, found.left)
        if in_vain and draft.task.probe.bulk:  # such a probe hides errors that fall only slowly
            by = by._replace(epsilon=min(by.epsilon, _BOLDLY))
        try:
            draft = tightened(draft, by, advance)
        except Infeasible:  # no steps are that accurate
            break
        found = replace(judge(draft.case), obstacles=())  # here the probes may stand in
        rank, best_rank = found.verdict.rank, best[1].verdict.rank
        is_closer = not found.is_within and found.total < _CLOSER * best[1].total
        if draft.options.sweeps and (before := best[1].left):  # then a total stops at 1 too soon
            is_closer = not found.left or _uncapped(found.left) < _CLOSER * _uncapped(before)
        if rank < best_rank or (rank == best_rank and is_closer):
            best = draft, found
        else:
            in_vain += 1
    return best


def _uncapped(left: Stop) -> float:
    return left.distance + left.leak


def _tightening(draft: Draft, left: Stop) -> Tightening:
    """For a draft whose steps leave this distance, and leak so much on the way."""
    aim, (least, most), leak = draft.options.aim, _FACTORS, left.leak
    room = _LEAK_ROOM * aim
    on_epsilon = max(least, _OVERSHOOT * aim / (left.distance + min(leak, room) + 1e-15))
    if leak <= room:
        return Tightening(min(most, on_epsilon))
    # The probe's own leak may be far below its share, so scale it to what was found.
    shown = draft.trial.leak if draft.options.sweeps else draft.case.parts["leak"]
    on_leak = max(1.0, leak / max(shown, 1e-15)) / _OVERSHOOT
    return Tightening(min(1.0, on_epsilon), min(_MOST_ON_LEAK, on_leak))


def _provable(draft: Draft, advance: Advance) -> Draft:
    """For `verify`, one that keeps a train's upper bound within epsilon, if not far dearer.

    It aims low, as a train takes minutes to show that a draft falls just short.
    """

    def gates(each: Draft) -> float:
        return each.trial.sweeps * each.options.objective.gates(each.own.sweep_counts)

    options = draft.options
    if options.verify and options.target is Target.GLOBAL and not train.obstacle(draft.case):
        with suppress(Infeasible, InputError):
            problem = replace(draft.problem, is_bounded=True)
            bounded = first_draft(problem, options, advance, Tightening(_OVERSHOOT))
            is_affordable = gates(bounded) <= _DEAREST_PROOF * gates(draft)
            if is_affordable and bounded.can_be_tightened and not train.obstacle(bounded.case):
                return with_stages(bounded, draft.rougher)
    return draft
