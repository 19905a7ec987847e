"""What all plots share. The other modules import matplotlib, so they are imported when used."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

from qgibbs.errors import InputError
from qgibbs.support.files import written_whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def tidy(figure: "Figure") -> "Figure":
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e8eb")
    return figure


def own_axes(given: object) -> "Axes":
    """A user's, or those of a new figure that pyplot will show."""
    from matplotlib.axes import Axes

    if given is None:
        from matplotlib import pyplot

        figure, given = pyplot.subplots(figsize=(5.6, 3.8), layout="constrained")
        tidy(figure)
    if not isinstance(given, Axes):
        raise InputError(f"ax must be one of Matplotlib's axes, not a {type(given).__name__}")
    return given


def label_decades(axis: "Axis") -> None:
    """In plain text, as the charts of a page set no formulas."""
    axis.set_major_formatter(lambda value, _: f"1e{math.log10(value):.0f}")
    axis.set_ticks([], minor=True)


def mark_epsilon(axes: "Axes", epsilon: float) -> None:
    axes.axhline(epsilon, color="grey", linestyle="--", label=f"epsilon = {epsilon:g}")


def excuse(axes: "Axes", row: float, text: str) -> None:
    """In a row that has no figure to show."""
    axes.text(0.03, row, text, transform=axes.get_yaxis_transform(), color="#69707a", va="center")


def save(figure: "Figure", path: Path) -> None:
    with written_whole(path) as file:
        figure.savefig(file, format=path.suffix.lower()[1:], dpi=130)
