"""Running tasks one after another, within a limit on the time for all."""

import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TypeVar

from qgibbs.processes import KilledError, Process, or_refusal

T = TypeVar("T")

_SHARES = 4  # a task may take this many times its even share of the time that is left
_LEAST_SECONDS = 5.0  # stopping a task sooner saves little, as the worker must start again
_LONGEST_WAIT = 1e6  # seconds; the system cannot wait for much longer


class Worker:
    """A process of its own, as nothing else can stop a task that runs too long."""

    def __init__(self, time_limit: float) -> None:
        self._deadline = time.monotonic() + time_limit
        self._process: Process | None = None

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def attempt(self, task: Callable[[], T], waiting: int) -> T | str:
        """One of the tasks that are still `waiting`. A sentence says why there is no result."""
        if not self._time_left():
            return "skipped: the time limit was reached"
        try:
            if self._process is None:
                self._process = Process()
                self._process.send(_prepare)
                self._process.receive(self._time_left())
            left, share = self._time_left(), min(1.0, _SHARES / waiting)
            self._process.send(partial(or_refusal, task))
            return self._process.receive(max(share * left, min(left, _LEAST_SECONDS)))
        except TimeoutError:
            self._stop()
            return "skipped: it took more than its share of the time limit"
        except KilledError:
            self._stop()
            return "failed: its process was killed, perhaps for want of memory"

    def _time_left(self) -> float:
        return min(max(0.0, self._deadline - time.monotonic()), _LONGEST_WAIT)

    def _stop(self) -> None:
        if self._process is not None:
            self._process.stop()
            self._process = None


def _prepare() -> None:
    """A new worker imports the compiler, which no task should pay for."""
    import_module("qgibbs.api")
