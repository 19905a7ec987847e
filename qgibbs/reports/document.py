"""The document that every view fills and every renderer writes, and text that is fit for it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

Record = dict[str, Any]  # what a command prints as JSON
Row = Sequence[str]


class Section(NamedTuple):
    """With `columns` the rows are a name and figures; without, a name and a phrase.

    A section with no title belongs to a brief summary. A `drawing` is SVG that shows the rows.
    """

    title: str
    rows: Sequence[Row]
    notes: Sequence[str] = ()
    columns: Sequence[str] = ()
    drawing: str = ""


class Document(NamedTuple):
    """People read the `sections`. Programs read the `record`, and spreadsheets the `table`.

    That can be long, so it is made only when it is asked for.
    """

    title: str
    sections: Sequence[Section]
    record: Record
    table: Callable[[], Iterable[Sequence[Any]]] = list
    subtitle: str = ""


def key_values(value: Any, *path: str) -> Iterator[tuple[str, Any]]:
    """A row for each value within, under its path."""
    if isinstance(value, dict | list | tuple):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from key_values(inner, *path, str(key))
    else:
        yield ".".join(path), value


def printable(text: str) -> str:
    """Line breaks, control characters and others that do not print, as their escapes."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def shortened(text: str, length: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= length else f"{text[: length - 3]}..."


def count(number: float) -> str:
    return f"{number:,.0f}" if number < 10**15 else f"{number:.3e}"


def in_figures(number: float) -> str:
    return count(number) if number >= 100 else f"{number:.3g}"


def title(record: Record) -> str:
    return f"{shortened(record['hamiltonian'], 60)} at beta {record['beta']:g}"
