"""What all plots share. The other modules import matplotlib, so they are imported when used."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

from qgibbs.files import written_whole

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def tidy(figure: "Figure") -> "Figure":
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e8eb")
    return figure


def label_decades(axis: "Axis") -> None:
    """In plain text, as the charts of a page set no formulas."""
    axis.set_major_formatter(lambda value, _: f"1e{math.log10(value):.0f}")
    axis.set_ticks([], minor=True)


def save(figure: "Figure", path: Path) -> None:
    with written_whole(path) as file:
        figure.savefig(file, format=path.suffix.lower()[1:], dpi=130)
