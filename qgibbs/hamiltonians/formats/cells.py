"""From rows of a label and a coefficient to terms, with one decimal mark for the whole file."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.formats.notation import (
    DIGITS,
    LineError,
    checked_term,
    is_pair,
    placed_term,
    read_number,
)
from qgibbs.hamiltonians.reading import Listing
from qgibbs.hamiltonians.terms import Term

_THOUSANDS = re.compile(r"[+\s-]*[1-9][0-9]{0,2}(?:,[0-9]{3})+")
_ACCOUNTED = re.compile(rf"\(\s*{DIGITS}\s*\)")


class Row(NamedTuple):
    """`text` is what to show of the line."""

    line: int
    text: str
    label: str
    coefficient: str
    imaginary: str = ""
    qubits: str | None = None


def listed(rows: Sequence[Row], *, semicolons: bool = False) -> Listing:
    """Semicolons between the cells are the sign of a spreadsheet with decimal commas."""
    with_comma = [each for row in rows for each in (row.coefficient, row.imaginary) if "," in each]
    with_comma = [each for each in with_comma if not is_pair(each)]
    is_decimal = semicolons or not all(map(_THOUSANDS.fullmatch, with_comma))

    def number(cell: str) -> complex:
        if with_comma and not is_pair(cell):
            if "." in cell:
                raise InputError(
                    f"the file has both {cell[:20]} and {with_comma[0][:20]}; use one decimal "
                    "mark, and none for thousands"
                )
            if "," in cell and not is_decimal:
                raise InputError("this comma may mark decimals or thousands; use a decimal point")
            cell = cell.replace(",", ".")
        return read_number(cell)

    listing = Listing()
    for row in rows:
        try:
            coefficient = number(row.coefficient)
            if row.imaginary:
                coefficient += 1j * number(row.imaginary)
            listing.add(_term(row, coefficient))
        except TooLargeError:
            raise
        except InputError as error:
            raise LineError(row.line, row.text, error) from None
    return listing


def refuse_accounting(row: Row) -> Row:
    """Only PennyLane's print puts a positive number in parentheses. Spreadsheets mean a minus."""
    if row.coefficient.startswith("(") and _ACCOUNTED.fullmatch(row.coefficient):
        cause = "these parentheses may stand for a minus; write the number with its sign"
        raise LineError(row.line, row.text, cause)
    return row


def _term(row: Row, coefficient: complex) -> Term:
    if row.qubits is None or re.search("[0-9]", row.label):
        return checked_term(row.label, coefficient)
    qubits = re.findall(r"[^\s,;()\[\]]+", row.qubits)
    if not all(re.fullmatch("[0-9]{1,9}", each) for each in qubits):
        raise InputError(f"{row.qubits[:30]!r} is not a list of qubits such as 0 2")
    return placed_term(row.label or "?", [int(each) for each in qubits], coefficient)
