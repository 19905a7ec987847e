"""Compiling each variant of a problem, within a limit on the time for all."""

from collections.abc import Sequence
from functools import partial
from itertools import zip_longest

from qgibbs import api
from qgibbs.reports.document import Record
from qgibbs.studies.runner import run_all
from qgibbs.studies.variants import Curve, Problem, Variant


def curves(plots: Sequence[Curve], own: api.Sampler, time_limit: float) -> list[Record]:
    """Each point gets its cost, or a sentence where it was refused or skipped.

    The curves take turns, so that a tight limit thins all of them alike.
    """
    turns = (x for turn in zip_longest(*(curve.points for curve in plots)) for x in turn)
    tasks = {id(x): partial(cost, x.problem) for x in turns if x and x.problem}
    costs, ours = run_all(tasks, "compiling the plots' points", time_limit=time_limit), _cost(own)

    def point(x: Variant) -> Record:
        return {"label": x.label, "x": x.x, "is_own": not x.problem, "cost": costs.get(id(x), ours)}

    return [curve._asdict() | {"points": [*map(point, curve.points)]} for curve in plots]


def cost(problem: Problem) -> Record:
    return _cost(api.compile(problem.hamiltonian, problem.beta, **problem.options))


def _cost(sampler: api.Sampler) -> Record:
    """After the planned sweeps. The error is without synthesis."""
    resources = sampler.resources()
    budget = resources.error_budget
    return {
        **{name: getattr(resources, name) for name in ("qubits", "sweeps", "total_cx", "total_t")},
        "error": sampler.plan.budget.total,
        "error_basis": budget["basis"],
        "misses_epsilon": budget["total"] > budget["epsilon"],
    }
