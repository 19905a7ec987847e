"""The CX of bath cycles, of the paper's steps and of the warm start, as epsilon falls."""

from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from qgibbs.recipes.plan import FOLLOWED
from qgibbs.reports.document import Record
from qgibbs.reports.plots import label_decades
from qgibbs.reports.views.crossover import by_series, reaches

_STYLES = (("#8250df", "D"), ("#1c2026", "v"), ("#1a7f4b", "^"))


def draw_crossover(axes: Axes, curve: Record) -> None:
    """A line joins the plans that reach epsilon, and any other is a cross."""
    for (name, points), (colour, marker) in zip(by_series(curve).items(), _STYLES, strict=False):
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
        label_decades(axes.yaxis)
    axes.set_xticks(places, [f"{x:.2g}" for x in places])
    axes.set_xlabel("epsilon (a cross may not reach it)")
    axes.xaxis.set_minor_locator(NullLocator())
