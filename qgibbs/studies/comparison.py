"""Every quantum construction on one problem: its exact gap, and what its circuits cost."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from qgibbs.analysis.analysis import analyze
from qgibbs.errors import require_positive
from qgibbs.filters.constructions import QUANTUM, WITH_CIRCUITS, WITH_SIGMA
from qgibbs.reports.document import Record
from qgibbs.reports.views.analysis import NO_CIRCUIT
from qgibbs.studies.curves import cost
from qgibbs.studies.runner import run_all
from qgibbs.studies.variants import Inputs

_EXACT = ("sigma", "rate", "gap", "mixing_time", "jump_kraus_rank")
_BUILT = ("total_cx", "qubits", "sweeps", "error", "error_basis", "misses_epsilon", "verdict")


def comparison(
    inputs: Inputs, times: Sequence[str], time_limit: float, *, shown: bool
) -> list[Record]:
    """A row for each construction in each time, all at their own default rates.

    What is missing from a row is None, and its `gap_missing` or `cx_missing` says why.
    """
    shared = {"jumps": "XYZ", **inputs.options, "rate": None}
    blank = dict.fromkeys([*_EXACT, *_BUILT, "gap_missing"]) | {"cx_missing": NO_CIRCUIT}
    rows = {(x, t): {"construction": x, "time": t, **blank} for t in times for x in QUANTUM}
    tasks = {}
    # If time runs out, those without a circuit are the least missed.
    for name, time in sorted(rows, key=lambda row: row[0] not in WITH_CIRCUITS):
        own = inputs._replace(options=for_construction(shared, name) | {"time": time})
        tasks[name, time, "gap_missing"] = partial(_exact, own, time_limit)
        if name in WITH_CIRCUITS:
            tasks[name, time, "cx_missing"] = partial(_built, own)
    outcomes = run_all(tasks, "comparing", time_limit=time_limit, shown=shown)
    for (name, time, excuse), found in outcomes.items():
        rows[name, time] |= {excuse: found} if isinstance(found, str) else {excuse: None, **found}
    return list(rows.values())


def for_construction(options: Mapping[str, Any], name: str) -> dict[str, Any]:
    """In a comparison, sigma is for those that have one."""
    if (sigma := options.get("sigma")) is not None:
        require_positive("sigma", sigma)
    has_sigma = name in WITH_SIGMA or options.get("filter") == "gaussian"
    return {**options, "construction": name, "sigma": sigma if has_sigma else None}


def _exact(inputs: Inputs, time_limit: float) -> Record:
    found = analyze(inputs.hamiltonian, inputs.beta, time_limit=time_limit, **inputs.options)
    missing = {"gap_missing": found.notes[0]} if found.gap is None else {}
    return {name: getattr(found, name) for name in _EXACT} | missing


def _built(inputs: Inputs) -> Record:
    options = {name: value for name, value in inputs.options.items() if name != "seed"}
    found = cost(inputs._replace(options=options))
    return {name: found[name] for name in _BUILT}
