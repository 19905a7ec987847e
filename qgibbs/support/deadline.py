"""The clock behind `time_limit`. It can end work with a refusal, but never changes its outcome."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic

from qgibbs.errors import TooLargeError

_began = ContextVar[float | None]("began", default=None)
_end = ContextVar("end", default=math.inf)


class _Late(BaseException):
    """It is no `Exception`, so that no search takes it for one failed try and goes on."""


@contextmanager
def one_limit() -> Iterator[float]:
    """All limits within count from the same moment, which it gives. It is also a decorator."""
    began = _began.get()
    token = _began.set(began := monotonic() if began is None else began)
    try:
        yield began
    finally:
        _began.reset(token)


@contextmanager
def time_limited(limit: float, task: str, remedy: str) -> Iterator[None]:
    """Within it, `check_time` ends the task with a `TooLargeError` after `limit` seconds."""
    with one_limit() as began:
        token = _end.set(min(_end.get(), began + limit))
        try:
            yield
        except _Late as late:
            (needed,), spent = late.args, monotonic() - began
            fault = "went"
            if needed:
                fault = f"would take about {needed:.3g} s more, which after {spent:.3g} s is"
            raise TooLargeError(
                f"{task} {fault} over the time limit of {_end.get() - began:g} s; give a higher "
                f"time limit, or {remedy}"
            ) from None
        finally:
            _end.reset(token)


def check_time(needed: float = 0.0) -> None:
    """For long loops, and for work that is forecast to need so many seconds."""
    if monotonic() + needed > _end.get():
        raise _Late(needed)


def seconds_left(limit: float) -> float:
    """Of a limit that is shared by `one_limit`."""
    with one_limit() as began:
        return max(0.0, began + limit - monotonic())
