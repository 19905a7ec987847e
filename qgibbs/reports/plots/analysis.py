"""Plots of an exact analysis and of a comparison."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qgibbs.recipes.plan import FOLLOWED
from qgibbs.reports.document import Record
from qgibbs.reports.plots import excuse, mark_epsilon, save, tidy
from qgibbs.reports.plots.crossover import draw_crossover
from qgibbs.reports.views.analysis import NAMES, NO_CIRCUIT, completion_name

_STYLES = {"discrete": ("#1b62b0", "o"), "continuous": ("#b3590a", "s")}


def draw(record: Record, path: Path) -> None:
    figure = Figure(figsize=(12.5 if "comparison" in record else 8.5, 3.6), layout="constrained")
    (_draw_comparison if "comparison" in record else _draw_analysis)(figure, record)
    save(tidy(figure), path)


def _draw_analysis(figure: Figure, record: Record) -> None:
    figure.suptitle(f"The exact {record['construction']} {NAMES[record['time']]}")
    left, right = figure.subplots(1, 2)
    _curve(left, record["history"], "time", "distance", None)
    mark_epsilon(left, record["epsilon"])
    left.set_xlabel("steps" if record["time"] == "discrete" else "t")
    left.set_ylabel("distance from the Gibbs state")
    _curve(right, record["decay"], "radius", "accept", "accept")
    _curve(right, record["decay"], "radius", "completion", completion_name(record))
    right.set(xlabel="bonds from the jump", ylabel="share of the norm beyond")
    right.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    left.legend()
    right.legend()


def _curve(axes: Axes, rows: list[Record], x: str, y: str, label: str | None) -> None:
    """A logarithmic axis has no place for 0."""
    shown = [row for row in rows if row[y] > 0]
    axes.plot([row[x] for row in shown], [row[y] for row in shown], marker=".", label=label)
    if shown:
        axes.set_yscale("log")


def _draw_comparison(figure: Figure, record: Record) -> None:
    left, right, methods = figure.subplots(1, 3)
    draw_constructions(left, record, "gap")
    draw_constructions(right, record, "total_cx")
    right.tick_params(labelleft=False)
    draw_crossover(methods, record["crossover"])
    handles = [x for axes in (left, methods) for x in axes.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside upper right", ncols=5, frameon=False)


def draw_constructions(axes: Axes, record: Record, key: str) -> None:
    """The `gap` or the `total_cx` of each."""
    compared, is_cost = record["comparison"], key == "total_cx"
    names = list(dict.fromkeys(row["construction"] for row in compared))
    for time in dict.fromkeys(row["time"] for row in compared):
        colour, marker = _STYLES[time]
        axes.plot([], [], marker, color=colour, label=NAMES[time])
        for row in (each for each in compared if each["time"] == time and each[key]):
            place = row[key], names.index(row["construction"])
            is_hollow = is_cost and row["error_basis"] not in FOLLOWED
            face = "white" if is_hollow else colour
            axes.plot(*place, marker, color=colour, markerfacecolor=face)
            axes.set_xscale("log")
            if is_cost and row["misses_epsilon"]:
                axes.annotate("misses epsilon", place, (6, 6), textcoords="offset points")
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="gap of the exact map", ylim=(len(names) - 0.5, -0.5))
    if not is_cost:
        return
    for name in {row["construction"] for row in compared if row["cx_missing"] == NO_CIRCUIT}:
        excuse(axes, names.index(name), NO_CIRCUIT)
    is_measured = all(row["error_basis"] != "extrapolated" for row in compared)
    axes.set_xlabel(
        f"CX to reach epsilon = {record['epsilon']:g}" + " (extrapolated)" * (not is_measured)
    )
