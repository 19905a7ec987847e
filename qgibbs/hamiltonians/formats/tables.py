"""CSV and its relatives, with a header or without, and tables that pandas printed."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

from qgibbs.hamiltonians.formats.cells import Row, listed, refuse_accounting
from qgibbs.hamiltonians.formats.columns import Columns, find_columns
from qgibbs.hamiltonians.formats.decoding import Line
from qgibbs.hamiltonians.formats.notation import IS_LABEL, LABEL, LineError, is_number
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.terms import require_terms

_DELIMITERS = ";\t|,"
_LONGEST_FIRST_LINE = 100_000
_WORDS = re.compile(r"[^\W\d]{2}\D*")
_ZERO = re.compile(r"[+-]?0[.,]?0*(?:[eEdD][+-]?[0-9]+)?")
_FACTOR = re.compile(r"10|[0-9][eE]")
ALIGNED = " "  # in place of a delimiter: spaces, which a label or a list may hold too
_ALIGNED_CELL = re.compile(rf"{LABEL}(?!\S)|\[[^]]*\]|\([^)]*\)|\S+")
_FOOTER = re.compile(
    r"(?:Name: .*, )?(?:Length: [0-9]+, )?dtype: \w+|\[[0-9]+ rows x [0-9]+ columns\]"
)
_UNNAMED = {("", "0"): ("label", "coeff"), ("", "0", "1"): ("", "label", "coeff")}  # by pandas


class TableLayout(NamedTuple):
    """`names` and `columns` are from the header, if there is one."""

    delimiter: str
    names: tuple[str, ...] = ()
    columns: Columns | None = None


def header_layout(text: str) -> TableLayout | None:
    """If this line names a column of labels and one of coefficients."""
    for delimiter, cells in _splits(text):
        if columns := find_columns(names := _UNNAMED.get(cells, cells)):
            return TableLayout(delimiter, names, columns)
    return None


def row_layout(text: str) -> TableLayout | None:
    """If this line has a label and a number in cells of their own. Tabs alone are only space."""
    for delimiter, cells in _splits(text):
        has_both = any(map(IS_LABEL, cells)) and any(is_number(x.replace(",", ".")) for x in cells)
        if has_both and (delimiter != "\t" or '"' in text or any(map(_is_remark, cells))):
            return TableLayout(delimiter)
    return None


def aligned_layout(header: str, row: str) -> TableLayout | None:
    """If spaces alone part these names, and the row has a cell for each and perhaps an index."""
    if re.search("[|,;]", header):
        return None
    names, cells = tuple(header[:1000].split()), _ALIGNED_CELL.findall(row[:_LONGEST_FIRST_LINE])
    if len(cells) == len(names) + 1 and cells[0].isdigit():
        names = ("", *names)
    if names == ("", "0", "1") and any(map(IS_LABEL, cells)):
        names = ("", "label", "coeff") if IS_LABEL(cells[1]) else ("", "coeff", "label")
    columns = find_columns(names) if len(cells) == len(names) > 2 else None
    return columns and TableLayout(ALIGNED, names, columns)


def without_footer(lines: list[Line]) -> list[Line]:
    """pandas ends a Series with its type, and a table that it cut short with its size."""
    if not lines or not _FOOTER.fullmatch(lines[-1][1]):
        return lines
    if "Length: " in lines[-1][1] or lines[-1][1].endswith("columns]"):
        _require_whole(lines)
    return lines[:-1]


def _require_whole(lines: Sequence[Line]) -> None:
    for line, text in lines:
        if "..." in text or text.endswith("\\"):
            raise LineError(line, text, "the print has left cells out; save it with to_csv()")


def read_table(lines: Sequence[Line], layout: TableLayout) -> Reading:
    """`lines` are those below the header."""
    require_terms(len(lines))
    table = list(_cells(lines, layout.delimiter))
    if layout.columns is None:
        rows = [_by_content(*line, cells) for line, cells in zip(lines, table, strict=True)]
        remarks = (each for cells in table if len(cells) > 2 for each in cells if _is_remark(each))
        unread = list(islice(remarks, 1))
    else:
        names = _with_index(layout.names, table)
        rows = [
            _by_header(*line, cells, names, layout.columns)
            for line, cells in zip(lines, table, strict=True)
        ]
        unread = [layout.names[i] for i in layout.columns.unread if layout.names[i]]
    doubts = [f"the column {x[:30]!r} was not read" for x in unread]
    if layout.columns and _FACTOR.search(name := layout.names[layout.columns.coefficient]):
        doubts.append(f"the factor in {name[:40]!r} was not applied")
    listing = listed([*map(refuse_accounting, rows)], semicolons=layout.delimiter == ";")
    if layout.delimiter == ALIGNED and layout.names[0] == "":
        note = "pandas prints about six digits; to_csv() keeps all."
        return listing.reading("a printed DataFrame").noting([note]).doubting(doubts)
    return listing.reading("a table").doubting(doubts)


def _splits(text: str) -> Iterator[tuple[str, tuple[str, ...]]]:
    for delimiter in _DELIMITERS:
        if delimiter in text and len(text) < _LONGEST_FIRST_LINE:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
            yield delimiter, tuple(each.strip() for each in cells)


def _cells(lines: Sequence[Line], delimiter: str) -> Iterator[list[str]]:
    if delimiter == ALIGNED:
        _require_whole(lines)
        yield from (_ALIGNED_CELL.findall(text) for _, text in lines)
        return
    reader = csv.reader((text for _, text in lines), delimiter=delimiter, skipinitialspace=True)
    for count, line in enumerate(lines, start=1):
        try:
            cells = next(reader)
        except csv.Error as error:
            raise LineError(*line, error) from None
        if reader.line_num > count:
            raise LineError(*line, "this quote is not closed on its line")
        yield [each.strip() for each in cells]


def _is_remark(cell: str) -> bool:
    return bool(_WORDS.fullmatch(cell)) and not (IS_LABEL(cell) or is_number(cell))


def _with_index(names: Sequence[str], table: list[list[str]]) -> list[str]:
    """A column without a name is an index if it is the first, or counts the rows from 0."""

    def is_index(column: int) -> bool:
        return not column or all(x[column : column + 1] == [str(i)] for i, x in enumerate(table))

    names = [*names, ""]  # a last tab is lost with the line's end
    return ["index" if not name and is_index(i) else name for i, name in enumerate(names)]


def _by_content(line: int, text: str, cells: list[str]) -> Row:
    cells = [each for each in cells if each]
    if len(cells) > 2:
        cells = [each for each in cells if not _is_remark(each)]
    if len(cells) == 3 and IS_LABEL(cells[0]) and _ZERO.fullmatch(cells[2]):  # the imaginary part
        cells = cells[:2]
    if len(cells) != 2:
        raise LineError(
            line,
            text,
            "expected a label and a number; for more cells add a header such as label,real,imag, "
            "and write no comma in a number",
        )
    label, number = cells if IS_LABEL(cells[0]) or is_number(cells[1]) else cells[::-1]
    return Row(line, text, label, number)


def _by_header(
    line: int, text: str, cells: list[str], names: Sequence[str], columns: Columns
) -> Row:
    if any(cell and not name for cell, name in zip_longest(cells, names)):
        raise LineError(line, text, "there are more cells than names; write no comma in a number")
    cells += [""] * (len(names) - len(cells))
    return Row(
        line,
        text,
        cells[columns.label],
        cells[columns.coefficient],
        "" if columns.imaginary is None else cells[columns.imaginary],
        " ".join(cells[i] for i in columns.qubits) if columns.qubits else None,
    )
