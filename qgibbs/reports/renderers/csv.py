"""A document's table as CSV."""

import csv
import io

from qgibbs.reports.document import Document, printable


def render(document: Document) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in document.table():
        writer.writerow(_inert(cell) if isinstance(cell, str) else cell for cell in row)
    return text.getvalue().removesuffix("\n")


def _inert(cell: str) -> str:
    text = printable(cell)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@"))  # to a spreadsheet
    return f"'{text}" if is_formula else text
