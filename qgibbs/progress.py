"""The progress bar of long work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

Advance = Callable[[float], object]  # takes the amount of work that has just been done


@contextmanager
def progress_bar(task: str, *, total: float | None, shown: bool) -> Iterator[Advance]:
    """A bar on standard error that appears after a second, and only on a terminal.

    With no total it shows a count.
    """
    layout = "{l_bar}{bar}| {elapsed}<{remaining}" if total else "{desc}: {n} so far, {elapsed}"
    disable = None if shown else True
    with tqdm(
        desc=task, total=total, bar_format=layout, delay=1, miniters=0, leave=False, disable=disable
    ) as bar:
        yield lambda done: bar.update(min(done, total - bar.n) if total else done)
