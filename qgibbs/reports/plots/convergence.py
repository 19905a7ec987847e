"""Plots of how a chain converges: in a run, in an exact analysis, and in a comparison."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qgibbs.errors import InputError
from qgibbs.recipes.plan import FOLLOWED
from qgibbs.reports.document import Record
from qgibbs.reports.plots import excuse, saved_figure
from qgibbs.reports.plots.costs import draw_crossover
from qgibbs.reports.views.analysis import NAMES, NO_CIRCUIT, completion_name

_STYLES = {"discrete": ("#1b62b0", "o"), "continuous": ("#b3590a", "s")}


def draw_run(record: Record, path: Path) -> None:
    """Its distance and its energy against its sweeps."""
    if not record["history"]:
        raise InputError(
            "no plot: this engine did not follow the state sweep by sweep at this size"
        )
    sweeps, energies, distances, errors = zip(*map(dict.values, record["history"]), strict=True)
    with saved_figure(path, 8, 3.2) as figure:
        figure.suptitle(f"Convergence on the {record['engine']} engine")
        *left, right = figure.subplots(1, 1 + (distances[0] is not None), squeeze=False)[0]
        for axes in left:
            axes.semilogy(sweeps, [max(each, 1e-16) for each in distances], marker=".")
            if record["plan"]["target"] == "global":
                _mark_epsilon(axes, record["plan"]["epsilon"])
            is_estimated = record["distance"] is None
            axes.set_ylabel("trace distance from the Gibbs state" + "\n(estimated)" * is_estimated)
            if is_estimated:
                axes.vlines(sweeps[-1], *record["distance_bounds"], color="C1", label="bounds")
        right.errorbar(sweeps, energies, errors if any(errors) else None, marker=".", capsize=3)
        if (exact := record["exact_energy"]) is not None:
            right.axhline(exact, color="grey", linestyle="--", label="exact")
            if error := record["exact_energy_error"]:
                label = "its standard error"
                right.axhspan(exact - error, exact + error, color="grey", alpha=0.3, label=label)
        right.set_ylabel("energy")
        for axes in figure.axes:
            axes.set_xlabel("sweeps")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            if axes.get_legend_handles_labels()[0]:
                axes.legend()


def draw_analysis(record: Record, path: Path) -> None:
    with saved_figure(path, 12.5 if "comparison" in record else 8.5, 3.6) as figure:
        (_draw_comparison if "comparison" in record else _draw_exact)(figure, record)


def _draw_exact(figure: Figure, record: Record) -> None:
    figure.suptitle(f"The exact {record['construction']} {NAMES[record['time']]}")
    left = figure.add_subplot(1, 2 if record["decay"] else 1, 1)
    _curve(left, record["history"], "time", "distance", None)
    _mark_epsilon(left, record["epsilon"])
    left.set_xlabel("steps" if record["time"] == "discrete" else "t")
    left.set_ylabel("distance from the Gibbs state")
    left.legend()
    if not record["decay"]:  # a fixed number of particles has none
        return
    right = figure.add_subplot(1, 2, 2)
    _curve(right, record["decay"], "radius", "accept", "accept")
    _curve(right, record["decay"], "radius", "completion", completion_name(record))
    right.set(xlabel="bonds from the jump", ylabel="share of the norm beyond")
    right.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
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
    remark = " (extrapolated)" * any(row["error_basis"] == "extrapolated" for row in compared)
    axes.set_xlabel(f"CX to reach epsilon = {record['epsilon']:g}{remark}")


def _mark_epsilon(axes: Axes, epsilon: float) -> None:
    axes.axhline(epsilon, color="grey", linestyle="--", label=f"epsilon = {epsilon:g}")
