"""The progress bar of long work."""

from typing import Any

from tqdm import tqdm


def progress_bar(task: str, *, total: int | None, unit: str, shown: bool) -> Any:
    """A bar on standard error that appears after a second, and only on a terminal."""
    return tqdm(
        desc=task,
        total=total,
        unit=f" {unit}",
        delay=1,
        miniters=0,
        leave=False,
        disable=None if shown else True,
    )
