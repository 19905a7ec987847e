"""A document as Markdown."""

import re

from qgibbs.reports.document import Document, Row, printable

# What can start markup, a link or an emoji; an underscore within a word cannot.
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$#@]|(?<![^\W_])_|_(?![^\W_])|:(?=\S*[:/])|(?<=www)\.")


def render(document: Document) -> str:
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
