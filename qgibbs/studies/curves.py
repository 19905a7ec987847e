"""Compiling each variant of a problem, within a limit on the time for all."""

from collections.abc import Sequence
from functools import partial

from qgibbs import api
from qgibbs.api import Sampler
from qgibbs.reports.curves import Curve, CurvePoint, Outcome
from qgibbs.studies.runner import run_all
from qgibbs.studies.variants import Problem, Variant


def curves(plots: Sequence[Curve[Variant]], own: Sampler, limit: float) -> list[Curve[CurvePoint]]:
    """The curves take turns, so that a tight limit thins all of them alike."""
    tasks = {
        (rank, index): partial(cost, variant.problem)
        for index, curve in enumerate(plots)
        for rank, variant in enumerate(curve.points)
        if variant.problem is not None
    }
    in_turns, ours = {turn: tasks[turn] for turn in sorted(tasks)}, _outcome(own)
    outcomes = run_all(in_turns, "compiling the plots' points", time_limit=limit)
    found = []
    for index, (title, axis, variants) in enumerate(plots):
        points = [
            CurvePoint(label, x, problem is None, outcomes.get((rank, index), ours))
            for rank, (label, x, problem) in enumerate(variants)
        ]
        found.append(Curve(title, axis, points))
    return found


def cost(problem: Problem) -> Outcome:
    return _outcome(api.compile(problem.hamiltonian, problem.beta, **problem.options))


def _outcome(sampler: Sampler) -> Outcome:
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
