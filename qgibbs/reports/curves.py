"""Compiling each variant of a problem, within a limit on the time for all."""

import multiprocessing
import signal
import threading
import time
import warnings
from collections.abc import Sequence
from multiprocessing.pool import Pool
from typing import NamedTuple

from tqdm import tqdm

from qgibbs import api
from qgibbs.errors import ConvergenceWarning, InputError
from qgibbs.progress import progress_bar
from qgibbs.reports.variants import Family, Problem, Variant

_SHARES = 4  # a point may take this many times its even share of the time that is left
_LEAST_SECONDS = 5.0  # stopping a point sooner saves little, as the worker must start again


class Outcome(NamedTuple):
    """The cost of a compiled problem, after its planned sweeps. `error` is without synthesis."""

    qubits: int
    sweeps: int
    cx: int
    t: int
    error: float
    is_measured: bool
    misses_epsilon: bool


class Point(NamedTuple):
    """`outcome` is a sentence where the problem was refused or skipped."""

    variant: Variant
    outcome: Outcome | str


class Curve(NamedTuple):
    title: str
    axis: str | None
    points: list[Point]


def curves(families: Sequence[Family], own: api.Sampler, time_limit: float) -> list[Curve]:
    """The families take turns, so that a tight limit thins all of them alike."""
    turns = [
        (rank, index)
        for index, family in enumerate(families)
        for rank, variant in enumerate(family.variants)
        if variant.problem is not None
    ]
    outcomes: dict[tuple[int, int], Outcome | str] = {}
    with (
        progress_bar("compiling the plots' points", total=len(turns), shown=True) as advance,
        _Worker(time.monotonic() + time_limit) as worker,
    ):
        for rank, index in sorted(turns):
            problem = families[index].variants[rank].problem
            assert problem is not None
            share = min(1.0, _SHARES / (len(turns) - len(outcomes)))
            outcomes[rank, index] = worker.compile(problem, share)
            advance(1)
    ours = _outcome(own)
    return [
        Curve(title, axis, [Point(x, outcomes.get((i, index), ours)) for i, x in enumerate(xs)])
        for index, (title, axis, xs) in enumerate(families)
    ]


class _Worker:
    """A process of its own, as nothing else can stop a compilation that runs too long."""

    def __init__(self, deadline: float) -> None:
        self._deadline = deadline
        self._pool: Pool | None = None

    def __enter__(self) -> "_Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def compile(self, problem: Problem, share: float) -> Outcome | str:
        """Within a share of the time that is left."""
        if not self._time_left():
            return "skipped: the time limit was reached"
        try:
            if self._pool is None:
                ignore_ctrl_c = (signal.SIGINT, signal.SIG_IGN)  # the parent answers it
                context = multiprocessing.get_context("spawn")
                self._pool = context.Pool(1, signal.signal, ignore_ctrl_c)
                self._pool.apply_async(_prepare).get(self._time_left())
            left = self._time_left()
            seconds = max(share * left, min(left, _LEAST_SECONDS))
            return self._pool.apply_async(_attempt, [problem]).get(seconds)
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
    """Finding this function makes a new worker import qgibbs, which no point should pay for."""
    tqdm.set_lock(threading.RLock())  # its own lock is a semaphore, which a stopped worker leaks


def _attempt(problem: Problem) -> Outcome | str:
    try:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return _outcome(api.compile(problem.hamiltonian, problem.beta, **problem.options))
    except (InputError, MemoryError) as error:
        return f"refused: {str(error) or 'out of memory'}"


def _outcome(sampler: api.Sampler) -> Outcome:
    resources = sampler.resources()
    budget = resources.error_budget
    return Outcome(
        resources.qubits,
        resources.sweeps,
        resources.total_cx,
        resources.total_t,
        sampler.plan.budget.total,
        is_measured=budget["basis"] == "measured",
        misses_epsilon=budget["total"] > budget["epsilon"],
    )
