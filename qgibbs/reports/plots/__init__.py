"""What all plots share. Matplotlib is slow to import, so this package is imported when used."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qgibbs.errors import InputError
from qgibbs.support.files import written_whole


@contextmanager
def saved_figure(path: Path, width: float, height: float) -> Iterator[Figure]:
    """A figure of so many inches to draw on, which is then written in the path's format."""
    yield (figure := Figure(figsize=(width, height), layout="constrained"))
    tidy(figure)
    with written_whole(path) as file:
        figure.savefig(file, format=path.suffix.lower()[1:], dpi=130)


def tidy(figure: Figure) -> None:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e8eb")


def own_axes(given: object) -> Axes:
    """A user's, or those of a new figure that pyplot will show."""
    if given is None:
        from matplotlib import pyplot

        figure, given = pyplot.subplots(figsize=(5.6, 3.8), layout="constrained")
        tidy(figure)
    if not isinstance(given, Axes):
        raise InputError(f"ax must be one of Matplotlib's axes, not a {type(given).__name__}")
    return given


def excuse(axes: Axes, row: float, text: str) -> None:
    """In a row that has no figure to show."""
    axes.text(0.03, row, text, transform=axes.get_yaxis_transform(), color="#69707a", va="center")
