"""The shapes that JSON and Python data give to a sum: a map, a list of terms, or two lists."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.formats.columns import find_columns, plain_name, positions
from qgibbs.hamiltonians.formats.literals import Pairs
from qgibbs.hamiltonians.formats.notation import (
    IS_LABEL,
    checked_term,
    is_number,
    placed_term,
    read_number,
)
from qgibbs.hamiltonians.reading import Listing, Reading
from qgibbs.hamiltonians.terms import Term, require_terms

_SIZE = re.compile("(?:n|num|numberof)?qubits")
_MODES = "numspinorbitals"  # of fermions alone: a mapping may have left fewer qubits
SAMPLED = 20  # entries, to tell an operator from other data
_PARTS = {"real": "re", "re": "re", "imag": "im", "im": "im", "imaginary": "im"}


class Context(NamedTuple):
    """Of a list or an object in a document of this format. `around` holds the keys about it."""

    format: str
    convention: str | None
    around: list[tuple[str, Any]]


def is_operator(node: list[Any]) -> bool:
    """Whether it was meant as one. It may still be broken."""
    if isinstance(node, Pairs):
        return _two_lists(node) is not None or bool(label_keys(node))
    return any(map(_is_term, node[:SAMPLED]))


def label_keys(node: list[Any]) -> list[str]:
    """Among an object's first keys, those that are labels and hold a number."""
    if not isinstance(node, Pairs) or _two_lists(node) is not None:
        return []
    return [x for x, y in node[:SAMPLED] if isinstance(x, str) and IS_LABEL(x) and is_numeric(y)]


def read_terms(node: list[Any], context: Context) -> Reading:
    factor = complex(1)
    for name, value in context.around:
        if name == "coeff" and not isinstance(value, list):
            factor *= coefficient(value)  # as Qiskit's PauliSumOp has
    counts = [(name, value) for name, value in context.around if type(value) is int]
    listing, unlabelled = _listed(node, factor)
    size = next((value for name, value in reversed(counts) if _SIZE.fullmatch(name)), None)
    if listing.has_ladders:
        size = dict(counts).get(_MODES, size)
    reading = listing.reading(context.format, size)
    doubts = [f"the key {key[:30]!r} was not read" for key in _unread_keys(node)[:10]]
    for name, value in counts:
        if re.fullmatch("n(?:um)?terms", name) and value != len(listing):
            doubts.append(f"it states {value:,} terms but lists {len(listing):,}")
    labels = label_keys(node)
    if (small := [x for x in labels if x in "xyz"]) and any(map(str.isupper, labels)):
        doubts.append(f"the key {small[0]!r} was read as a term, and not as a coordinate")
    if unlabelled and np.any(reading.dense):
        doubts.append(
            f"term {unlabelled[0]} has an empty label among dense ones, and was read as a "
            "constant; if it is one, write I"
        )
    return reading.doubting(doubts)


def _listed(node: list[Any], factor: complex) -> tuple[Listing, list[int]]:
    """With the numbers of the terms whose labels are empty."""
    require_terms(len(node))
    listing, unlabelled = Listing(), []
    for index, (holders, entry) in enumerate(_entries(node)):
        try:
            term = _term(entry)
            listing.add(term if factor == 1 else term._replace(coefficient=factor * term[2]))
            if not term.letters:
                unlabelled.append(index + 1)
        except TooLargeError:
            raise
        except InputError as error:
            lines = sorted({x.lines[index] for x in holders if getattr(x, "lines", None)})
            where = " and ".join(f"line {each}" for each in lines) + ", " if lines else ""
            raise InputError(f"{where}term {index + 1}: {error}") from None
    return listing, unlabelled


def beside_lists(node: list[Any]) -> list[tuple[Any, Any]]:
    """What else an object holds, if it gives its terms as a list of labels and one of weights."""
    lists = _two_lists(node) if isinstance(node, Pairs) else None
    return [(key, x) for key, x in node if not any(x is read for read in lists)] if lists else []


def _unread_keys(node: list[Any]) -> list[str]:
    """Those that hold something for each term, and might have placed or weighed it."""
    if not isinstance(node, Pairs):
        shapes = {tuple([str(x[0]) for x in each]) for each in node if isinstance(each, Pairs)}
        return sorted({x[i] for x in shapes if (found := find_columns(x)) for i in found.unread})
    count = len((_two_lists(node) or [[]])[0])
    return [
        str(key)
        for key, each in beside_lists(node)
        if isinstance(each, list) and (len(each) == count or is_operator(each))
    ]


def coefficient(value: Any) -> complex:
    if type(value) in (float, int, complex):
        return value if type(value) is not int or abs(value) < 10**300 else complex("inf")
    if isinstance(value, str):
        return read_number(value)
    if type(value) is list and len(value) == 2 and type(value[0]) is float is type(value[1]):
        return complex(*value)
    parts = value
    if isinstance(value, Pairs):
        named = {_PARTS.get(str(key).lower()): part for key, part in value}
        is_complete = None not in named and len(named) == len(value) > 0
        parts = [named.get("re", 0), named.get("im", 0)] if is_complete else None
    if isinstance(parts, list) and len(parts) == 2:
        real, imaginary = parts
        if not (isinstance(real, list) or isinstance(imaginary, list)):
            return complex(coefficient(real).real, coefficient(imaginary).real)
    raise InputError(f"{_shown(value)} is not a number")


def _entries(node: list[Any]) -> Iterator[tuple[list[Any], Any]]:
    """Each term's data, with the lists that know its lines."""
    if not isinstance(node, Pairs):
        yield from (([node], each) for each in node)
    elif lists := _two_lists(node):
        require_terms(len(lists[0]))
        if len(set(map(len, lists))) > 1:
            counts = " and ".join(f"{len(each):,}" for each in lists[1:])
            raise InputError(f"there are {len(lists[0]):,} labels, but {counts} values for them")
        keys = [next(key for key, x in node if x is each) for each in lists]
        for row in zip(*map(_column, lists), strict=True):
            yield lists, list(row) if len(lists) == 2 else Pairs(zip(keys, row, strict=True))
    else:
        for key, value in node:
            name = plain_name(key) if isinstance(key, str) and key[-1:] == "s" else ""
            if not (name and (name == _MODES or _SIZE.fullmatch(name))):
                yield [node], [key, value]


def _two_lists(node: Pairs) -> list[list[Any]] | None:
    """The labels, the coefficients, and perhaps their imaginary parts and their qubits."""
    lists = [(plain_name(str(key)), x) for key, x in node[:100] if isinstance(x, list)]
    lists = [(name, x) for name, x in lists if not isinstance(x, Pairs) or _is_by_row(x)]
    found = positions([name for name, _ in lists])
    labels, coefficients, imaginary, qubits = (None if i is None else lists[i][1] for i in found)
    if labels is None or coefficients is None:
        return None
    if qubits is not None and not _are_places(_column(qubits), _column(labels)):
        qubits = None
    return [each for each in (labels, coefficients, imaginary, qubits) if each is not None]


def _is_by_row(column: Pairs) -> bool:
    """pandas saves a column as a map from the number of the row."""
    return bool(column) and all(key == str(row) for row, (key, _) in enumerate(column))


def _column(values: list[Any]) -> list[Any]:
    return [value for _, value in values] if isinstance(values, Pairs) else values


def _are_places(qubits: list[Any], labels: list[Any]) -> bool:
    """Rather than a list of the whole system's qubits."""
    if any(isinstance(each, list) for each in qubits):
        return True
    return len(qubits) == len(labels) and all(isinstance(x, str) and len(x) == 1 for x in labels)


def _is_term(entry: Any) -> bool:
    try:
        _term(entry)
    except InputError:
        return False
    return True


def _term(entry: Any) -> Term:
    if isinstance(entry, Pairs):
        return _record(entry)
    match entry:
        case [first, second]:
            label, number = (second, first) if is_numeric(first) else (first, second)
            return _labelled(label, coefficient(number))
        case [str(letters), list(qubits), number]:
            return _placed(letters, qubits, coefficient(number))
        case [str(label), real, imaginary]:
            return _labelled(label, coefficient([real, imaginary]))
    raise InputError(f"{_shown(entry)} is not a label with a coefficient")


def _record(entry: Pairs) -> Term:
    names, values = tuple([str(key) for key, _ in entry]), [value for _, value in entry]
    columns = find_columns(names)
    if columns is None or len(set(names)) < len(names):
        raise InputError("expected one label and one coefficient, under keys such as label, coeff")
    weight, label = coefficient(values[columns.coefficient]), values[columns.label]
    if columns.imaginary is not None:
        weight += 1j * coefficient(values[columns.imaginary])
    if not columns.qubits or not isinstance(label, str) or re.search("[0-9]", label):
        return _labelled(label, weight)
    groups = (values[i] if isinstance(values[i], list) else [values[i]] for i in columns.qubits)
    return _placed(label, [qubit for group in groups for qubit in group], weight)


def _labelled(label: Any, weight: complex) -> Term:
    if isinstance(label, str):
        return checked_term(label.strip() or "[]", weight)
    if isinstance(label, list) and label and all(type(each) is bool for each in label):
        half = len(label) // 2  # early Qiskit printed the bits of x, and then those of z
        letters = ["IXZY"[x + 2 * z] for x, z in zip(label[:half], label[half:], strict=False)]
        return checked_term("".join(letters[::-1]) + "?" * (len(label) % 2), weight)
    try:
        pairs = label if isinstance(label, Pairs) else [sorted(x, key=_is_text) for x in label]
        letters = [letter for _, letter in pairs]
        qubits = [int(qubit) if isinstance(qubit, str) else qubit for qubit, _ in pairs]
        if isinstance(label, list) and set(map(len, letters)) <= {1}:
            return _placed("".join(letters), qubits, weight)
    except InputError:
        raise
    except (TypeError, ValueError):
        pass
    raise InputError(f"{_shown(label)} is not a Pauli label")


def _placed(letters: str, qubits: list[Any], weight: complex) -> Term:
    if not set(map(type, qubits)) <= {int}:
        raise InputError(f"{_shown(qubits)} is not a list of qubits")
    return placed_term(letters, qubits, weight)


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def is_numeric(value: Any) -> bool:
    if isinstance(value, Pairs):
        return bool(value) and str(value[0][0]).lower() in _PARTS
    if isinstance(value, list):
        return len(value) == 2 and type(value[0]) in (int, float)
    return is_number(value) if isinstance(value, str) else type(value) in (int, float, complex)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return "this object" if isinstance(value, Pairs) else "this list"
    if value is None:
        return "null"
    return "a number" if type(value) is int else repr(value)[:30]
