"""The progress bar of long work, on a terminal or in a notebook."""

import html
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import StringIO
from typing import Any, ClassVar

from tqdm import tqdm

from qgibbs.support.deadline import check_time

Advance = Callable[[float], object]  # takes the amount of work that has just been done


def unshown(done: float) -> None:
    """The `Advance` of work that has no bar."""


def is_shown(progress: bool | None) -> bool:
    """For a user's `progress`. If that is left out, only a notebook shows it."""
    return _kernel_shell() is not None if progress is None else bool(progress)


@contextmanager
def progress_bar(task: str, *, total: float | None, shown: bool) -> Iterator[Advance]:
    """A bar that appears after a second, in a notebook or on standard error if that is a terminal.

    With no total it shows a count. Each advance checks the time limit, unless it is the last.
    """
    layout = "{l_bar}{bar}| {elapsed}<{remaining}" if total else "{desc}: {n} so far, {elapsed}"
    settings = {"desc": task, "total": total, "delay": 1, "miniters": 0, "leave": False}
    if shown and _kernel_shell() is not None:
        layout = "{desc}: {percentage:.0f}% after {elapsed}" if total else layout
        bar = _InNotebook(**settings, bar_format=layout, file=StringIO(), mininterval=0.5)
    else:
        bar = tqdm(**settings, bar_format=layout, disable=None if shown and sys.stderr else True)
    left = total or math.inf

    def advance(done: float) -> None:
        nonlocal left
        bar.update(done := min(done, left))
        if left := left - done:
            check_time()

    with bar:
        yield advance


def _kernel_shell() -> Any:
    """IPython is never imported for this, as a notebook has done that already."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


class _InNotebook(tqdm):  # type: ignore[misc]
    """Unlike tqdm's own, it needs no ipywidgets. All the bars of a cell share one output."""

    _lines: ClassVar[dict[int, str]] = {}
    _outputs: ClassVar[dict[int, Any]] = {}  # that of the cell which is running, by its number

    def display(self, msg: str | None = None, pos: int | None = None) -> bool:
        """tqdm passes an empty message to clear the bar."""
        value = f' value="{self.n / self.total:.3f}"' if self.total else ""
        self._lines[id(self)] = f"<div><progress{value}></progress> {html.escape(str(self))}</div>"
        if msg == "":
            del self._lines[id(self)]
        shown = {"text/html": "".join(self._lines.values()), "text/plain": ""}
        cell = _kernel_shell().execution_count
        if cell in self._outputs:
            self._outputs[cell].update(shown, raw=True)
        else:
            self._outputs.clear()
            display = sys.modules["IPython.display"].display
            self._outputs[cell] = display(shown, raw=True, display_id=True)
        return True
