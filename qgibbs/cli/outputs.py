"""What goes to standard error and to files."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qgibbs.errors import InputError
from qgibbs.reports.document import Document, printable_lines
from qgibbs.reports.renderers import BY_SUFFIX


def say(message: str) -> None:
    """A file's name, say, could hold codes that a terminal would obey, so those are escaped."""
    print(f"qgibbs: {printable_lines(message)}", file=sys.stderr, flush=True)


def write(document: Document, path: Path) -> None:
    from qgibbs.files import written_whole  # `--help` should not wait for its locks

    with written_whole(path) as file:
        file.write(f"{BY_SUFFIX[path.suffix.lower()](document)}\n".encode())
    say(f"wrote {path}")


@contextmanager
def only_warning() -> Iterator[None]:
    """For drawing a plot, as the result is worth more than its picture."""
    try:
        yield
    except InputError as error:
        say(f"warning: {error}")
