"""Compiling each variant of a problem, within a limit on the time for all."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from qgibbs import api
from qgibbs.progress import progress_bar
from qgibbs.reports.variants import Family, Problem, Variant
from qgibbs.reports.worker import Worker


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
        Worker(time_limit) as worker,
    ):
        for rank, index in sorted(turns):
            problem = families[index].variants[rank].problem
            assert problem is not None
            outcomes[rank, index] = worker.attempt(
                partial(cost, problem), len(turns) - len(outcomes)
            )
            advance(1)
    ours = _outcome(own)
    return [
        Curve(title, axis, [Point(x, outcomes.get((i, index), ours)) for i, x in enumerate(xs)])
        for index, (title, axis, xs) in enumerate(families)
    ]


def cost(problem: Problem) -> Outcome:
    return _outcome(api.compile(problem.hamiltonian, problem.beta, **problem.options))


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
