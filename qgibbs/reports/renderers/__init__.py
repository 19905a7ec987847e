"""A renderer is a function from a document to text. In each format, users' text stays text."""

from collections.abc import Callable

from qgibbs.reports.document import Document
from qgibbs.reports.renderers import csv, html, json, markdown

BY_SUFFIX: dict[str, Callable[[Document], str]] = {
    ".json": json.render,
    ".csv": csv.render,
    ".md": markdown.render,
    ".html": html.render,
}
