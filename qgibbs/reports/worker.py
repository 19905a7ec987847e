"""Running tasks one after another, within a limit on the time for all."""

import multiprocessing
import signal
import threading
import time
import warnings
from collections.abc import Callable
from importlib import import_module
from multiprocessing.pool import Pool
from typing import TypeVar

from tqdm import tqdm

from qgibbs.errors import ConvergenceWarning, InputError

T = TypeVar("T")

_SHARES = 4  # a task may take this many times its even share of the time that is left
_LEAST_SECONDS = 5.0  # stopping a task sooner saves little, as the worker must start again


class Worker:
    """A process of its own, as nothing else can stop a task that runs too long."""

    def __init__(self, time_limit: float) -> None:
        self._deadline = time.monotonic() + time_limit
        self._pool: Pool | None = None

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def attempt(self, task: Callable[[], T], waiting: int) -> T | str:
        """One of the tasks that are still `waiting`. A sentence says why there is no result."""
        if not self._time_left():
            return "skipped: the time limit was reached"
        try:
            if self._pool is None:
                ignore_ctrl_c = (signal.SIGINT, signal.SIG_IGN)  # the parent answers it
                context = multiprocessing.get_context("spawn")
                self._pool = context.Pool(1, signal.signal, ignore_ctrl_c)
                self._pool.apply_async(_prepare).get(self._time_left())
            left, share = self._time_left(), min(1.0, _SHARES / waiting)
            seconds = max(share * left, min(left, _LEAST_SECONDS))
            return self._pool.apply_async(_attempt, [task]).get(seconds)
        except multiprocessing.TimeoutError:
            self._stop()
            return "skipped: it took more than its share of the time limit"

    def _time_left(self) -> float:
        return min(max(0.0, self._deadline - time.monotonic()), threading.TIMEOUT_MAX)

    def _stop(self) -> None:
        if self._pool is not None:
            self._pool.terminate()
            self._pool = None


def _prepare() -> None:
    """A new worker imports the compiler, which no task should pay for."""
    import_module("qgibbs.api")
    tqdm.set_lock(threading.RLock())  # its own lock is a semaphore, which a stopped worker leaks


def _attempt(task: Callable[[], T]) -> T | str:
    try:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return task()
    except (InputError, MemoryError) as error:
        return f"refused: {str(error) or 'out of memory'}"
