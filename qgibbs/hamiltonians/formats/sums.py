"""Expressions such as ``0.5*X0 Y1 - Z2``, with parentheses as PennyLane prints them."""

import math
import re
from collections.abc import Iterator
from itertools import islice

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.fermions import LADDERS
from qgibbs.hamiltonians.formats.notation import (
    COMPLEX,
    LABEL,
    REAL,
    UNIT,
    LineError,
    read_number,
    term,
)
from qgibbs.hamiltonians.reading import Listing, Reading
from qgibbs.hamiltonians.terms import DEEPEST, MOST_TERMS, Term, require_size, require_terms

EXPECTED = "expected a term such as 0.5*X0 Z1 or 0.5*XZ; a title or a comment starts with #"

# The usual term is one match. What follows a product's sign, or opens a group, takes another.
_PIECE = re.compile(
    rf"""(?P<signs>(?:[+-]\s*+){{0,2}})
    (?P<coefficient>{REAL}{UNIT}?|\(\s*+{COMPLEX}\s*+\))?
    (?:(?(coefficient)[ \t]*+(?:\*\s*+)?)
        (?:(?P<label>{LABEL})|\((?P<enclosed>{LABEL})\)|(?P<group>\()\s*+)
    )?""",
    re.VERBOSE,
)
_JOINT = re.compile(r"\s*+(?P<times>[*@]\s*+)?")
_BETWEEN_TERMS = re.compile(r"[IXYZ\])][0-9]*+\s*+[+-]")
_NAMED_WIRE = re.compile(r"\((?:wires=)?\[?['\"]")
_LONE_NUMBER = re.compile(rf"(?:\A|(?<=[^\s+*(-]))\s*+(?<![^\n])(-?{REAL})$", re.MULTILINE)
_IMAGINARY = re.compile(rf"\s*+(?=([+-]\s*+{REAL}{UNIT}))")
_ROUNDING = 1e-4  # of a real part: an imaginary one below this was printed with it
# Pasting flattens 10⁻³ and 10³, and Fortran drops the E before an exponent of three digits.
_FLAT_POWER = re.compile(r"\.[0-9]++ ?\* ?10[1-9](?![0-9.])|(?<![\w.])[0-9.]++ ?[*x] ?10-[0-9]")
_BARE_EXPONENT = re.compile(r"\.[0-9]{4,}+[+-][1-3][0-9]{2}(?![0-9.])")


def read_sum(text: str) -> Reading:
    """`text` has no space at either end of a line."""
    if text.count("+") + text.count("-") > MOST_TERMS:
        require_terms(sum(1 for _ in islice(_BETWEEN_TERMS.finditer(text), MOST_TERMS + 1)))
    parser, listing = _Parser(text), Listing()
    if re.search("10(?<=[*x ]10)[-1-9]", text) and (power := _FLAT_POWER.search(text)):  # quicker
        raise parser.refusal("this may be a power of ten; write it as in 1.5e-3", power.start())
    for position, terms in parser.products(depth=0):
        try:
            for each in terms:
                listing.add(each)
        except TooLargeError:
            raise
        except InputError as error:
            raise parser.refusal(error, position) from None
    if parser.position < len(text):
        raise parser.refusal("this ) closes nothing")
    return listing.reading("a sum of terms").doubting(_doubts(text))


def _doubts(text: str) -> Iterator[str]:
    if "\n" in text.strip() and (lone := _LONE_NUMBER.search(text)):
        line = text.count("\n", 0, lone.end()) + 1
        yield f"line {line} has a number and no label, so it was added as a constant"
    if bare := _BARE_EXPONENT.search(text):
        line = text.count("\n", 0, bare.end()) + 1
        yield f"line {line} has {bare[0][-4:]} read as a new term; for an exponent, put E before it"


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self.position = len(text) - len(text.lstrip())

    def products(self, depth: int) -> Iterator[tuple[int, list[Term]]]:
        """Where each summand starts, and its terms, up to the end of the text or of the group."""
        if depth > DEEPEST:
            raise TooLargeError(f"parentheses are nested over the limit of {DEEPEST} deep")
        text = self._text
        while True:
            start, terms, factors = self.position, self._piece(depth), []
            while (joint := self._match(_JOINT))["times"]:
                factors.append(self._piece(depth))
            if factors:
                require_terms(len(terms) * math.prod(map(len, factors)))
            for factor in factors:
                terms = self._times(terms, factor, start)
            yield start, terms
            following = text[joint.end() : joint.end() + 1]
            if following in ("", ")"):
                return
            if _NAMED_WIRE.match(text, self.position):
                raise self.refusal("wires must be numbers; rename them with qml.map_wires", start)
            if following not in "+-":
                raise self.refusal("expected + or - before the next term")

    def _piece(self, depth: int) -> list[Term]:
        start, piece = self.position, self._match(_PIECE)
        signs, number, label, enclosed, group = piece.groups()
        if not (number or label or enclosed or group):
            raise self.refusal(EXPECTED, start)
        coefficient = read_number(number) if number else 1
        if signs.count("-") == 1:
            coefficient = -coefficient
        if number and not (label or enclosed or group) and (part := self._rounding(coefficient)):
            *_, label, enclosed, group = (piece := part).groups()
            coefficient += read_number(piece["signs"] + piece["coefficient"])
        if not group:
            return [term(label or enclosed or "[]", coefficient)]
        terms: list[Term] = []
        for _, more in self.products(depth + 1):
            terms += more
            require_terms(len(terms))
        if self.position == len(self._text):
            raise self.refusal("this ( is never closed", piece.start("group"))
        self.position += 1
        return terms if coefficient == 1 else self._times([Term("", (), coefficient)], terms, start)

    def _rounding(self, real: complex) -> re.Match[str] | None:
        """The next piece in ``1.0+0.0j*ZZ``, which is one term. In ``1+0.5j*ZZ`` there are two."""
        found = _IMAGINARY.match(self._text, self.position)
        if found is None or not abs(read_number(found[1])) <= _ROUNDING * abs(real):
            return None
        self.position = found.end()
        return self._match(_PIECE)

    def _times(self, left: list[Term], right: list[Term], start: int) -> list[Term]:
        products = [_product(first, second) for first in left for second in right]
        if None in products:
            raise self.refusal("only Paulis with their qubits multiply, as in X0*Z1", start)
        return [each for each in products if each is not None]

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str]:
        match = pattern.match(self._text, self.position)
        assert match is not None  # each part of these patterns is optional
        self.position = match.end()
        return match

    def refusal(self, cause: object, position: int | None = None) -> LineError:
        at = min(self.position if position is None else position, len(self._text.rstrip()) - 1)
        return LineError(self._text.count("\n", 0, at) + 1, self._text[at : at + 40], cause)


def _product(first: Term, second: Term) -> Term | None:
    require_size(len(first.letters))
    weight = first.coefficient * second.coefficient
    if not first.letters or not second.letters:
        return (first if first.letters else second)._replace(coefficient=weight)
    if first.qubits is None or second.qubits is None:
        return None
    if (first.letters[0] in LADDERS) != (second.letters[0] in LADDERS):
        return None
    return Term(first.letters + second.letters, first.qubits + second.qubits, weight)
