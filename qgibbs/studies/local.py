"""Tasks on this machine's processes, which can be stopped at any moment."""

import os
from collections import Counter, deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module
from multiprocessing.connection import wait
from time import monotonic
from types import EllipsisType
from typing import Any

from qgibbs.errors import TooLargeError
from qgibbs.support.deadline import time_limited
from qgibbs.support.processes import KilledError, Process, cores, thread_count

Call = Callable[[], object]
Outcomes = Generator[tuple[Call, Any], None, None]

ATTEMPTS = 3  # of a task whose process dies
_DIED = "failed: its process kept dying, perhaps for want of memory"
_LATE = "skipped: the time limit was reached"
_SHARES = 4  # a task may take this many times its even share of the time that is left
_LEAST_SECONDS = 5.0  # stopping a task sooner saves little, as its process must start again
_LONGEST_WAIT = 1.0  # seconds between two signs of life


def on_processes(
    tasks: Sequence[Call], workers: int | None, time_limit: float, tick: Call
) -> Outcomes:
    """As they finish. A process that dies is replaced, and its task goes to the back.

    `tick` is called regularly meanwhile.
    """
    waiting, deaths = deque(tasks), Counter[Call]()
    workers, end = workers or cores(), monotonic() + time_limit
    threads = max(1, thread_count() // max(1, min(workers, len(tasks))))
    running: dict[Process, tuple[Call, float]] = {}  # with the time at which it is stopped

    def begin(process: Process, task: Call) -> None:
        share = max(_LEAST_SECONDS, (end - monotonic()) * _SHARES / (len(waiting) + 1))
        running[process] = task, min(end, monotonic() + share)
        process.send(task)

    try:
        while running or (waiting and monotonic() < end):
            while waiting and len(running) < workers and monotonic() < end:
                running[process := Process()] = waiting.popleft(), end
                process.send(partial(_prepare, threads))
            seconds = min((stop for _, stop in running.values()), default=0) - monotonic()
            ready = wait([each.pipe for each in running], min(seconds, _LONGEST_WAIT))
            tick()
            for process, (task, stop) in list(running.items()):
                if process.pipe not in ready and monotonic() < stop:
                    continue
                try:
                    if (outcome := process.receive(0)) is Ellipsis:
                        begin(process, task)
                        continue
                    yield task, outcome
                    if waiting and monotonic() < end:
                        begin(process, waiting.popleft())
                        continue
                except TimeoutError:
                    yield task, "skipped: it took more than its share of the time limit"
                except KilledError:
                    deaths[task] += 1
                    if deaths[task] < ATTEMPTS:
                        waiting.append(task)
                    else:
                        yield task, _DIED + "; use fewer workers" * (workers > 1)
                process.stop()
                del running[process]
        yield from ((task, _LATE) for task in waiting)
    finally:
        for process in running:
            process.stop()


def in_this_process(tasks: Sequence[Call], time_limit: float) -> Outcomes:
    """One that is running at the limit stops when it next checks the time."""
    end = monotonic() + time_limit
    for task in tasks:
        outcome: object = _LATE
        if (left := end - monotonic()) > 0:
            with suppress(TooLargeError), time_limited(left, "it", "leave some out"):
                outcome = task()
        yield task, outcome


def _prepare(threads: int) -> EllipsisType:
    """A new process takes its share of the cores. No task should pay for importing the compiler."""
    import_module("qgibbs.api")
    os.environ["OMP_NUM_THREADS"] = str(threads)
    return ...
