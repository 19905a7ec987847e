"""A process that runs tasks one at a time, and whose death its owner survives."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from types import ModuleType
from typing import Any, TypeVar

from tqdm import tqdm

from qgibbs.errors import ConvergenceWarning, InputError

T = TypeVar("T")
_ONE_AT_A_TIME = threading.Lock()  # a Dask worker has threads, and compiling is not safe in them
_STARTING = threading.Lock()


def cores() -> int:
    """That this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    """One for each core, unless ``OMP_NUM_THREADS`` asks for fewer."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores(), max(1, int(asked))) if asked.isdecimal() else cores()


class KilledError(Exception):
    """The process ended before its task did, as when the system runs out of memory."""


class Process:
    """Its `pipe` is ready once `receive` would not wait."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=[theirs], daemon=True)
        with _without_main():
            self._process.start()
        theirs.close()

    def send(self, task: Callable[[], object]) -> None:
        with suppress(ConnectionError):  # `receive` will tell
            self.pipe.send(task)

    def receive(self, seconds: float | None = None) -> Any:
        """What the task returned. It raises what the task raised, TimeoutError or KilledError."""
        try:
            if not self.pipe.poll(seconds):
                raise TimeoutError
            value, error = self.pipe.recv()
        except (EOFError, ConnectionError):
            raise KilledError from None
        if error is not None:
            raise error
        return value

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def can_be_sent(tasks: list[Callable[[], object]]) -> bool:
    """A process knows nothing that its owner's script or notebook defines.

    They are pickled together, so that a Hamiltonian which they share is written only once.
    """
    try:
        return b"__main__" not in pickle.dumps(tasks)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False


@contextmanager
def _without_main() -> Iterator[None]:
    """A new process would otherwise run the user's script again, and with it the user's scan."""
    with _STARTING:
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = main


def attempt(task: Callable[[], T]) -> T | str:
    """A failure as a phrase, so that other tasks can go on. Warnings are left to the result."""
    try:
        with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return task()
    except (InputError, MemoryError) as error:
        return f"refused: {str(error) or 'out of memory'}"
    except Exception as error:
        return f"failed: {type(error).__name__}: {error}"


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the owner answers Ctrl-C
    threading.Thread(target=_follow_owner, daemon=True).start()
    tqdm.set_lock(threading.RLock())  # its own lock is a semaphore, which a killed process leaks
    with suppress(EOFError, ConnectionError):
        while True:
            task = pipe.recv()
            outcome: tuple[object, Exception | None]
            try:
                outcome = task(), None
            except Exception as error:
                outcome = None, error
            pipe.send(outcome)


def _follow_owner() -> None:
    """An owner that is killed cannot stop its processes, so each watches for that itself."""
    owner = multiprocessing.parent_process()
    assert owner is not None
    owner.join()
    os._exit(1)
