"""Averages along a chain, free energies, responses and prices, in words and tables."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qgibbs.reports.document import Document, Record, Row, Section, count, shortened, title
from qgibbs.reports.views.fault_tolerance import duration
from qgibbs.reports.views.plans import counted
from qgibbs.reports.views.summary import note_rows
from qgibbs.verify.verdicts import Verdict

QUANTITIES = {
    "log_z": "log Z",
    "free_energy": "free energy",
    "entropy": "entropy",
    "energy": "energy",
}
_TIMES_SHOWN = 12
_BASES = {"bound": "the largest possible"}
_CHAIN_ENGINES = {
    "operator": "a state vector went through the steps' matrices; no circuit was simulated",
    "trajectories": "a state vector went through the blocks that the gates encode; no circuit ran",
}


def averages_view(found: Record) -> Document:
    engine = found["engine"]
    worth = f"{found['autocorrelation']:.2g} sweeps are worth one independent reading of the energy"
    rows = [
        ("engine", f"{engine}: {_CHAIN_ENGINES[engine]}" if engine else "none: your own counts"),
        ("read", f"{counted(found['chains'], 'chain')} of {counted(found['sweeps'], 'sweep')}"),
        ("memory", worth if found["is_long_enough"] else "TOO SHORT to tell its errors"),
        ("steps", f"planned for epsilon {found['epsilon']:.2g}"),
        *note_rows(found["notes"]),
    ]
    energy = found["energy"], found["energy_error"], found["bias"], found["exact_energy"]
    values = [("energy", *energy)] + [
        (f"<{shortened(name, 40)}>", x.value, x.error, found["biases"][name], x.exact)
        for name, x in found["observables"].items()
    ]
    table = [[name, f"{x:z.5f}", f"{y:.2g}", f"{z:.2g}", _known(w)] for name, x, y, z, w in values]
    note = (
        "The errors count the autocorrelation. They leave out the bias of the steps, which is a "
        f"forecast ({found['bias_basis']})."
    )
    means = Section("Expectation values", table, [note], ["", "mean", "error", "bias", "exact"])
    return Document("Averages along the chain", [Section("", rows), means], {})


def thermodynamics_view(record: Record, engines: Mapping[str, str]) -> Document:
    """`engines` are their descriptions, by name."""
    points, parts = record["points"], record["error_parts"]
    claim = "each state is within its epsilon"
    if not Verdict(record["verdict"]).is_within:
        claim = "some state is not known to be within its epsilon, which widens the errors"
    mark = "within" if record["log_z_error"] <= record["precision"] else "ABOVE"
    used = dict.fromkeys(each["engine"] for each in points)
    rows = [
        ("verdict", f"{record['verdict']}: {claim}"),
        *((words, _with_error(record, name)) for name, words in QUANTITIES.items()),
        (
            "error",
            f"{record['log_z_error']:.2g} in log Z, {mark} the precision {record['precision']:g}",
        ),
        ("", "the sum of " + ", ".join(f"{name} {x:.2g}" for name, x in parts.items())),
        *(("engine", f"{name}: {engines[name]}") for name in used),
        *note_rows(record["notes"]),
    ]
    cells = [
        [f"{x['beta']:.4g}", f"{x['temperature']:.4g}", f"{x['energy']:z.4f}", f"{x['log_z']:z.4f}",
         f"{x['epsilon']:.2g}", x["verdict"], count(x["total_cx"]), x["engine"]]
        for x in points
    ]  # fmt: skip
    columns = ["beta", "T", "energy", "log Z", "epsilon", "verdict", "CX", "engine"]
    note = "The errors are estimates and no bounds. No exact energy enters them or the values."

    def table() -> list[list[Any]]:
        return [list(points[0]), *(list(each.values()) for each in points)]

    sections = [Section("", rows), Section("Points", cells, [note], columns)]
    return Document(title(record), sections, record, table)


def response_view(record: Record) -> Document:
    """Without `values`, its `engine` says why it was not simulated."""
    times, values, exact = record["times"], record["values"], record["exact"]
    formula = f"order {record['order']}, with a time step of {record['step']:.3g}"
    rows: list[Row] = [
        ("A", shortened(record["a"], 70)),
        ("B", shortened(record["b"], 70)),
        ("engine", record["engine"]),
        ("Trotter", f"{formula}; it errs by {record['trotter_error']:.2g} ({record['basis']})"),
    ]
    sections = [Section("", rows)]
    if values is not None:
        shown = np.unique(np.linspace(0, len(times) - 1, _TIMES_SHOWN).round().astype(int))
        cells = [
            [
                f"{times[x]:.4g}",
                f"{values[x]:z.4f}",
                f"{record['errors'][x]:.2g}",
                "unknown" if exact is None else f"{exact[x]:z.4f}",
            ]
            for x in shown
        ]
        notes = [f"All {len(times):,} times are in .values."] * (len(shown) < len(times))
        if exact is not None:
            most = np.abs(values - exact).max()
            notes.append(f"The prepared values differ from the exact ones by at most {most:.2g}.")
        sections.append(Section("Values", cells, notes, ["t", "prepared", "error", "exact"]))
    return Document("<A(t)B>", sections, {})


def price_section(price: Record) -> Section:
    ways = price["ways"]

    def row(label: str, key: str, shown: Callable[[float], str]) -> Row:
        return [label, *(_known(each[key], shown) for each in ways)]

    rows = [
        row("copies or sweeps", "runs", count),
        row("CX", "cx", count),
        row("T", "t", count),
        [
            "qubits; physical",
            *(f"{x['qubits']:,}; {_known(x['physical_qubits'], count)}" for x in ways),
        ],
        row("run time", "runtime_seconds", duration),
        ["bias", *map(_bias, ways)],
    ]
    bases = " or ".join(dict.fromkeys(_BASES.get(x["basis"], x["basis"]) for x in ways))
    notes = [
        f"To a precision of {price['precision']:.3g}, {_choice(price)}. The variances are {bases}."
    ]
    if (seconds := price["runtime_seconds"]) and any(
        (x["runtime_seconds"] or seconds) < seconds for x in ways
    ):
        notes.append("It takes longer only on the machine that was chosen for it.")
    if not Verdict(price["verdict"]).is_within:
        notes.append(f"As the verdict is {price['verdict']}, it may take far more.")
    elif any(each["bias"] is not None and each["bias"] > price["precision"] for each in ways):
        notes.append("No number of runs lowers the bias, but a smaller epsilon does.")
    columns = ["", *(each["name"] for each in ways)]
    return Section(
        f"The price of {price['answer']}", rows, [" ".join(notes), *price["notes"]], columns
    )


def cheapest(price: Record) -> str:
    time = "" if (seconds := price["runtime_seconds"]) is None else f", {duration(seconds)}"
    return f"{count(price['cx'])} CX or {count(price['t'])} T{time}, by {price['way']}"


def _choice(price: Record) -> str:
    return f"the {'cheapest' if len(price['ways']) > 1 else 'only priced'} way is {price['way']}"


def _bias(way: Record) -> str:
    if way["bias"] is None:
        return "unknown"
    return f"{'about' if way['is_forecast'] else 'up to'} {way['bias']:.2g}"


def _with_error(record: Record, name: str) -> str:
    exact = "" if (known := record[f"exact_{name}"]) is None else f"  (exact {known:z.5f})"
    return f"{record[name]:z.5f} +/- {record[f'{name}_error']:.2g}{exact}"


def _known(value: float | None, shown: Callable[[float], str] = "{:z.5f}".format) -> str:
    return "unknown" if value is None else shown(value)
