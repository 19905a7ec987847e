"""From rows of cells to numbers and terms, with one decimal mark for the whole file."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from qgibbs.errors import InputError
from qgibbs.hamiltonians.formats.notation import (
    DIGITS,
    LineError,
    at_line,
    checked_term,
    is_pair,
    placed_term,
    read_number,
    term,
)
from qgibbs.hamiltonians.reading import Listing
from qgibbs.hamiltonians.terms import Term

_THOUSANDS = re.compile(r"[+\s-]*[1-9][0-9]{0,2}(?:[.,][0-9]{3})+")
_COMMAS = re.compile(r",[ \t]|[.,][^\s,]*,|\A[^ \t,]*,[^ \t]*\Z")
_SAMPLED = 50  # lines
_ACCOUNTED = re.compile(rf"\(\s*{DIGITS}\s*\)")
_MAY_BE_NEGATIVE = "these parentheses may stand for a minus; write the number with its sign"


class Row(NamedTuple):
    """`text` is what to show of the line. `is_label` says that the label was already checked."""

    line: int
    text: str
    label: str
    coefficient: str
    imaginary: str = ""
    qubits: str | None = None
    is_label: bool = False


def split_cells(lines: Sequence[str]) -> tuple[list[list[str]], bool]:
    """Of lines that hold no space within a cell, and whether semicolons part them.

    A comma is a decimal mark where a space, a tab or a semicolon parts the cells.
    """
    lines = [each.replace('"', "").strip().rstrip(",; \t") for each in lines]
    sample = "\n".join(each[:1000] for each in lines[:_SAMPLED])
    split: Callable[[str], list[str]]
    if ";" in sample:
        split = re.compile(r"\s*;\s*").split
    else:
        split = re.compile(r"\s*,\s*|\s+").split if _COMMAS.search(sample) else str.split
    return [split(each) if each else [] for each in lines], ";" in sample


def cell_reader(cells: Sequence[str], *, semicolons: bool) -> Callable[[str], complex]:
    """As `_number_reader`, for a format that puts no real number in parentheses."""
    number = _number_reader(cells, semicolons=semicolons)

    def unaccounted(cell: str) -> complex:
        if _is_accounted(cell):
            raise InputError(_MAY_BE_NEGATIVE)
        return number(cell)

    return unaccounted


def _number_reader(cells: Sequence[str], *, semicolons: bool) -> Callable[[str], complex]:
    """For these cells. Semicolons between them are the sign of a sheet with decimal commas."""
    usual, other = ",." if semicolons else ".,"
    unusual = [each for each in cells if other in each and not is_pair(each)]
    is_mixed = bool(unusual) and any(usual in each for each in cells if not is_pair(each))
    may_be_thousands = all(map(_THOUSANDS.fullmatch, unusual))

    def number(cell: str) -> complex:
        if is_pair(cell):
            return read_number(cell)
        if is_mixed and other in cell:
            raise InputError("the numbers have both . and ,; use one decimal mark, and no other")
        if other in cell and may_be_thousands:
            raise InputError(
                f"{cell[:20]} may have decimals or thousands; add a last 0, or drop the mark"
            )
        return read_number(cell.replace(",", "."))

    return number if unusual or semicolons else read_number


def listed(rows: Sequence[Row], *, semicolons: bool = False) -> Listing:
    cells = [each for row in rows for each in (row.coefficient, row.imaginary)]
    number = _number_reader(cells, semicolons=semicolons)
    listing = Listing()
    for row in rows:
        try:
            coefficient = number(row.coefficient)
            if row.imaginary:
                coefficient += 1j * number(row.imaginary)
            listing.add(_term(row, coefficient))
        except InputError as error:
            raise at_line(row.line, row.text, error) from None
    return listing


def refuse_accounting(row: Row) -> Row:
    if _is_accounted(row.coefficient):
        raise LineError(row.line, row.text, _MAY_BE_NEGATIVE)
    return row


def _is_accounted(cell: str) -> bool:
    """Only PennyLane's print puts a positive number in parentheses. Spreadsheets mean a minus."""
    return cell.startswith("(") and bool(_ACCOUNTED.fullmatch(cell))


def _term(row: Row, coefficient: complex) -> Term:
    if row.is_label:
        return term(row.label, coefficient)
    if row.qubits is None or re.search("[0-9]", row.label):
        return checked_term(row.label, coefficient)
    qubits = re.findall(r"[^\s,;()\[\]]+", row.qubits)
    if not all(re.fullmatch(r"[0-9]{1,9}(?:\.0)?", each) for each in qubits):
        raise InputError(f"{row.qubits[:30]!r} is not a list of qubits such as 0 2")
    return placed_term(row.label or "?", [int(float(each)) for each in qubits], coefficient)
