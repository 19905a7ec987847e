"""Every quantum construction on one problem: its exact gap, and what its circuits cost."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from qgibbs.analysis.analysis import analyze
from qgibbs.errors import require_positive
from qgibbs.filters.constructions import QUANTUM, WITH_CIRCUITS, WITH_SIGMA
from qgibbs.progress import progress_bar
from qgibbs.reports.curves import cost
from qgibbs.reports.summary import Record
from qgibbs.reports.variants import Problem
from qgibbs.reports.worker import Worker

NO_CIRCUIT = "no known efficient circuit"
_EXACT = ("sigma", "rate", "gap", "mixing_time", "jump_kraus_rank")
_BUILT = ("total_cx", "qubits", "sweeps", "error", "error_basis", "misses_epsilon")


def comparison(problem: Problem, times: Sequence[str], time_limit: float) -> list[Record]:
    """A row for each construction in each time, all at their own default rates.

    What is missing from a row is None, and its `gap_missing` or `cx_missing` says why.
    """
    shared = {"jumps": "XYZ", **problem.options, "rate": None}
    rows: list[Record] = []
    tasks: list[tuple[Record, str, partial[Record]]] = []
    for time in times:
        for name in QUANTUM:
            own = problem._replace(options=for_construction(shared, name) | {"time": time})
            row = {"construction": name, "time": time} | dict.fromkeys([*_EXACT, *_BUILT])
            rows.append(row | {"gap_missing": None, "cx_missing": NO_CIRCUIT})
            tasks.append((rows[-1], "gap_missing", partial(_exact, own, time_limit)))
            if name in WITH_CIRCUITS:
                tasks.append((rows[-1], "cx_missing", partial(_built, own)))

    # If time runs out, those without a circuit are the least missed.
    tasks.sort(key=lambda task: task[0]["construction"] not in WITH_CIRCUITS)
    with (
        progress_bar("comparing", total=len(tasks), shown=True) as advance,
        Worker(time_limit) as worker,
    ):
        for done, (row, excuse, task) in enumerate(tasks):
            found = worker.attempt(task, len(tasks) - done)
            row |= {excuse: found} if isinstance(found, str) else {excuse: None, **found}
            advance(1)
    return rows


def for_construction(options: Mapping[str, Any], name: str) -> dict[str, Any]:
    """In a comparison, sigma is for those that have one."""
    if (sigma := options.get("sigma")) is not None:
        require_positive("sigma", sigma)
    has_sigma = name in WITH_SIGMA or options.get("filter") == "gaussian"
    return {**options, "construction": name, "sigma": sigma if has_sigma else None}


def _exact(problem: Problem, time_limit: float) -> Record:
    found = analyze(problem.hamiltonian, problem.beta, time_limit=time_limit, **problem.options)
    missing = {"gap_missing": found.notes[0]} if found.gap is None else {}
    return {name: getattr(found, name) for name in _EXACT} | missing


def _built(problem: Problem) -> Record:
    options = {name: value for name, value in problem.options.items() if name != "seed"}
    found = cost(problem._replace(options=options))
    basis = "measured" if found.is_measured else "extrapolated"
    values = found.cx, found.qubits, found.sweeps, found.error, basis, found.misses_epsilon
    return dict(zip(_BUILT, values, strict=True))
