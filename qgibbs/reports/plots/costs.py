"""Charts of what a plan costs. Users' text goes into the tables beside them, never in here."""

import io
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator

from qgibbs.errors import InputError
from qgibbs.recipes.plan import FOLLOWED
from qgibbs.reports.document import Record, Section, shortened
from qgibbs.reports.plots import excuse, saved_figure, tidy
from qgibbs.reports.views.analysis import by_series, crossover_section, reaches
from qgibbs.reports.views.fault_tolerance import FRONTIER, frontier, time_unit

_SERIES = {"total_cx": ("CX", "#1b62b0", "o"), "total_t": ("T", "#b3590a", "s")}
_MISSES = "#1c2026"
_METHOD_STYLES = (("#8250df", "D"), ("#1c2026", "v"), ("#1a7f4b", "^"))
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


def curve_figure(curve: Record) -> Section:
    if any(point["series"] for point in curve["points"]):
        return crossover_section(curve)._replace(drawing=_chart(curve, draw_crossover))
    rows, notes = [], []
    for point in curve["points"]:
        label, outcome = shortened(point["label"], 30), point["cost"]
        if not isinstance(outcome, str):
            figures = (_brief(outcome[key]) for key in ("qubits", "sweeps", *_SERIES))
            marks = "✕ " * outcome["misses_epsilon"] + "? " * (outcome["verdict"] == "unknown")
            marks += "~" * (outcome["error_basis"] not in FOLLOWED)
            rows.append([label, *figures, f"{marks}{outcome['error']:.2g}"])
        else:
            notes.append(f"{label}: {outcome}.")
    if any("?" in row[-1] for row in rows):
        notes.append("? marks an unknown verdict: those costs are lower estimates.")
    if curve["axis"] is None:
        notes.append("Only patch makes gates from matrices, at exponential classical cost.")
    draw = _draw_methods if curve["axis"] is None else _draw_curve
    columns = ["", "qubits", "sweeps", "CX", "T", "error"]
    return Section(curve["title"], rows, notes, columns, _chart(curve, draw))


def _brief(number: int) -> str:
    return f"{number:,}" if number < 10**5 else re.sub(r"\+0?", "", f"{number:.2e}")


def _chart(curve: Record, draw: Callable[[Axes, Record], None]) -> str:
    """An <svg> element, with its lettering as text."""
    style = {"svg.fonttype": "none", "svg.hashsalt": curve["title"], "text.parse_math": False}
    with matplotlib.style.context(["default", style]):
        figure = Figure(figsize=(4.6, 3.2), layout="constrained")
        axes = figure.subplots()
        draw(axes, curve)
        tidy(figure)
        axes.set_axisbelow(True)
        figure.legend(loc="outside upper right", ncols=3, frameon=False)
        text = io.StringIO()
        no_metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(text, format="svg", metadata=no_metadata)
    drawing = text.getvalue().partition("<svg")[2]
    # Within HTML namespaces are implied, and the groups' names would repeat from chart to chart.
    return "<svg" + re.sub(r' xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"', "", drawing)


def _draw_curve(axes: Axes, curve: Record) -> None:
    places = [point["x"] for point in curve["points"]]
    for key, (name, colour, marker) in _SERIES.items():
        points = _drawn(curve, key, places)
        xs, ys = [x for x, _, _ in points], [y for _, y, _ in points]
        axes.plot(xs, ys, color=colour, linewidth=1.2)
        axes.plot([], [], color=colour, marker=marker, label=name)
        for x, y, outcome in points:
            _mark(axes, x, y, key, outcome)
    axes.set(xlabel=curve["axis"], ylabel="gates in all", yscale="log")
    axes.set_xscale("log" if min(places) > 0 else "linear")
    axes.set_xticks(places, [f"{x:.3g}" if x < 100 else f"{x:g}" for x in places])
    axes.xaxis.set_minor_locator(NullLocator())
    _label_decades(axes.yaxis)
    for point in curve["points"]:
        if point["is_own"]:
            axes.axvline(point["x"], color="#69707a", linestyle=":", linewidth=1, zorder=1)


def _draw_methods(axes: Axes, curve: Record) -> None:
    rows = [float(row) for row in range(len(curve["points"]))]
    for key, (name, colour, marker) in _SERIES.items():
        axes.plot([], [], color=colour, marker=marker, linestyle="", label=name)
        for row, gates, outcome in _drawn(curve, key, rows):
            _mark(axes, gates, row, key, outcome)
    for row, point in zip(rows, curve["points"], strict=True):
        if isinstance(point["cost"], str):
            excuse(axes, row, point["cost"].partition(":")[0])
        elif point["is_own"]:
            axes.axhline(row, color="#69707a", linestyle=":", linewidth=1, zorder=1)
    axes.set_yticks(rows, [point["label"] for point in curve["points"]])
    axes.set(xlabel="gates in all", xscale="log", ylim=(len(rows) - 0.5, -0.5))
    _label_decades(axes.xaxis)


def _drawn(curve: Record, key: str, places: list[float]) -> list[tuple[float, float, Record]]:
    """A logarithmic axis has no place for a count of 0."""
    return [
        (place, float(point["cost"][key]), point["cost"])
        for place, point in zip(places, curve["points"], strict=True)
        if not isinstance(point["cost"], str) and point["cost"][key]
    ]


def _mark(axes: Axes, x: float, y: float, key: str, outcome: Record) -> None:
    _, colour, marker = _SERIES[key]
    face = colour if outcome["error_basis"] in FOLLOWED else "white"
    axes.plot(x, y, marker=marker, color=colour, markerfacecolor=face)
    if outcome["misses_epsilon"]:
        axes.plot(x, y, marker="x", color=_MISSES, markersize=14, zorder=1.9)


def draw_crossover(axes: Axes, curve: Record) -> None:
    """The CX of each method. A line joins the plans that reach epsilon; any other is a cross."""
    series = by_series(curve)
    for (name, points), (colour, marker) in zip(series.items(), _METHOD_STYLES, strict=False):
        planned = [x for x in points if not isinstance(x["cost"], str) and x["cost"]["total_cx"]]
        line = [(x["x"], x["cost"]["total_cx"]) for x in planned if reaches(x)]
        axes.plot([x for x, _ in line], [y for _, y in line], color=colour, linewidth=1.2)
        axes.plot([], [], color=colour, marker=marker, label=name)
        for point in planned:
            face = colour if point["cost"]["error_basis"] in FOLLOWED else "white"
            shape = marker if reaches(point) else "x"
            place = point["x"], point["cost"]["total_cx"]
            axes.plot(*place, marker=shape, color=colour, markerfacecolor=face)
    places = sorted({point["x"] for point in curve["points"]})
    axes.set(xlim=(1.5 * places[-1], places[0] / 1.5), xscale="log", ylabel="CX in all")
    if any(line.get_xydata().size for line in axes.lines):  # type: ignore[union-attr]
        axes.set_yscale("log")
        _label_decades(axes.yaxis)
    axes.set_xticks(places, [f"{x:.2g}" for x in places])
    axes.set_xlabel("epsilon (a cross may not reach it)")
    axes.xaxis.set_minor_locator(NullLocator())


def frontier_figure(record: Record) -> Section:
    return frontier(record)._replace(drawing=_chart(record | {"title": FRONTIER}, _draw_machines))


def draw_frontier(record: Record, path: Path) -> None:
    """Physical qubits against the run time on a surface code."""
    if not record["physical"]["frontier"]:
        raise InputError(f"no plot, as there is no surface code: {record['physical']['reason']}")
    with saved_figure(path, 5.6, 3.8) as figure:
        _draw_machines(figure.subplots(), record)
        figure.legend(loc="outside upper right", ncols=3, frameon=False)


def _draw_machines(axes: Axes, record: Record) -> None:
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
        axis.set_major_formatter(lambda x, _: f"{x:,.0f}" if 1000 <= x < 1e9 else f"{x:.3g}")
        axis.set_minor_formatter(NullFormatter())


def _label_decades(axis: Axis) -> None:
    """In plain text, as the charts of a page set no formulas."""
    axis.set_major_formatter(lambda value, _: f"1e{math.log10(value):.0f}")
    axis.set_ticks([], minor=True)
