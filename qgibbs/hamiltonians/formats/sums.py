"""Expressions such as ``0.5*X0 Y1 - Z2``, with products, quotients and powers of sums."""

import math
import re
from collections.abc import Iterator
from itertools import islice

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.formats.notation import (
    COMPLEX,
    DIGITS,
    LABEL,
    REAL,
    UNIT,
    at_line,
    read_number,
    term,
)
from qgibbs.hamiltonians.products import constant, merged, product, tensor_product
from qgibbs.hamiltonians.reading import Listing, Reading
from qgibbs.hamiltonians.terms import DEEPEST, MOST_TERMS, Term, require_terms

EXPECTED = "expected a term such as 0.5*X0 Z1 or 0.5*XZ; a title or a comment starts with #"

# The usual term is one match. What follows a product's sign, or opens a group, takes another.
_PIECE = re.compile(
    rf"""(?P<signs>(?:[+-]\s*+){{0,2}})
    (?P<coefficient>{REAL}{UNIT}?|\(\s*+{COMPLEX}\s*+\))?
    (?:(?(coefficient)[ \t]*+(?:\*\s*+)?)
        (?:(?:(?P<label>{LABEL})|\((?P<enclosed>{LABEL})\))(?:\s++(?=[+-]))?|(?P<group>\()\s*+)
    )?""",
    re.VERBOSE,
)
_JOINT = re.compile(r"\s*+(?:(?P<sign>\*(?!\*)|[@⊗/])\s*+)?")
_POWER = re.compile(rf"[ \t]*+(?:\^|\*\*)[ \t]*+(?:(-?{DIGITS})|\((-?{DIGITS})\))")
_RAISED = re.compile(r"(?:\^|\*\*) ?[0-9]+$")
_DIVISOR = re.compile(rf"(?P<signs>-?)(?:(?P<coefficient>{REAL}{UNIT}?)|(?P<group>\()\s*+)")
_IN_PARENTHESES = re.compile(rf"\(\s*+{COMPLEX}\s*+\)")
_IS_LABEL_NEXT = re.compile(LABEL).match
_HIGHEST_POWER = 100
_BETWEEN_TERMS = re.compile(r"[IXYZ\])][0-9]*+\s*+[+-]")
_NAMED_WIRE = re.compile(r"\((?:wires=)?\[?['\"]")
_LONE_NUMBER = re.compile(rf"(?:\A|(?<=[^\s+*(-]))\s*+(?<![^\n])(-?{REAL})$", re.MULTILINE)
_IMAGINARY = re.compile(rf"\s*+(?=([+-]\s*+{REAL}{UNIT}))")
_ROUNDING = 1e-4  # of a real part: an imaginary one below this was printed with it
# Pasting flattens 10⁻³ and 10³, and Fortran drops the E before an exponent of three digits.
_FLAT_POWER = re.compile(r"\.[0-9]++ ?\* ?10[1-9](?![0-9.])|(?<![\w.])[0-9.]++ ?[*x] ?10-[0-9]")
_DIGITS_IN_PARENTHESES = re.compile(r"\((?<=[0-9]\()[0-9]++\)")
_REPEATED_MINUS = re.compile(r"-\n\s*+-")
_BARE_EXPONENT = re.compile(r"\.[0-9]{4,}+[+-][1-3][0-9]{2}(?![0-9.])")


def read_sum(text: str) -> Reading:
    """`text` has no space at either end of a line."""
    if text.count("+") + text.count("-") > MOST_TERMS:
        require_terms(sum(1 for _ in islice(_BETWEEN_TERMS.finditer(text), MOST_TERMS + 1)))
    parser, listing = _SumParser(text), Listing()
    if re.search("10(?<=[*x ]10)[-1-9]", text) and (power := _FLAT_POWER.search(text)):  # quicker
        raise parser.refusal("this may be a power of ten; write it as in 1.5e-3", power.start())
    for digits in _DIGITS_IN_PARENTHESES.finditer(text):
        if re.search(r"\.[0-9]+$", text[max(0, digits.start() - 30) : digits.start()]):
            raise parser.refusal("this may be an uncertainty; leave it out", digits.start())
    for position, terms in parser.products(depth=0):
        try:
            for each in terms:
                listing.add(each)
        except InputError as error:
            raise parser.refusal(error, position) from None
    if parser.position < len(text):
        raise parser.refusal("this ) closes nothing")
    return listing.reading("a sum of terms").doubting(_doubts(text))


def _doubts(text: str) -> Iterator[str]:
    if "\n" in text.strip() and (lone := _LONE_NUMBER.search(text)):
        line = text.count("\n", 0, lone.end()) + 1
        yield f"line {line} has a number and no label, so it was added as a constant"
    if twice := _REPEATED_MINUS.search(text):
        line = text.count("\n", 0, twice.end()) + 1
        yield f"line {line} starts with a minus after a line that ends with one, which gives a plus"
    if bare := _BARE_EXPONENT.search(text):
        line = text.count("\n", 0, bare.end()) + 1
        yield f"line {line} has {bare[0][-4:]} read as a new term; for an exponent, put E before it"


class _SumParser:
    def __init__(self, text: str) -> None:
        self._text = text
        self.position = len(text) - len(text.lstrip())
        self._work = 0  # the products of two terms that powers have formed

    def products(self, depth: int) -> Iterator[tuple[int, list[Term]]]:
        """Where each summand starts, and its terms, up to the end of the text or of the group."""
        if depth > DEEPEST:
            raise TooLargeError(f"parentheses are nested over the limit of {DEEPEST} deep")
        text = self._text
        while True:
            start, terms = self.position, self._piece(depth)
            if self._at_sign():  # as after the usual term
                yield start, terms
                continue
            factors: list[tuple[str, list[Term]]] = []
            while sign := self._joint(factors[-1][1] if factors else terms):
                factors.append((sign, self._inverse(depth) if sign == "/" else self._piece(depth)))
            if factors:
                require_terms(len(terms) * math.prod(len(each) for _, each in factors))
            for sign, factor in factors:
                terms = self._times(terms, factor, start, is_tensor=sign == "⊗")
            yield start, terms
            following = text[self.position : self.position + 1]
            if following in ("", ")"):
                return
            if _NAMED_WIRE.match(text, self.position):
                raise self.refusal("wires must be numbers; rename them with qml.map_wires", start)
            if following in "^*":
                raise self.refusal("a power is a number, after a number or a ), as in (Z0 + Z1)^2")
            if following not in "+-":
                raise self.refusal("expected + or - before the next term")

    def _joint(self, before: list[Term]) -> str | None:
        """The sign of a product, if one follows. Beside parentheses on one line it may be left out.

        A number does not multiply what is before it without a sign: a + may have been lost.
        """
        text, end = self._text, self.position
        sign = self._match(_JOINT)["sign"]
        following = text[self.position : self.position + 1]
        if sign or following in "+-)" or "\n" in text[end : self.position]:
            return sign
        is_number = not any(each.letters for each in before)
        is_raised = bool(_RAISED.search(text, max(0, end - 9), end))
        is_closed = is_number or text[end - 1] == ")" or is_raised
        if following != "(":
            return "*" if is_closed and _IS_LABEL_NEXT(text, self.position) else None
        if _NAMED_WIRE.match(text, self.position):
            return None
        is_factor = is_number or not _IN_PARENTHESES.match(text, self.position)
        return "*" if is_factor and (is_closed or before[0].qubits is not None) else None

    def _piece(self, depth: int) -> list[Term]:
        start, piece = self.position, self._match(_PIECE)
        signs, number, label, enclosed, group = piece.groups()
        is_bare = not (label or enclosed or group)
        if is_bare and not number:
            raise self.refusal(EXPECTED, start)
        sign = -1 if signs.count("-") == 1 else 1
        coefficient = read_number(number) if number else 1
        if is_bare and _POWER.match(self._text, self.position):
            return self._times(constant(sign), self._raised(constant(coefficient), start), start)
        if sign < 0:
            coefficient = -coefficient
        if is_bare and (part := self._rounding(coefficient)):
            *_, label, enclosed, group = (piece := part).groups()
            coefficient += read_number(piece["signs"] + piece["coefficient"])
        is_raised = enclosed and not self._at_sign() and _POWER.match(self._text, self.position)
        if not (group or is_raised):
            return [term(label or enclosed or "[]", coefficient)]
        terms = self._group(piece, depth) if group else [term(enclosed, 1)]
        terms = self._raised(terms, start)
        return terms if coefficient == 1 else self._times(constant(coefficient), terms, start)

    def _group(self, opening: re.Match[str], depth: int) -> list[Term]:
        terms: list[Term] = []
        for _, more in self.products(depth + 1):
            terms += more
            require_terms(len(terms))
        if self.position == len(self._text):
            raise self.refusal("this ( is never closed", opening.start("group"))
        self.position += 1
        return terms

    def _inverse(self, depth: int) -> list[Term]:
        """Of the one number or group after a /, so that ``1/2 X0`` is half of X0."""
        start, found = self.position, _DIVISOR.match(self._text, self.position)
        terms = []
        if found:
            self.position, number = found.end(), found["coefficient"]
            terms = constant(read_number(number)) if number else self._group(found, depth)
        terms = self._raised(terms, start)
        total = sum(each.coefficient for each in terms)
        if not (found and total) or any(each.letters for each in terms):
            raise self.refusal("only a number other than 0 can divide", start)
        return constant((-1 if found["signs"] else 1) / total)

    def _raised(self, terms: list[Term], start: int) -> list[Term]:
        """To the power that follows, if one does."""
        if not (found := _POWER.match(self._text, self.position)):
            return terms
        self.position, exponent = found.end(), float(found[1] or found[2])
        if not any(each.letters for each in terms):
            try:
                return constant(complex(sum(each.coefficient for each in terms)) ** exponent)
            except ArithmeticError:
                raise self.refusal("this power is not finite", start) from None
        if exponent not in range(1, _HIGHEST_POWER + 1):
            raise self.refusal(f"an operator's power is from 1 to {_HIGHEST_POWER}", start)
        power = terms
        for _ in range(int(exponent) - 1):
            self._work += len(power) * len(terms)
            require_terms(self._work)
            power = merged(self._times(power, terms, start))
        return power

    def _rounding(self, real: complex) -> re.Match[str] | None:
        """The next piece in ``1.0+0.0j*ZZ``, which is one term. In ``1+0.5j*ZZ`` there are two."""
        found = _IMAGINARY.match(self._text, self.position)
        if found is None or not abs(read_number(found[1])) <= _ROUNDING * abs(real):
            return None
        self.position = found.end()
        return self._match(_PIECE)

    def _times(
        self, left: list[Term], right: list[Term], start: int, *, is_tensor: bool = False
    ) -> list[Term]:
        try:
            return (tensor_product if is_tensor else product)(left, right)
        except InputError as error:
            raise self.refusal(error, start) from None

    def _at_sign(self) -> bool:
        return self._text.startswith(("+", "-"), self.position)

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str]:
        match = pattern.match(self._text, self.position)
        assert match is not None  # each part of these patterns is optional
        self.position = match.end()
        return match

    def refusal(self, cause: object, position: int | None = None) -> InputError:
        at = min(self.position if position is None else position, len(self._text.rstrip()) - 1)
        return at_line(self._text.count("\n", 0, at) + 1, self._text[at : at + 40], cause)
