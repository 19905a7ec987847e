"""A label and its coefficient, in either order, on each line or on each two."""

import re
from collections.abc import Iterator, Sequence

from qgibbs.hamiltonians.formats.cells import Row, listed, refuse_accounting
from qgibbs.hamiltonians.formats.decoding import Line
from qgibbs.hamiltonians.formats.notation import EXPONENT, IS_LABEL, LABEL, REAL, UNIT, LineError
from qgibbs.hamiltonians.formats.sums import EXPECTED
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.terms import require_terms

_PART = rf"(?:[0-9]++,[0-9.]++{EXPONENT}|{REAL})"
_UNSIGNED = rf"(?:(?:np\.\w++)?\([-+0-9.,eEdDjJimnfa\s]++\)|{_PART}{UNIT}?(?:[+-]{_PART}{UNIT})?)"
_SIGNED = rf"(?:[+-]\s*+){{0,2}}{_UNSIGNED}"
_ATTACHED = rf"[+-]?{_UNSIGNED}"  # after a label, a sign that stands apart makes a sum
_END = r"\s*+[+,;]?"
_NUMBER_FIRST = re.compile(rf"({_SIGNED})\s*+[*:]?\s*+({LABEL}){_END}")
_LABEL_FIRST = re.compile(rf"({LABEL})(?:\s*+[*:=]\s*+|\s++)({_ATTACHED}){_END}")
_WITH_IMAGINARY = re.compile(rf"({LABEL})\s++({_ATTACHED})\s++[+-]?0\.?0*+{EXPONENT}")


def split_rows(lines: Sequence[Line]) -> list[Row]:
    """A refusal here means only that the lines are not of this form."""
    if IS_LABEL(lines[0][1]) or re.fullmatch(_SIGNED, lines[0][1]):
        require_terms(len(lines) // 2)
        return list(_pairs(lines))
    require_terms(len(lines))
    rows = [_row(*line) for line in lines]
    if lines[-1][1].endswith("+"):
        raise LineError(*lines[-1], "no term follows this +; the file may have been cut short")
    return rows


def is_row(text: str) -> bool:
    return any(each.fullmatch(text) for each in (_NUMBER_FIRST, _LABEL_FIRST, _WITH_IMAGINARY))


def read_rows(rows: Sequence[Row]) -> Reading:
    reading = listed(rows).reading("a label and a coefficient for each term")
    only, *others = rows
    if others or not re.fullmatch(rf"{LABEL}[ \n]++[+-].*", only.text):
        return reading
    doubt = "its number was read as the label's coefficient; for a sum, put a space after the sign"
    return reading.doubting([doubt])


def _row(line: int, text: str) -> Row:
    if match := _NUMBER_FIRST.fullmatch(text):
        return Row(line, text, match[2], match[1], is_label=True)
    if match := _LABEL_FIRST.fullmatch(text) or _WITH_IMAGINARY.fullmatch(text):
        return refuse_accounting(Row(line, text, match[1], match[2], is_label=True))
    if IS_LABEL(text):
        raise LineError(line, text, "this label has no coefficient")
    if re.fullmatch(_SIGNED, text):
        raise LineError(line, text, "this number has no label; the identity is I")
    raise LineError(line, text, EXPECTED)


def _pairs(lines: Sequence[Line]) -> Iterator[Row]:
    is_label_first = bool(IS_LABEL(lines[0][1]))
    if is_label_first:
        halves = [("label", IS_LABEL), ("coefficient", re.compile(_ATTACHED).fullmatch)]
    else:
        halves = [("coefficient", re.compile(_SIGNED).fullmatch), ("label", IS_LABEL)]
    for index, (line, text) in enumerate(lines):
        name, fits = halves[index % 2]
        if not fits(text):
            raise LineError(line, text, f"expected a {name}, as labels and numbers take turns")
    if len(lines) % 2:
        raise LineError(*lines[-1], f"no {halves[1][0]} follows this {halves[0][0]}")
    for (line, first), (_, second) in zip(lines[::2], lines[1::2], strict=True):
        label, number = (first, second) if is_label_first else (second, first)
        yield Row(line, f"{first} {second}", label, number, is_label=True)
