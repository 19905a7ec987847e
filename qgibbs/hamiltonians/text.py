"""Pauli sums as text: expressions such as ``0.5*X0 Y1 - Z2``, and OpenFermion's format.

One grammar reads both. A term is a coefficient, then a dense label (``XIZ``, qubit 0 rightmost)
or indexed factors (``X2 Z0``), which OpenFermion puts in brackets.
"""

import re

from qgibbs.errors import InputError
from qgibbs.hamiltonians.terms import Term

_NUMBER = r"(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|nan|NaN|inf)"
_FACTOR = r"[IXYZ]_?[0-9]{1,9}(?![0-9])"
_GAP = r"[ \t]*+\*?[ \t]*+"  # never a line break: that would turn two terms into one product
_TERM = re.compile(
    rf"""(?P<signs>(?:[+-]\s*+){{0,2}})
    (?P<coefficient>{_NUMBER}j?|\(\s*[+-]?{_NUMBER}j?\s*(?:[+-]\s*{_NUMBER}j\s*)?\))?
    (?:(?(coefficient){_GAP})(?:
        (?P<indexed>{_FACTOR}(?:{_GAP}{_FACTOR})*|\[\s*+(?:{_FACTOR}\s*+)*\])
        |(?P<dense>[IXYZ]+)
    ))?\s*""",
    re.VERBOSE,
)
_HEADER = re.compile(r"\s*(?:(?P<kind>\w+Operator):)?\s*")


def parse_terms(text: str) -> tuple[list[Term], int]:
    """The terms of a Pauli sum, and the number of qubits that they name."""
    header = _HEADER.match(text)
    assert header is not None
    if header["kind"] not in (None, "QubitOperator"):
        raise InputError(f"this is a {header['kind']}; map it to a QubitOperator first")
    position = header.end()
    if position == len(text):
        raise InputError("the text holds no terms; write a sum such as '-Z0 Z1 - 0.5*X0'")

    terms: list[Term] = []
    label_length = size = 0
    while position < len(text):
        match = _TERM.match(text, position)
        assert match is not None
        if not (match["coefficient"] or match["indexed"] or match["dense"]):
            raise _refusal(text, position, "expected a term such as 0.5*X0 Z1 or 0.5*XZ")
        if terms and not match["signs"]:
            raise _refusal(text, position, "expected + or - before the next term")
        term = _term(match)
        if len(set(term.qubits)) < len(term.qubits):
            raise _refusal(text, position, "a term may name each qubit only once")
        if term.qubits and match["dense"]:
            if label_length not in (0, len(term.qubits)):
                raise _refusal(text, position, f"the labels before have {label_length} letters")
            label_length = len(term.qubits)
        size = max([size, *(qubit + 1 for qubit in term.qubits)])
        if 0 < label_length < size:
            raise _refusal(text, position, "the dense labels must cover every qubit that is named")
        terms.append(term)
        position = match.end()
    return terms, size


def _term(match: re.Match[str]) -> Term:
    coefficient = complex("".join((match["coefficient"] or "1").split()))
    if match["signs"].count("-") == 1:
        coefficient = -coefficient
    if match["dense"] not in (None, "I"):  # a lone I is the identity on any number of qubits
        return Term(match["dense"][::-1], tuple(range(len(match["dense"]))), coefficient)
    factors = re.findall(r"([IXYZ])_?([0-9]+)", match["indexed"] or "")
    letters = "".join(letter for letter, _ in factors)
    return Term(letters, tuple(int(qubit) for _, qubit in factors), coefficient)


def _refusal(text: str, position: int, cause: str) -> InputError:
    line = text.count("\n", 0, position) + 1
    excerpt = text[position : position + 30].splitlines()[0]
    return InputError(f"line {line}, at {excerpt!r}: {cause}")
