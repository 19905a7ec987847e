"""A document as plain text."""

import textwrap
from collections.abc import Iterator

from qgibbs.reports.document import Document, Section, printable, printable_lines

_WIDTH = 100


def render(document: Document) -> str:
    blocks = ("\n".join(_lines(section)) for section in document.sections)
    return "\n\n".join(filter(None, [printable_lines(document.title), *blocks]))


def _lines(section: Section) -> Iterator[str]:
    if not section.title:  # a summary has one line for each fact, for scripts to pick out
        yield from (printable_lines(f"  {name:<9} {text}") for name, text in section.rows)
        yield from map(printable, section.notes)
        return
    yield printable(section.title)
    rows = [[printable(cell) for cell in row] for row in [section.columns, *section.rows] if row]
    first, *widths = (max(map(len, column)) for column in zip(*rows or [[""]], strict=True))
    for name, *cells in rows:
        if section.columns:
            yield "  ".join(["", name.ljust(first), *map(str.rjust, cells, widths)])
        else:
            yield _wrapped(cells[0], f"  {name:<{first}}  ")
    yield from (_wrapped(printable(note), "  ") for note in section.notes)


def _wrapped(text: str, lead: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False
    )
