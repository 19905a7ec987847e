"""A renderer is a function from a document to text. In each format, users' text stays text."""

import csv
import io
import json
import re
import textwrap
from collections.abc import Iterator
from importlib import resources
from itertools import groupby

from qgibbs.reports.document import Document, Row, Section, printable, printable_lines

_WIDTH = 100
# What can start markup, a link or an emoji; an underscore within a word cannot.
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$#@]|(?<![^\W_])_|_(?![^\W_])|:(?=\S*[:/])|(?<=www)\.")


def as_text(document: Document) -> str:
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


def as_json(document: Document) -> str:
    """Its record."""
    try:
        return json.dumps(document.record, indent=2, allow_nan=False)
    except ValueError:  # a figure has overflowed, and JSON has no infinity
        finite = json.loads(json.dumps(document.record), parse_constant=lambda _: None)
        return json.dumps(finite, indent=2)


def as_csv(document: Document) -> str:
    """Its table."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in document.table():
        writer.writerow(_inert(cell) if isinstance(cell, str) else cell for cell in row)
    return text.getvalue().removesuffix("\n")


def _inert(cell: str) -> str:
    text = printable(cell)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@"))  # to a spreadsheet
    return f"'{text}" if is_formula else text


def as_markdown(document: Document) -> str:
    blocks = [f"# {_escaped(document.title)}"]
    for section in document.sections:
        columns = section.columns or ["", ""]
        rule = "|---|" + ("--:|" if section.columns else "---|") * (len(columns) - 1)
        blocks += [f"## {_escaped(section.title)}"] if section.title else []
        blocks.append("\n".join([_table_row(columns), rule, *map(_table_row, section.rows)]))
        blocks += map(_escaped, section.notes)
    return "\n\n".join(blocks)


def _table_row(cells: Row) -> str:
    return f"| {' | '.join(map(_escaped, cells))} |"


def _escaped(text: str) -> str:
    entities = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}  # not every dialect takes a backslash here
    return _MARKUP.sub(lambda found: entities.get(found[0], f"\\{found[0]}"), printable(text))


def as_page(document: Document) -> str:
    """HTML that needs no other file, no network and no script."""
    return _filled("page.html", document=document)


def as_fragment(document: Document) -> str:
    """HTML for a notebook's cell. The blocks of a brief summary become one table."""
    sections: list[Section] = []
    for is_brief, run in groupby(document.sections, lambda each: not each.title):
        group = list(run)
        rows: list[Row] = [row for each in group for row in each.rows]
        sections += [Section("", rows, [x for y in group for x in y.notes])] if is_brief else group
    return _filled("fragment.html", document=document, sections=sections)


def _filled(name: str, **values: object) -> str:
    from jinja2 import Environment, StrictUndefined  # only this format waits for it
    from markupsafe import Markup

    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = (resources.files(__package__) / name).read_text(encoding="utf-8")
    return environment.from_string(template).render(**values)


BY_SUFFIX = {".json": as_json, ".csv": as_csv, ".md": as_markdown, ".html": as_page}
