"""A document as HTML that needs no other file, no network and no script."""

from importlib import resources
from itertools import groupby

from qgibbs.reports.document import Document, Row, Section, printable


def render(document: Document) -> str:
    """A whole page."""
    return _filled("page.html", document=document)


def fragment(document: Document) -> str:
    """For a notebook's cell. The blocks of a brief summary become one table."""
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
