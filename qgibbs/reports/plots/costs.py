"""Curves of cost as SVG. Users' text goes into the tables beside them, and never in here."""

import io
import re
from collections.abc import Callable

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from qgibbs.recipes.plan import FOLLOWED
from qgibbs.reports.document import Record, Section, shortened
from qgibbs.reports.plots import excuse, label_decades, tidy
from qgibbs.reports.plots.crossover import draw_crossover
from qgibbs.reports.views.crossover import crossover_section

_SERIES = {"total_cx": ("CX", "#1b62b0", "o"), "total_t": ("T", "#b3590a", "s")}
_MISSES = "#1c2026"


def figure(curve: Record) -> Section:
    if any(point["series"] for point in curve["points"]):
        return crossover_section(curve)._replace(drawing=chart(curve, draw_crossover))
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
    return Section(curve["title"], rows, notes, columns, chart(curve, draw))


def _brief(number: int) -> str:
    return f"{number:,}" if number < 10**5 else re.sub(r"\+0?", "", f"{number:.2e}")


def chart(curve: Record, draw: Callable[[Axes, Record], None]) -> str:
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
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"])
        )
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
    label_decades(axes.yaxis)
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
    label_decades(axes.xaxis)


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
