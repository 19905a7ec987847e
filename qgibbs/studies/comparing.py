"""`compare`: every construction on one problem, with its exact gap and its circuits' cost."""

import inspect
import time as clock
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from qgibbs.analysis.analysis import Analysis, analyze
from qgibbs.analysis.proposing import chosen_jumps
from qgibbs.errors import InputError, require_choice, require_positive
from qgibbs.filters.constructions import QUANTUM, TIMES, WITH_CIRCUITS, WITH_SIGMA
from qgibbs.hamiltonians import HamiltonianLike
from qgibbs.hamiltonians.loading import read
from qgibbs.reports.document import Document, Record, title
from qgibbs.reports.views.analysis import NO_CIRCUIT, comparison_sections
from qgibbs.studies.curves import Inputs, cost, crossover, curves
from qgibbs.studies.points import name_of, reusable
from qgibbs.studies.runner import run_all
from qgibbs.support.display import Displayed
from qgibbs.support.progress import is_shown
from qgibbs.support.scalars import is_zero, native, read_beta

_USUAL_SECONDS = 600.0
_COSTS = ("total_cx", "total_t", "qubits", "sweeps", "error", "error_basis", "verdict")
_EXACT = ("sigma", "rate", "gap", "mixing_time", "jump_kraus_rank")
_BUILT = ("total_cx", "qubits", "sweeps", "error", "error_basis", "misses_epsilon", "verdict")


def compare(
    hamiltonian: HamiltonianLike,
    beta: float | None = None,
    *,
    temperature: float | None = None,
    time: str | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
    **options: Any,
) -> "Comparison":
    """Compare every construction on one small problem, and the methods as epsilon falls.

    Each construction gets the gap of its exact chain and the CX of its compiled circuits. Bath
    cycles, ``lcu`` and the warm start are each compiled for five values of epsilon.

    Args:
        hamiltonian, beta, temperature, progress: As for `compile`.
        time: ``"discrete"`` or ``"continuous"``. By default both are compared.
        time_limit: The seconds for it all, 600 by default. Entries that do not fit are skipped.
        **options: Any other keywords of `analyze` but `engine`, such as `jumps` and `particles`.

    >>> import qgibbs
    >>> found = qgibbs.compare("Z0", beta=0, time="discrete")
    >>> [(row["construction"], round(row["gap"], 3)) for row in found.records()[:2]]
    [('coherent', 0.333), ('fourier', 0.278)]
    """
    if strays := options.keys() - (inspect.signature(analyze).parameters.keys() - {"engine"}):
        raise InputError(f"compare has no option {min(strays)!r}; it takes those of analyze")
    when = (
        {"temperature": 0} if is_zero(beta, temperature) else {"beta": read_beta(beta, temperature)}
    )
    reading, shown = read(hamiltonian), is_shown(progress)
    options = reusable(options) | ({} if time is None else {"time": time})
    own = for_construction(options, options.get("construction", "coherent"))
    own |= {} if time_limit is None else {"time_limit": time_limit}
    began = clock.monotonic()
    found = analyze(reading, engine="dense", progress=shown, **(own | when))
    beta = float(found._recalled("subject")["beta"])

    def left() -> float:
        return max(0.0, began + (native(time_limit) or _USUAL_SECONDS) - clock.monotonic())

    inputs = Inputs(reading, beta, options)
    rows = comparison(inputs, TIMES if time is None else [time], left(), shown=shown)
    (methods,) = curves([crossover(inputs)], None, left(), shown=shown)
    subject = {"hamiltonian": name_of(hamiltonian, reading), "beta": beta, "epsilon": found.epsilon}
    return Comparison(found, subject | {"comparison": rows, "crossover": methods})


class Comparison(Displayed):
    """The outcome of `compare`. It shows as tables, and iterates over its `records`.

    Attributes:
        analysis: What `analyze` gives for the same arguments.
    """

    analysis: Analysis

    def __init__(self, analysis: Analysis, record: Record) -> None:
        self.analysis, self._record = analysis, record

    def records(self, table: str = "constructions") -> list[dict[str, Any]]:
        """One flat dictionary for each row, as `pandas.DataFrame` takes them.

        A figure that could not be had is None, and `gap_missing` or `cx_missing` says why.

        Args:
            table: ``"constructions"`` has a row for each construction in each time, and
                ``"methods"`` one for each method at each epsilon.
        """
        require_choice("table", table, ["constructions", "methods"])
        if table == "constructions":
            return [dict(row) for row in self._record["comparison"]]
        rows = []
        for point in sorted(self._record["crossover"]["points"], key=lambda each: -each["x"]):
            cost, reason = point["cost"], None
            if isinstance(cost, str):
                cost, reason = {}, cost
            row = {"method": point["series"], "epsilon": point["x"]}
            rows.append(row | {name: cost.get(name) for name in _COSTS} | {"cx_missing": reason})
        return rows

    def plot(self, quantity: str = "total_cx", *, ax: Any = None) -> Any:
        """Draw one of the comparisons. A hollow marker is extrapolated.

        Args:
            quantity: ``"total_cx"`` or ``"gap"`` of each construction, or ``"methods"`` for the CX
                of each method against epsilon.
            ax: The Matplotlib axes to draw on. By default they are those of a new figure.

        Returns:
            The axes.
        """
        from qgibbs.reports.plots import convergence, costs, own_axes

        require_choice("quantity", quantity, ["total_cx", "gap", "methods"])
        axes = own_axes(ax)
        if quantity == "methods":
            costs.draw_crossover(axes, self._record["crossover"])
        else:
            convergence.draw_constructions(axes, self._record, quantity)
        axes.legend(fontsize="small")
        return axes

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.records())

    def __repr__(self) -> str:
        return f"<Comparison: {title(self._record)}>"

    def _document(self) -> Document:
        return Document(title(self._record), comparison_sections(self._record), self._record)


def comparison(
    inputs: Inputs, times: Sequence[str], time_limit: float, *, shown: bool
) -> list[Record]:
    """A row for each construction in each time, all at their own default rates.

    What is missing from a row is None, and its `gap_missing` or `cx_missing` says why.
    """
    shared = {**inputs.options, "rate": None}
    shared["jumps"] = chosen_jumps(shared.get("jumps"), shared.get("particles"))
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
    options = {**inputs.options, "engine": "dense", "time_limit": time_limit}
    found = analyze(inputs.hamiltonian, inputs.beta, **options)
    missing = {"gap_missing": found.notes[0]} if found.gap is None else {}
    return {name: getattr(found, name) for name in _EXACT} | missing


def _built(inputs: Inputs) -> Record:
    options = {name: value for name, value in inputs.options.items() if name != "seed"}
    found = cost(inputs._replace(options=options))
    return {name: found[name] for name in _BUILT}
