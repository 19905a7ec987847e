"""The names that tables and records give to the parts of a term."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

# Each list is in order of preference: a Pauli string's weight is also its length.
_LABELS = (
    r"pauli(?:string|word|label|term|op|operator)?s?",
    "labels?",
    "strings?|words?",
    "terms?",
    "op(?:erator)?s?|observables?",
)
_COEFFICIENTS = (
    r"(?:coeff?(?:icient)?s?)(?:re|real)?|re(?:al)?(?:part|coeff?(?:icient)?)?",
    "values?|amplitudes?|strengths?",
    "weights?|c",
)
_IMAGINARY = (r"(?:coeff?(?:icient)?s?)?im(?:ag(?:inary)?)?(?:part|coeff?(?:icient)?)?",)
_QUBIT_LISTS = ("qubits|sites|wires|(?:qubit)?indices|targets|supports?",)
_QUBITS = re.compile(f"{_QUBIT_LISTS[0]}|(?:qubit|site|wire|q)[0-9ij]?|[ijkl]")


class Columns(NamedTuple):
    """Positions among the names."""

    label: int
    coefficient: int
    imaginary: int | None
    qubits: tuple[int, ...]
    unread: tuple[int, ...]


@lru_cache(maxsize=1024)  # a document repeats its keys
def plain_name(name: str) -> str:
    """Without its unit, capitals and punctuation."""
    return re.sub(r"\s*[(\[][^()\[\]]*[)\]]\s*$|[\W_]", "", name[:100].lower())


def positions(names: Sequence[str]) -> Iterator[int | None]:
    """Of the plain names that best fit a label, a coefficient, an imaginary part and qubits."""
    for patterns in (_LABELS, _COEFFICIENTS, _IMAGINARY, _QUBIT_LISTS):
        fits = (i for x in patterns for i, name in enumerate(names) if re.fullmatch(x, name))
        yield next(fits, None)


@lru_cache(maxsize=64)  # records repeat their keys
def find_columns(names: tuple[str, ...]) -> Columns | None:
    plain = [plain_name(name) for name in names]
    label, coefficient, imaginary, _ = positions(plain)
    if label is None or coefficient is None:
        return None
    places = sorted((name[-1], i) for i, name in enumerate(plain) if _QUBITS.fullmatch(name))
    qubits = tuple(i for _, i in places)
    read = {label, coefficient, imaginary, *qubits}
    unread = tuple(i for i in range(len(names)) if i not in read)
    return Columns(label, coefficient, imaginary, qubits, unread)
