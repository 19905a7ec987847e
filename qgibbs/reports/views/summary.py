"""A compilation, a plan, a run and what it measured, each in a few lines."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from qgibbs.recipes.plan import BY_HAND
from qgibbs.reports.document import Document, Record, Row, Section, shortened, title
from qgibbs.reports.views.plans import (
    budget_rows,
    chain_rows,
    cost_label,
    counted,
    has_cycles,
    is_proved,
    labelled,
    stage_error,
    stage_rows,
    step_rows,
    sweeps_phrase,
    verdict_rows,
)
from qgibbs.support.arrays import Reals

_MOST_SITES = 12
_ERRORS = "The errors come from sampling alone, so they are 0 where nothing was sampled."


def summary_view(record: Record, engine: str | None = None) -> Document:
    """`engine` describes the one that ran, if any did."""
    outcome = note_rows(record["notes"])
    if engine:
        ran = "engine", f"{record['engine']}: {engine}"
        outcome = [ran, *estimate_rows(record), *distance_rows(record), *outcome]
    blocks = (
        verdict_rows(record),
        outcome,
        _circuit(record),
        budget_rows(record["plan"], record["system_qubits"]),
        _files(record),
    )
    heading = f"{record['hamiltonian']} at beta {record['beta']:g}"
    return Document(heading, [Section("", list(rows)) for rows in blocks], record)


def note_rows(notes: Iterable[str]) -> list[Row]:
    return [("note", each) for each in notes]


def estimate_rows(record: Record) -> Iterator[Row]:
    """The heat capacity is among them only if something of it was sampled."""

    def figure(value: float, error: float) -> str:
        return f"{value:.6f}" if error == 0 else f"{value:.4f} +/- {error:.2g}"

    def shown(
        value: float, error: float, exact: float | None = None, exact_error: float = 0
    ) -> str:
        beside = "" if exact is None else f"  (exact {figure(exact, exact_error)})"
        return figure(value, error) + beside

    yield "energy", shown(*_figures(record, "energy"))
    heat, error, _, exact_error = figures = _figures(record, "heat_capacity")
    if heat is not None and (error or exact_error):
        yield "C", f"{shown(*figures)}: the heat capacity"
    for name, estimate in record["observables"].items():
        yield f"<{name}>", shown(**estimate)


def _figures(record: Record, name: str) -> list[Any]:
    """The value, the exact value and the error of each, in the order of an estimate's record."""
    value, exact = record.get(name), record.get(f"exact_{name}")
    return [value, record.get(f"{name}_error", 0), exact, record.get(f"exact_{name}_error", 0)]


def distance_rows(record: Record) -> Iterator[Row]:
    if (distance := record["distance"]) is not None:
        mark = _mark(record, "global", distance)
        yield "distance", f"{distance:.3g} from the Gibbs state (measured){mark}"
    elif (bounds := record["distance_bounds"]) is not None:
        likely = f"about {record['history'][-1]['distance']:.2g} without the leak (estimated)"
        yield "distance", "between {:.2g} and {:.2g} (bounded), and ".format(*bounds) + likely
    if (local := record["local_distance"]) is not None and record["plan"]["target"] == "local":
        mark = _mark(record, "local", local)
        where = "on the sites of any term"
        yield "local", f"at most {local:.3g} from the Gibbs state {where} (measured){mark}"
    if (leak := record["leak"]) is not None:
        basis = f"+/- {error:.2g} (sampled)" if (error := record["leak_error"]) else "(measured)"
        yield "leak", f"{leak:.2g} {basis}; the gates' state is at most that far from this one"
    if record["counts"]:
        shots = sum(next(iter(record["counts"].values())).values())
        yield "shots", f"{shots:,} in each of the bases {', '.join(record['counts'])}"


def _mark(record: Record, target: str, distance: float) -> str:
    epsilon = record["plan"]["epsilon"]
    is_unclaimed = distance <= epsilon and record["verdict"] == "unknown"
    if target != record["plan"]["target"] or is_unclaimed:
        return ""
    return f", {'within' if distance <= epsilon else 'ABOVE'} epsilon {epsilon:g}"


def _circuit(record: Record) -> Iterator[Row]:
    plan, system = record["plan"], record["system_qubits"]
    yield "qubits", f"{record['qubits']} ({system} system, {record['qubits'] - system} ancilla)"
    yield from chain_rows(record)
    yield "sweeps", sweeps_phrase(plan, record["sweeps"], len(record["jumps"]))
    total = f"{record['total_cx']:,} in all{cost_label(record)}"
    yield "CX", f"{total}, {record['sweep_cx']:,} per sweep"
    yield from stage_rows(record)
    yield from step_rows(plan, system, record["locality"])


def _files(record: Record) -> Iterator[Row]:
    if path := record.get("saved_plan"):
        yield "wrote", f"{path}: the plan, which run, estimate, submit and compile take"
    if output := record.get("output"):
        step = output["step"]
        what = "the whole chain" if step is None else f"step {step} (jump {record['jumps'][step]})"
        what = "one cycle" if step is not None and has_cycles(record["plan"]) else what
        yield "wrote", f"{output['path']}: {what}, {output['gates']:,} operations"
        if read := record.get("readout"):
            steps = (
                f"{counted(read['sweeps'], 'more sweep')} of {len(read['scores']):,} measured steps"
            )
            yield "readout", f"{steps}, with a bias of about {read['biases'][0]:.2g} in the energy"
            yield "", "--json says what each classical bit counts for"
        if output.get("gate_set"):
            is_drawn = record["plan"]["schedule"] == "random" and step is None
            yield "gates", _gate_set(output) + ", averaged over the random jumps" * is_drawn
    if "plot" in record:
        yield "wrote", record["plot"]


def _gate_set(output: Record) -> str:
    text = "{gate_set} on {qubits:,} qubits, with {t_gates:,} T gates".format(**output)
    if output["gate_set"] == "clifford+rz":
        text += f" and {output['rotations']:,} Rz"
    return f"{text}; the estimate by {output['synthesis']} is {output['estimated_t']:,} T"


def plan_view(plan: Record) -> Document:
    stages = [
        f"{each['name']}: {counted(each['sweeps'], 'sweep')}, error {stage_error(each)}"
        for each in plan["stages"]
    ]
    rows = [
        *chain_rows({"plan": plan}),
        ("sweeps", sweeps_phrase(plan, plan["sweeps"], None)),
        *labelled("stages", stages if len(stages) > 1 else []),
        *step_rows(plan, None, None),
    ]
    assumed = [] if is_proved(plan) else plan["assumptions"]  # a certificate ends with them
    doubts = [*labelled("warning", plan["warnings"]), *labelled("assumed", assumed)]
    blocks = [*verdict_rows(plan | {"plan": plan}), *doubts], rows, budget_rows(plan, None)
    subject = "your own steps" if plan["method"] == BY_HAND else plan["method"]
    return Document(f"A plan for {subject}", [Section("", [*x]) for x in blocks], plan)


def result_view(record: Record, engine: str) -> Document:
    """`engine` describes the one that ran."""
    outcome = [
        *verdict_rows(record),
        ("engine", f"{record['engine']}: {engine}"),
        *distance_rows(record),
        *chain_rows(record),
        ("sweeps", f"{record['sweeps']:,}, on {record['qubits']:,} qubits"),
        *note_rows(record["notes"]),
    ]
    values = {
        name.replace("_", " "): _figures(record, name)
        for name in ("energy", "heat_capacity")
        if record[name] is not None
    }
    values |= {f"<{shortened(x, 40)}>": list(y.values()) for x, y in record["observables"].items()}
    table = _values([_row(name, *each) for name, each in values.items()], "")
    return Document(title(record), [Section("", outcome), table], record)


def estimates_view(record: Record) -> Document:
    """Of the first sites. A matrix gets a table for each of its arrays that says something."""
    value, error, exact = record["value"], record["error"], record["exact"]
    exact_error = np.zeros_like(error) if (own := record.get("exact_error")) is None else own
    sites, letters = [str(each) for each in record["sites"][:_MOST_SITES]], record["paulis"]
    rest = len(value) - len(sites)
    notes = [f"{rest:,} more sites are in .value, .error and .exact."] * (rest > 0)
    notes += ["The exact values are not known for this system."] * (exact is None)
    if value.ndim == 1:
        exacts = [None] * len(sites) if exact is None else exact
        table = _values(list(map(_row, sites, value, error, exacts, exact_error)), "site")
        return Document(f"<{letters}i>", [table._replace(notes=[*table.notes, *notes])], {})
    arrays = {"Prepared": value, "Standard error": error if error.any() else None, "Exact": exact}
    arrays["Standard error of the exact values"] = exact_error if exact_error.any() else None
    *tables, last = (_matrix(name, x, sites) for name, x in arrays.items() if x is not None)
    if exact is not None:
        most = np.abs(value - exact).max()
        notes.append(f"The prepared values differ from the exact ones by at most {most:.2g}.")
    return Document(f"<{letters[0]}i {letters[1]}k>", [*tables, last._replace(notes=notes)], {})


def _values(rows: list[Row], first: str) -> Section:
    return Section("Expectation values", rows, [_ERRORS], [first, "prepared", "error", "exact"])


def _row(name: str, value: float, error: float, exact: float | None, exact_error: float) -> Row:
    known = "unknown" if exact is None else f"{exact:z.5f}"
    return (
        name,
        f"{value:z.5f}",
        f"{error:.2g}",
        known + f" +/- {exact_error:.2g}" * bool(exact_error),
    )


def _matrix(name: str, array: Reals, sites: list[str]) -> Section:
    shown = zip(sites, array[: len(sites), : len(sites)], strict=True)
    rows = [[site, *(f"{each:z.4f}" for each in row)] for site, row in shown]
    return Section(name, rows, (), ["i \\ k", *sites])
