"""`compare`, and what it returns."""

import inspect
import time as clock
from collections.abc import Iterator
from typing import Any

from qgibbs.analysis.analysis import Analysis, analyze
from qgibbs.errors import InputError, require_choice
from qgibbs.filters.constructions import TIMES
from qgibbs.hamiltonians import HamiltonianLike
from qgibbs.hamiltonians.loading import read
from qgibbs.reports.document import Document, Record, title
from qgibbs.reports.views.analysis import comparison_sections
from qgibbs.studies.comparison import comparison, for_construction
from qgibbs.studies.curves import curves
from qgibbs.studies.points import name_of, reusable
from qgibbs.studies.variants import Inputs, crossover
from qgibbs.support.display import Displayed
from qgibbs.support.progress import is_shown
from qgibbs.support.scalars import native, read_beta

_USUAL_SECONDS = 600.0
_COSTS = ("total_cx", "total_t", "qubits", "sweeps", "error", "error_basis", "verdict")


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
        **options: Any other keywords of `analyze`, such as `epsilon` and `jumps`.

    >>> import qgibbs
    >>> found = qgibbs.compare("Z0", beta=0, time="discrete")
    >>> [(row["construction"], round(row["gap"], 3)) for row in found.records()[:2]]
    [('coherent', 0.333), ('fourier', 0.278)]
    """
    if strays := options.keys() - inspect.signature(analyze).parameters:
        raise InputError(f"compare has no option {min(strays)!r}; it takes those of analyze")
    beta, reading, shown = read_beta(beta, temperature), read(hamiltonian), is_shown(progress)
    options = reusable(options) | ({} if time is None else {"time": time})
    own = for_construction(options, options.get("construction", "coherent"))
    own |= {} if time_limit is None else {"time_limit": time_limit}
    began = clock.monotonic()
    found = analyze(reading, beta, progress=shown, **own)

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
            cost, reason = ({}, x) if isinstance(x := point["cost"], str) else (x, None)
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
        from qgibbs.reports.plots import analysis, own_axes
        from qgibbs.reports.plots.crossover import draw_crossover

        require_choice("quantity", quantity, ["total_cx", "gap", "methods"])
        axes = own_axes(ax)
        if quantity == "methods":
            draw_crossover(axes, self._record["crossover"])
        else:
            analysis.draw_constructions(axes, self._record, quantity)
        axes.legend(fontsize="small")
        return axes

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.records())

    def __repr__(self) -> str:
        return f"<Comparison: {title(self._record)}>"

    def _document(self) -> Document:
        return Document(title(self._record), comparison_sections(self._record), self._record)
