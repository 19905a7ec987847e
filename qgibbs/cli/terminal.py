"""What goes to standard error, and text that is safe to show."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from qgibbs.errors import InputError
from qgibbs.reports.text import printable


def say(message: str) -> None:
    print(f"qgibbs: {harmless(message)}", file=sys.stderr, flush=True)


@contextmanager
def only_warning() -> Iterator[None]:
    """For drawing a plot, as the result is worth more than its picture."""
    try:
        yield
    except InputError as error:
        say(f"warning: {error}")


def harmless(text: str) -> str:
    """A file's name, say, could hold codes that a terminal would obey."""
    return "\n".join(map(printable, text.split("\n")))
