"""A plan, a run's result and an array of estimates, each by itself."""

import numpy as np

from qgibbs.reports.document import Document, Record, Row, Section, shortened, title
from qgibbs.reports.views.plans import (
    budget_rows,
    counted,
    labelled,
    stage_error,
    step_rows,
    sweeps_phrase,
    verdict_rows,
)
from qgibbs.reports.views.summary import distance_rows, note_rows
from qgibbs.support.arrays import Reals

_MOST_SITES = 12
_ERRORS = "The errors come from sampling alone, so they are 0 where nothing was sampled."


def plan_view(plan: Record) -> Document:
    stages = [
        f"{each['name']}: {counted(each['sweeps'], 'sweep')}, error {stage_error(each)}"
        for each in plan["stages"]
    ]
    rows = [
        ("sweeps", sweeps_phrase(plan, plan["sweeps"], None)),
        *labelled("stages", stages if len(stages) > 1 else []),
        *step_rows(plan, None, None),
    ]
    doubts = [*labelled("warning", plan["warnings"]), *labelled("assumed", plan["assumptions"])]
    blocks = [*verdict_rows(plan | {"plan": plan}), *doubts], rows, budget_rows(plan, None)
    return Document(f"A plan for {plan['method']}", [Section("", [*x]) for x in blocks], plan)


def result_view(record: Record, engine: str) -> Document:
    """`engine` describes the one that ran."""
    outcome = [
        *verdict_rows(record),
        ("engine", f"{record['engine']}: {engine}"),
        *distance_rows(record),
        ("sweeps", f"{record['sweeps']:,}, on {record['qubits']:,} qubits"),
        *note_rows(record["notes"]),
    ]
    values = {
        name.replace("_", " "): (record[name], record[f"{name}_error"], record[f"exact_{name}"])
        for name in ("energy", "heat_capacity")
        if record[name] is not None
    }
    values |= {f"<{shortened(x, 40)}>": tuple(y.values()) for x, y in record["observables"].items()}
    table = _values([_row(name, *each) for name, each in values.items()], "")
    return Document(title(record), [Section("", outcome), table], record)


def estimates_view(record: Record) -> Document:
    """Of the first sites. A matrix gets a table for each of its arrays that says something."""
    value, error, exact = record["value"], record["error"], record["exact"]
    sites, letters = [str(each) for each in record["sites"][:_MOST_SITES]], record["paulis"]
    rest = len(value) - len(sites)
    notes = [f"{rest:,} more sites are in .value, .error and .exact."] * (rest > 0)
    notes += ["The exact values are not known for this system."] * (exact is None)
    if value.ndim == 1:
        exacts = [None] * len(sites) if exact is None else exact
        table = _values(list(map(_row, sites, value, error, exacts)), "site")
        return Document(f"<{letters}i>", [table._replace(notes=[*table.notes, *notes])], {})
    arrays = {"Prepared": value, "Standard error": error if error.any() else None, "Exact": exact}
    *tables, last = (_matrix(name, x, sites) for name, x in arrays.items() if x is not None)
    if exact is not None:
        most = np.abs(value - exact).max()
        notes.append(f"The prepared values differ from these by at most {most:.2g}.")
    return Document(f"<{letters[0]}i {letters[1]}k>", [*tables, last._replace(notes=notes)], {})


def _values(rows: list[Row], first: str) -> Section:
    return Section("Expectation values", rows, [_ERRORS], [first, "prepared", "error", "exact"])


def _row(name: str, value: float, error: float, exact: float | None) -> Row:
    return name, f"{value:z.5f}", f"{error:.2g}", "unknown" if exact is None else f"{exact:z.5f}"


def _matrix(name: str, array: Reals, sites: list[str]) -> Section:
    shown = zip(sites, array[: len(sites), : len(sites)], strict=True)
    rows = [[site, *(f"{each:z.4f}" for each in row)] for site, row in shown]
    return Section(name, rows, (), ["i \\ k", *sites])
