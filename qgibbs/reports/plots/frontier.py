"""Physical qubits against the run time on a surface code."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from qgibbs.errors import InputError
from qgibbs.reports.document import Record, Section
from qgibbs.reports.plots import save, tidy
from qgibbs.reports.plots.costs import chart
from qgibbs.reports.views.fault_tolerance import FRONTIER, frontier, time_unit

_FACTORIES = {
    "litinski": ("#1b62b0", "o"),
    "round-based": ("#b3590a", "s"),
    "cultivation": ("#2b7a3d", "^"),
    None: ("#69707a", "o"),
}
# The ticks of each decade, for an axis that spans more than this factor.
_TICKS: dict[int, Sequence[float]] = {
    300: [1],
    8: [1, 2, 5],
    3: [1, 1.5, 2, 3, 5, 7],
    0: range(1, 10),
}


def figure(record: Record) -> Section:
    return frontier(record)._replace(drawing=chart(record | {"title": FRONTIER}, _draw))


def draw(record: Record, path: Path) -> None:
    if not record["physical"]["frontier"]:
        raise InputError(f"no plot, as there is no surface code: {record['physical']['reason']}")
    whole = Figure(figsize=(5.6, 3.8), layout="constrained")
    _draw(whole.subplots(), record)
    whole.legend(loc="outside upper right", ncols=3, frameon=False)
    save(tidy(whole), path)


def _draw(axes: Axes, record: Record) -> None:
    machines = record["physical"]["frontier"]
    unit, seconds = time_unit(machines[len(machines) // 2]["runtime_seconds"])

    def points(factories: list[str | None]) -> list[list[float]]:
        own = [each for each in machines if each["factory"] in factories]
        return [[x["runtime_seconds"] / seconds for x in own], [x["physical_qubits"] for x in own]]

    axes.plot(*points(list(_FACTORIES)), color="#69707a", linewidth=1, drawstyle="steps-pre")
    for name, (colour, marker) in _FACTORIES.items():
        if (own := points([name]))[0]:
            style = {"color": colour, "marker": marker, "markersize": 4, "linestyle": ""}
            axes.plot(*own, label=name or "no factory", **style)  # type: ignore[arg-type]
    axes.set(xlabel=f"time for one copy ({unit})", ylabel="physical qubits")
    axes.set(xscale="log", yscale="log")
    for axis, (low, high) in (axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim()):
        ticks = next(each for span, each in _TICKS.items() if high > span * low)
        axis.set_major_locator(LogLocator(subs=ticks))
        axis.set_major_formatter(FuncFormatter(lambda value, _: _brief(value)))
        axis.set_minor_formatter(NullFormatter())


def _brief(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e9 else f"{value:.3g}"
