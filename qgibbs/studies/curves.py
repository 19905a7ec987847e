"""Compiling each variant of a problem, within a limit on the time for all."""

from collections.abc import Sequence
from functools import partial

from qgibbs import api
from qgibbs.reports.document import Record
from qgibbs.studies.runner import run_all
from qgibbs.studies.variants import Curve, Inputs


def curves(
    plots: Sequence[Curve], own: api.Sampler | None, time_limit: float, *, shown: bool = True
) -> list[Record]:
    """Each point gets its cost, or a sentence where it was refused or skipped.

    The curves take turns, so that a tight limit thins all of them alike.
    """
    variants = {(rank, x.title): each for x in plots for rank, each in enumerate(x.points)}
    lengths = {x.title: len(x.points) for x in plots}
    turns = sorted(variants.items(), key=lambda item: item[0][0] / lengths[item[0][1]])
    tasks = {place: partial(cost, each.inputs) for place, each in turns if each.inputs}
    costs = run_all(tasks, "compiling the plots' points", time_limit=time_limit, shown=shown)
    ours = own and _cost(own)
    found: dict[str, Record] = {x.title: x._asdict() | {"points": []} for x in plots}
    for (rank, title), (label, x, inputs, series) in variants.items():
        point = {"label": label, "x": x, "series": series, "is_own": inputs is None}
        found[title]["points"].append(point | {"cost": costs.get((rank, title), ours)})
    return list(found.values())


def cost(inputs: Inputs) -> Record:
    return _cost(api.compile(inputs.hamiltonian, inputs.beta, progress=False, **inputs.options))


def _cost(sampler: api.Sampler) -> Record:
    """After the planned sweeps. The error is without synthesis."""
    resources = sampler.resources()
    budget = resources.error_budget
    return {
        **{name: getattr(resources, name) for name in ("qubits", "sweeps", "total_cx", "total_t")},
        "error": sampler.plan.budget.total,
        "error_basis": budget["basis"],
        "verdict": sampler.plan.verdict,
        "misses_epsilon": budget["total"] > budget["epsilon"],
    }
