"""Finding the Hamiltonian in a JSON or printed document, among whatever else that holds."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.formats.columns import plain_name
from qgibbs.hamiltonians.formats.datasets import chosen
from qgibbs.hamiltonians.formats.entries import (
    SIZE,
    coefficient,
    is_operator,
    list_terms,
    unread_keys,
)
from qgibbs.hamiltonians.formats.literals import (
    PRINTED_DATA,
    TOO_DEEP,
    Pairs,
    parse_literal,
    parse_quickly,
)
from qgibbs.hamiltonians.formats.notation import LineError
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.terms import DEEPEST

_MAIN = re.compile("ham|(?:qubit)?hamiltonian|qubitop(?:erator)?")
_PART = re.compile("(?:pauli)?(?:terms|list|sum)|paulis|op|operator")
_CONSTANT = re.compile("const|offset|shift|nuc|core|identity")
_FACTOR = re.compile("(?:overall|global)?(?:(?:pre)?factor|scale|sign|coef|coefficient)")
_LONGEST_REREAD = 10**7  # characters, to find the line of a broken term


_Keys = list[tuple[str, Any]]


class _Found(NamedTuple):
    """`above` holds the keys of the objects that it is in, `around` where it is their main part."""

    path: tuple[str, ...]
    node: list[Any]
    around: _Keys
    above: _Keys


def read_document(text: str, dataset: str | None) -> Reading:
    """What is not read quickly, or has a broken term, goes to the parser that knows lines."""
    is_long = len(text) > _LONGEST_REREAD
    try:
        return _read(*parse_quickly(text), dataset)
    except RecursionError:
        raise TooLargeError(TOO_DEEP) from None
    except json.JSONDecodeError as error:
        if is_long and error.pos > 10_000:  # so it was meant as JSON
            raise LineError(error.lineno, text[error.pos : error.pos + 40], error.msg) from None
    except ValueError as error:
        if isinstance(error, InputError if is_long else TooLargeError):
            raise
    return _read(parse_literal(text), PRINTED_DATA, dataset)


def _read(document: Any, format: str, dataset: str | None) -> Reading:
    (path, node, around, above), others = _choose(document, dataset)
    stated = [x for name, x in around if SIZE.fullmatch(name) and type(x) is int]
    factor = complex(1)
    for value in (x for name, x in around if name == "coeff" and not isinstance(x, list)):
        factor *= coefficient(value)  # as Qiskit's PauliSumOp has
    listing = list_terms(node, factor)
    where = f", under {'.'.join(path)}" if path and format == "JSON" else ""
    doubts = [f"the key {key[:30]!r} was not read" for key in unread_keys(node)[:10]]
    if parts := [repr(name[:30]) for name in others]:
        doubts.append(f"the terms under {', '.join(parts[:5])} were not added")
    if dataset is None and not all(map(_is_known, path[-1:])):
        doubts.append(f"the terms under {'.'.join(path)!r} were taken for the Hamiltonian")
    for name, value in around:
        if re.fullmatch("n(?:um)?terms", name) and type(value) is int and value != len(listing):
            doubts.append(f"it states {value:,} terms but lists {len(listing):,}")
    for name, value in above:
        if _CONSTANT.search(name) and value:
            doubts.append(f"the value of {name!r} was not added; list a constant as a term of I")
        elif _FACTOR.fullmatch(name) and type(value) in (int, float, str) and value != 1:
            doubts.append(f"the value of {name!r} was not applied; multiply the terms by it")
    return listing.reading(format + where, stated[-1] if stated else None).doubting(doubts)


def _choose(document: Any, dataset: str | None) -> tuple[_Found, list[str]]:
    """With the names of those beside it, which may be parts of H, unless the user chose."""
    every = found = list(_operators(document, (), [], []))
    if not found and isinstance(document, list):
        found = [_Found((), document, [], [])]  # to learn what is wrong with it
    if not found:
        raise InputError("it holds no terms")
    if dataset is None:
        main = [each for each in found if any(map(_is_main, each.path))]
        found = main or [each for each in found if all(map(_is_known, each.path))] or found
    names = [".".join(each.path) for each in found]
    name = chosen(names, dataset)
    if names.count(name) > 1:
        raise InputError(f"the key {name!r} is there twice; keep one")
    taken = found[names.index(name)]
    beside = (x for x in every if x is not taken and _is_beside(x.path, taken.path))
    return taken, [".".join(each.path) for each in beside if dataset is None]


def _is_beside(path: tuple[str, ...], main: tuple[str, ...]) -> bool:
    """Rather than in a collection of other operators, as Aqua's and Symmer's files have."""
    parent = path[: -2 if path and _is_known(path[-1]) else -1]
    return main[: len(parent)] == parent


def _operators(node: Any, path: tuple[str, ...], around: _Keys, above: _Keys) -> Iterator[_Found]:
    """What has a Hamiltonian's name counts even if it is broken, so that nothing stands in."""
    if len(path) > DEEPEST:
        raise TooLargeError(TOO_DEEP)
    if not isinstance(node, list):
        return
    is_object = isinstance(node, Pairs)
    if is_object:
        keys = [(plain_name(str(key)), value) for key, value in node[:100]]
        around, above = around + keys, above + keys
    children = node if is_object else enumerate(node)
    has_main = is_object and any(
        _is_main(str(key)) and isinstance(x, list) for key, x in node[:100]
    )
    if not has_main and is_operator(node):
        yield _Found(path, node, around, above)
        return
    count = 0
    for key, value in children:
        if isinstance(value, list):
            inherited = around if _is_known(str(key)) else []
            for each in _operators(value, (*path, str(key)), inherited, above):
                count += 1
                yield each
    if not count and path and _is_known(path[-1]):
        yield _Found(path, node, around, above)


def _is_main(key: str) -> bool:
    """A small h is a field."""
    return key == "H" or bool(_MAIN.fullmatch(plain_name(key)))


def _is_known(key: str) -> bool:
    return _is_main(key) or bool(_PART.fullmatch(plain_name(key)))
