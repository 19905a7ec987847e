"""The search for the cheapest chain that ends within epsilon on the probe."""

import heapq
import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from qgibbs.errors import InputError
from qgibbs.planner import heuristics
from qgibbs.planner.family import Family
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Candidate, D, R, Trial
from qgibbs.progress import Advance
from qgibbs.reference.balanced import require_rate

Choice = tuple[Family[Any, Any], Trial[Any, Any]]


class Challenger:
    """Marks a family that is always tried, but last, and only where its `least_cost` could win."""


def search(kinds: Sequence[type[Family[Any, Any]]], task: Task, advance: Advance) -> Choice:
    """The cheapest chain among the families. Why a challenger fails is never the answer."""
    best: Choice | InputError
    try:
        best = _in_turn([each for each in kinds if not issubclass(each, Challenger)], task, advance)
    except InputError as error:
        best = error
    for kind in (each for each in kinds if issubclass(each, Challenger)):
        has_reached = isinstance(best, tuple) and best[1].reaches
        ceiling = best[1].cost if isinstance(best, tuple) and has_reached else math.inf
        with suppress(InputError):
            require_rate(task.options.rate, (family := kind(task)).strength)
            best = family, _best(family, advance, ceiling, may_miss=False)
    if isinstance(best, InputError):
        raise best
    return best


def _in_turn(kinds: Sequence[type[Family[Any, Any]]], task: Task, advance: Advance) -> Choice:
    """Later families have dearer steps, so they are tried only where the earlier ones struggle."""
    best: Choice | None = None
    failures: list[InputError] = []
    for index, kind in enumerate(kinds, start=1):
        if best and (task.options.rate or best[1].rate * best[0].strength >= kind.tried_below):
            continue
        family, ceiling = kind(task), best[1].cost if best else math.inf
        require_rate(task.options.rate, family.strength)
        if task.options.rate is None:
            least = max((later.wins_below for later in kinds[index:]), default=0.0)
            family.least_rate = least / family.strength
        try:
            trial = _best(family, advance, ceiling, may_miss=kind is kinds[-1])
        except InputError as error:
            failures.append(error)
            continue
        best = family, trial
    if best is None:
        raise failures[-1]
    return best


def _best(family: Family[D, R], advance: Advance, ceiling: float, *, may_miss: bool) -> Trial[D, R]:
    """Among its batches of designs. If none gives a trial, the first says why."""
    best, chances, failures = None, family.chances, []
    for designs in family.designs():
        try:
            trial = _cheapest(family, designs, advance, ceiling)
            if trial.reaches or may_miss:
                best, ceiling = trial, heuristics.WORTHWHILE * trial.cost
        except InputError as error:
            failures.append(error)
        if best and (chances := chances - 1) < 0:
            break
    if best is None and failures:
        raise failures[0]
    return best or family.settle_for([])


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
    best, limit = None, heuristics.MOST_TRIALS
    while queue and len(trials) < limit and queue[0][0] < ceiling:
        _, _, design, candidate, faster = heapq.heappop(queue)
        if candidate is None:
            open_level(design, family.levels()[0])
        elif design not in hopeless:
            trials.append(trial := family.follow(candidate, ceiling))
            advance(1)
            if trial.reaches and trial.cost < ceiling:
                best, ceiling, limit = trial, trial.cost, len(trials) + heuristics.MOST_IN_VAIN
            if family.is_hopeless(trial, faster):
                hopeless.add(design)
            open_level(design, candidate.level + 1)
            if family.options.rate is None and (slower := family.slower(trial)):
                push(slower, trial)
    return best or family.settle_for(trials)
