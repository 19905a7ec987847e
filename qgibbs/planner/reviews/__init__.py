"""Reviews hold a draft against more than its own probe, and give it a verdict.

A review chooses the sweeps. If no number will do, it says how much tighter the next draft must be.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Protocol

from qgibbs.errors import Infeasible, InputError, TooLargeError
from qgibbs.planner.draft import Draft
from qgibbs.planner.effort import Effort
from qgibbs.planner.reviews import chain, classical, dense, extrapolation
from qgibbs.planner.reviews.finding import Finding
from qgibbs.planner.reviews.stopping import Stop
from qgibbs.support.progress import Advance

MOST_TIGHTENINGS, CLOSER = 4, 0.8  # each is a new search; one that misses must gain this much

Reviewed = tuple[Draft, Finding]


class WholeSystem(Protocol):
    """A module with these names, which follows a draft on the whole system."""

    def obstacle(self, draft: Draft, effort: Effort) -> str | None:
        """Why it cannot, as far as that is quick to tell."""

    def review(self, draft: Draft, effort: Effort, earlier: Finding) -> Finding:
        """`earlier` is what the probes gave. It raises an `InputError` if it cannot after all."""


WHOLE_SYSTEM: list[WholeSystem] = [dense, chain, classical]  # the first that can, does


def reviewed(draft: Draft, effort: Effort, advance: Advance) -> Reviewed:
    budget = draft.budget
    if draft.task.probe.is_whole:
        stop = Stop(draft.sweeps, budget.total - budget.leak, budget.leak)
        return draft, dense.measured(stop, budget.probe_qubits, draft.options.epsilon)

    if effort.verify and all(obstacles := [x.obstacle(draft, effort) for x in WHOLE_SYSTEM]):
        raise _refusal(obstacles)
    if dense.obstacle(draft, effort) is None:  # the probes would take about as long, and tell less
        with suppress(InputError):
            first = dense.review(draft, effort)
            return _tightened((draft, first), partial(_any_review, effort), advance)

    if effort.verify and chain.obstacle(draft, effort) is None:
        draft = chain.provable(draft, effort, advance)
    on_probes = partial(extrapolation.review, effort=effort)
    draft, found = _tightened((draft, on_probes(draft)), on_probes, advance)
    try:
        found = _on_whole_system(draft, effort, found)
    except TooLargeError:
        if effort.verify:
            raise
        return draft, classical.skipped(draft, effort, found)
    return _tightened((draft, found), partial(_any_review, effort), advance)


def _tightened(first: Reviewed, review: Callable[[Draft], Finding], advance: Advance) -> Reviewed:
    """Tighter drafts in turn, while that is asked for and helps. One must earn its cost."""
    (draft, found), best, in_vain = first, first, 0
    for _ in range(MOST_TIGHTENINGS):
        if found.tighter is None or not draft.can_be_tightened or in_vain > 1:
            break
        try:
            draft = draft.tightened(found.tighter, advance)
        except Infeasible:  # no steps are that accurate
            break
        found = review(draft)
        rank, best_rank = found.verdict.rank, best[1].verdict.rank
        is_closer = not found.is_within and found.total < CLOSER * best[1].total
        if rank < best_rank or (rank == best_rank and is_closer):
            best = draft, found
        else:
            in_vain += 1
    return best


def _any_review(effort: Effort, draft: Draft) -> Finding:
    if dense.obstacle(draft, effort) is None:
        with suppress(InputError):
            return dense.review(draft, effort)
    found = extrapolation.review(draft, effort)
    with suppress(TooLargeError):
        return _on_whole_system(draft, effort, found)
    return classical.skipped(draft, effort, found)


def _on_whole_system(draft: Draft, effort: Effort, earlier: Finding) -> Finding:
    obstacles = []
    for each in WHOLE_SYSTEM:
        try:
            if (obstacle := each.obstacle(draft, effort)) is None:
                return each.review(draft, effort, earlier)
        except InputError as error:
            obstacle = str(error)
        obstacles.append(obstacle)
    raise _refusal(obstacles)


def _refusal(obstacles: Sequence[str | None]) -> TooLargeError:
    return TooLargeError(
        f"the whole system cannot be followed: {'; '.join(filter(None, obstacles))}. Drop verify "
        "for an extrapolated plan; or give a smaller radius, or a higher time limit"
    )
