"""The `qgibbs` command."""

import gc
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from qgibbs.cli.arguments import parse
from qgibbs.cli.outputs import answer, say
from qgibbs.errors import ConvergenceWarning, InputError, InputWarning
from qgibbs.reports.renderers import as_json, as_text

_SHARED_HOMES = {"submit": "devices", "fetch": "devices", "cancel": "devices"}
# Counting a large chain keeps millions of gates alive, which Python would search for cycles again
# and again, for up to half of the time.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main(argv: Sequence[str] | None = None) -> int:
    """Results go to standard output, all else to standard error. Bad input returns 2.

    Each command returns its document and its exit status.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        answer("", end="")  # a closed output is refused before any work
        name = _SHARED_HOMES.get(arguments.command, arguments.command)
        home = import_module(f"qgibbs.cli.{name}")  # only now, as it imports Qiskit
        with warnings.catch_warnings():
            warnings.simplefilter("always", ConvergenceWarning)
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            document, status = getattr(home, arguments.command)(arguments)
        answer(as_json(document) if arguments.json else as_text(document))
    except InputError as error:
        say(f"error: {error}")
        return 2
    except MemoryError:
        say("error: out of memory; use a smaller system, fewer sweeps or a larger epsilon")
        return 2
    except BrokenPipeError:  # the reader has left, as `head` does
        return 1
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    return status
