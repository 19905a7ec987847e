"""PMRQMC's term lists: a coefficient, and then a site and its Pauli for each factor.

QuEST follows each coefficient with a code from 0 to 3 for every qubit, which can look the same.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from qgibbs.errors import InputError
from qgibbs.hamiltonians.formats.cells import cell_reader, split_cells
from qgibbs.hamiltonians.formats.choices import how_to_choose
from qgibbs.hamiltonians.formats.decoding import Line
from qgibbs.hamiltonians.formats.notation import LineError, at_line, is_number
from qgibbs.hamiltonians.formats.sites import first_site
from qgibbs.hamiltonians.reading import Listing, Reading
from qgibbs.hamiltonians.terms import Term, require_terms

_LETTERS = dict(zip("IXYZixyz0123", "IXYZ" * 3, strict=True))
_FACTORS = re.compile(r"(?:\n[0-9]+\n[XYZxyz123])+")
_EXPECTED = "expected a coefficient and then pairs of a site and a Pauli: 0.5 1 X 2 Z"
QUEST = "quest"
AS_QUEST = f"if its digits are QuEST's codes, 0 to 3 for I to Z, add {how_to_choose(QUEST)}"


def is_pmrqmc(head: str) -> bool:
    """A row of one factor can be other things too: 0.5 1 3, or 0,5,X with a decimal comma."""
    lines = head.split("\n")
    for line, cells in zip(lines, split_cells(lines)[0], strict=True):
        has_factors = _FACTORS.fullmatch("\n".join(["", *cells[1:]]))
        if has_factors and is_number(cells[0].replace(",", ".")):
            may_be_split = "," in line and not re.search("[.,]", cells[0])
            if len(cells) > 3 or (cells[2].isalpha() and not may_be_split):
                return True
    return False


def are_codes(lines: Sequence[Line]) -> bool:
    """Whether every row has a number and then as many of QuEST's codes as the others."""

    def fit(some: Sequence[Line]) -> bool:
        rows, _ = split_cells([text for _, text in some])
        codes = set[str]().union(*(cells[1:] for cells in rows))
        are_weighed = all(is_number("".join(cells[:1]).replace(",", ".")) for cells in rows)
        return len(set(map(len, rows))) == 1 and are_weighed and set() < codes <= set("0123")

    return fit(lines[:50]) and fit(lines)


def read_pmrqmc(lines: Sequence[Line], convention: str | None) -> Reading:
    """Or QuEST's codes, if they were chosen."""
    require_terms(len(lines))
    rows, semicolons = split_cells([text for _, text in lines])
    if not are_codes(lines):
        return _read(lines, rows, semicolons)
    if convention == QUEST:
        for cells in rows:
            cells[1:] = [x for qubit, code in enumerate(cells[1:]) for x in (str(qubit), code)]
        note = "The codes 0 to 3 are I, X, Y and Z, and the first in a row is on qubit 0."
        reading = _read(lines, rows, semicolons)
        return replace(reading, format="QuEST's codes", conventions=(QUEST,), notes=(note,))
    try:
        reading = replace(_read(lines, rows, semicolons), conventions=(QUEST,))
    except LineError as error:
        raise InputError(f"it is no PMRQMC list ({error}); {AS_QUEST}") from None
    return reading.doubting([f"it was taken for PMRQMC's list of sites and Paulis; {AS_QUEST}"])


def _read(lines: Sequence[Line], rows: list[list[str]], semicolons: bool) -> Reading:
    number = cell_reader([cells[0] for cells in rows if cells], semicolons=semicolons)
    sites = set[str]().union(*(cells[1::2] for cells in rows))
    numbers = {each: int(each) for each in sites if re.fullmatch("[0-9]{1,9}", each)}
    first, note = first_site(numbers.values())
    qubit = {each: site - first for each, site in numbers.items()}.__getitem__
    listing = Listing()
    for line, cells in zip(lines, rows, strict=True):
        if not len(cells) % 2:
            raise LineError(*line, _EXPECTED)
        try:
            letters = "".join(map(_LETTERS.__getitem__, cells[2::2]))
            listing.add(Term(letters, tuple(map(qubit, cells[1::2])), number(cells[0])))
        except KeyError:
            raise LineError(*line, _EXPECTED) from None
        except InputError as error:
            raise at_line(*line, error) from None
    paulis = "X, Y and Z, or 1, 2 and 3, are Pauli matrices."
    return listing.reading("a PMRQMC term list").noting([note, paulis])
