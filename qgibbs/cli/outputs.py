"""What goes to standard output, to standard error and to files."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from qgibbs.errors import InputError
from qgibbs.reports.document import Document, printable_lines
from qgibbs.reports.renderers import BY_SUFFIX


def say(message: str) -> None:
    """A file's name, say, could hold codes that a terminal would obey, so those are escaped."""
    with suppress(OSError):  # the result must not be lost for want of a remark
        _send(f"qgibbs: {printable_lines(message)}", "\n", sys.stderr)


def answer(text: str, end: str = "\n") -> None:
    """On standard output. If its reader has left, as `head` does, this raises BrokenPipeError."""
    try:
        _send(text, end, sys.stdout)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"cannot write to standard output ({error.strerror}); send it to a terminal, or to a "
            "disk with room. Any files and jobs of this command are kept"
        ) from None


def _send(text: str, end: str, stream: TextIO | None) -> None:
    if stream is None:
        raise OSError(errno.EBADF, "it is closed")
    # A terminal that cannot show a character of the user's own text must not lose the result.
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "replace").decode(encoding), end=end, file=stream, flush=True)
    except OSError:  # what is left in its buffer would fail again as Python exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise


def write(document: Document, path: Path) -> None:
    from qgibbs.support.files import written_whole  # `--help` should not wait for its locks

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
