"""The one way to compute many points."""

import math
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from typing import TypeVar

from qgibbs.errors import InputError, require_integer
from qgibbs.studies.cluster import on_cluster
from qgibbs.studies.local import Call, in_this_process, on_processes
from qgibbs.support.processes import attempt, can_be_sent
from qgibbs.support.progress import progress_bar

K = TypeVar("K")
T = TypeVar("T")


def require_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None:
        require_integer("workers", workers, least=1)
        if scheduler is not None:
            raise InputError("a cluster has its own workers; give workers or scheduler, not both")


def run_all(
    tasks: Mapping[K, Callable[[], T]],
    activity: str,
    *,
    workers: int | None = 1,
    scheduler: str | None = None,
    time_limit: float = math.inf,
    keep: Callable[[T], object] = lambda _: None,
    shown: bool = True,
    is_here: bool = False,
    needs_all: bool = False,
) -> dict[K, T | str]:
    """Each task's result, or a phrase that says why it has none.

    They run on a Dask `scheduler`'s cluster, or else on so many local processes. If `is_here`, or
    if they cannot be sent to another process, they run in this one. A cluster does not heed
    `time_limit`, the seconds for all. `keep` gets each result as it comes. One without a result
    stops the others only if the caller `needs_all`.
    """
    keys: dict[Call, K] = {partial(attempt, task): key for key, task in tasks.items()}
    found = {}
    with progress_bar(activity, total=len(tasks), shown=shown) as advance:
        if scheduler is not None and tasks:
            outcomes = on_cluster(list(keys), scheduler)
        elif is_here or not can_be_sent(list(keys)):
            outcomes = in_this_process(list(keys), time_limit)
        else:
            outcomes = on_processes(list(keys), workers, time_limit, partial(advance, 0))
        with closing(outcomes):
            for task, outcome in outcomes:
                found[keys[task]] = outcome
                if not isinstance(outcome, str):
                    keep(outcome)
                elif needs_all:
                    break
                advance(1)
    return found
