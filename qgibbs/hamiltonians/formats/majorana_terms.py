"""OpenFermion's MajoranaOperator: its terms, and what `print` and `repr` make of them."""

import operator
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from qgibbs.errors import InputError
from qgibbs.hamiltonians.fermions import majorana_sum
from qgibbs.hamiltonians.formats.decoding import Line, joined
from qgibbs.hamiltonians.formats.notation import COMPLEX, at_line, read_number
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.terms import LARGEST_COEFFICIENT, NOT_FINITE, require_size, require_terms

FORMAT = "OpenFermion's MajoranaOperator"
_NOTE = "The Majorana operators 2p and 2p + 1 are Z...Z X and Z...Z Y on qubit p."
_INDEX = r"(?:[0-9]{1,9}|np\.u?int[0-9]+\([0-9]{1,9}\))"
# As Python writes a tuple. Without the space, (1,5) may be a number with a decimal comma.
_INDICES = rf"\((?P<indices>|{_INDEX},|{_INDEX}(?:, +{_INDEX})+)\)"
_WEIGHT = rf"(?P<weight>{COMPLEX}|(?:np\.\w+)?\({COMPLEX}\))"
_PRINTED = re.compile(rf"\s*{_WEIGHT} +{_INDICES}\s*(?:\+(?=\s*\S)|(?=-)|\Z)")
_ENTRY = re.compile(rf"\s*{_INDICES}: *{_WEIGHT}\s*(?:,|\Z)")
_REPR = re.compile(r"\s*MajoranaOperator\.from_dict\((?:terms=)?\{")
_START = re.compile(rf"{_REPR.pattern}|\s*{_WEIGHT} +{_INDICES}\s*(?:[+-]|\Z)")


def is_printed(line: str) -> bool:
    return bool(_START.match(line))


def read_printed(lines: Sequence[Line]) -> Reading:
    text = joined(lines).rstrip()
    if not (opening := _REPR.match(text)):
        return from_majoranas(_terms(text, 0, _PRINTED, "0.5j (0, 1), with a + before the next"))
    if not text.endswith("})"):
        raise InputError("the MajoranaOperator does not end with }); it may have been cut short")
    return from_majoranas(_terms(text[:-2].rstrip(), opening.end(), _ENTRY, "(0, 1): 0.5j"))


def from_majoranas(terms: Iterable[tuple[Iterable[Any], Any]]) -> Reading:
    """From the indices of each product, in any order, and its coefficient."""
    products = [_checked(*each) for each in terms]
    require_terms(len(products))
    require_size(size := max((x for indices, _ in products for x in indices), default=-1) // 2 + 1)
    return Reading(majorana_sum(products, size), FORMAT, is_fermionic=True, notes=(_NOTE,))


def _checked(given: Iterable[Any], weight: Any) -> tuple[list[int], complex]:
    try:
        indices, coefficient = [*map(operator.index, given)], complex(weight)
    except (TypeError, ValueError):
        raise InputError("each term needs whole indices and a number; assign them") from None
    if min(indices, default=0) < 0:
        raise InputError("Majorana operators are numbered from 0")
    if not abs(coefficient.real) + abs(coefficient.imag) < LARGEST_COEFFICIENT:
        raise InputError(NOT_FINITE.format(tuple(indices[:10])))
    return indices, coefficient


def _terms(
    text: str, position: int, pattern: re.Pattern[str], example: str
) -> Iterator[tuple[list[int], complex]]:
    while position < len(text):
        if not (found := pattern.match(text, position)):
            rest = text[position:].lstrip()
            line = text.count("\n", 0, len(text) - len(rest)) + 1
            raise at_line(line, rest, f"expected a product of Majorana operators such as {example}")
        indices = re.findall(r"\b[0-9]+", found["indices"])
        yield [*map(int, indices)], read_number(found["weight"])
        position = found.end()
