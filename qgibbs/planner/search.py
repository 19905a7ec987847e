"""The search for the cheapest chain that ends within epsilon on the probe."""

import heapq
import itertools
import math
from collections.abc import Sequence
from typing import Any

from qgibbs.errors import Infeasible, refusals_as_infeasible
from qgibbs.planner.family import Family
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Candidate, D, R, Trial
from qgibbs.reference.balanced import require_rate
from qgibbs.support.progress import Advance

MOST_TRIALS, MOST_IN_VAIN = 300, 40  # in all, and since the last gain; they bound the time
WORTHWHILE = 0.85  # of the best cost, which a further batch of designs must beat to earn its time

Choice = tuple[Family[Any, Any], Trial[Any, Any]]


@refusals_as_infeasible()
def search(kinds: Sequence[type[Family[Any, Any]]], task: Task, advance: Advance) -> list[Choice]:
    """Ever cheaper chains, each of another family.

    Later families have dearer steps, so they are tried only where the earlier ones struggle.

    Raises:
        Infeasible: If there is none, for the reason that the last kind gives.
    """
    found, failures, rate = list[Choice](), list[Infeasible](), task.options.rate
    kinds = kinds if math.isinf(task.options.ceiling) else kinds[:1]
    in_turn = sorted(kinds, key=lambda kind: kind.is_challenger)
    for index, kind in enumerate(in_turn, start=1):
        if found and not kind.is_challenger and (rate or _decay(found[-1]) >= kind.tried_below):
            continue
        family = kind(task)
        require_rate(rate, family.strength)
        if rate is None:
            least = max((later.wins_below for later in in_turn[index:]), default=0.0)
            family.least_rate = least / family.strength
        reached = [(each, trial) for each, trial in found if trial.reaches]
        ceiling, is_last = (
            reached[-1][1].cost if reached else task.options.ceiling,
            kind is kinds[-1],
        )
        try:
            found = [*reached, (family, _best(family, advance, ceiling, may_miss=is_last))]
        except Infeasible as error:
            if is_last:
                failures.append(error)
    if not found:
        raise failures[0]
    return found


def _decay(choice: Choice) -> float:
    family, trial = choice
    return trial.rate * family.strength


@refusals_as_infeasible()
def _best(family: Family[D, R], advance: Advance, ceiling: float, *, may_miss: bool) -> Trial[D, R]:
    """Among its batches of designs. If none gives a trial, the first says why."""
    best, chances, failures = None, family.chances, []
    for designs in family.designs():
        try:
            trial = _cheapest(family, designs, advance, ceiling)
            if trial.reaches or may_miss:
                best, ceiling = trial, WORTHWHILE * trial.cost
        except Infeasible as error:
            failures.append(error)
        if best and (chances := chances - 1) < 0:
            break
    if best is None and failures:
        raise failures[0]
    return best or family.settle_for([])


@refusals_as_infeasible()
def _cheapest(
    family: Family[D, R], designs: Sequence[D], advance: Advance, ceiling: float
) -> Trial[D, R]:
    """Best first: try what could be cheapest, and lower its rate while that could pay."""
    # An entry with no candidate is a design that is still to be opened.
    queue: list[tuple[float, int, D, Candidate[D, R] | None, Trial[D, R] | None]] = []
    tie_break, opened = itertools.count(), set[tuple[D, int]]()

    def push(candidate: Candidate[D, R], faster: Trial[D, R] | None = None) -> None:
        sweeps = family.fewest_sweeps(candidate.rate, faster)
        if sweeps <= family.most_sweeps and candidate.rate >= family.least_rate:
            least = candidate.step_cost * sweeps
            heapq.heappush(queue, (least, next(tie_break), candidate.design, candidate, faster))

    def open_level(design: D, level: int) -> None:
        if level in family.levels() and (design, level) not in opened:
            opened.add((design, level))
            for candidate in family.candidates(design, level):
                push(candidate)

    for design in designs:
        heapq.heappush(queue, (family.least_cost(design), next(tie_break), design, None, None))
    trials, hopeless = list[Trial[D, R]](), set[D]()
    best, limit = None, MOST_TRIALS
    while queue and len(trials) < limit and queue[0][0] < ceiling:
        _, _, design, candidate, faster = heapq.heappop(queue)
        if candidate is None:
            open_level(design, family.levels()[0])
        elif design not in hopeless:
            trials.append(trial := family.follow(candidate, ceiling))
            advance(1)
            if trial.reaches and trial.cost < ceiling:
                best, ceiling, limit = trial, trial.cost, len(trials) + MOST_IN_VAIN
            if family.is_hopeless(trial, faster):
                hopeless.add(design)
            open_level(design, candidate.level + 1)
            if family.options.rate is None and (slower := family.slower(trial)):
                push(slower, trial)
    return best or family.settle_for(trials)
