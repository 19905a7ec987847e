"""Finding the Hamiltonian in a JSON or printed document, among whatever else that holds."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.formats.columns import plain_name
from qgibbs.hamiltonians.formats.datasets import chosen
from qgibbs.hamiltonians.formats.entries import SIZE, coefficient, is_operator, list_terms
from qgibbs.hamiltonians.formats.literals import TOO_DEEP, Pairs, parse_literal
from qgibbs.hamiltonians.formats.notation import LineError
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.terms import DEEPEST

_MAIN = re.compile("h|ham|(?:qubit)?hamiltonian|qubitop(?:erator)?")
_PART = re.compile("(?:pauli)?(?:terms|list|sum)|paulis|op|operator")
_CONSTANT = re.compile("const|offset|shift|nuc|core|identity")
_LONGEST_REREAD = 10**7  # characters, to find the line of a broken term


class _Found(NamedTuple):
    """`around` holds the other keys of the objects that it is the main part of."""

    path: tuple[str, ...]
    node: list[Any]
    around: list[tuple[str, Any]]


def read_document(text: str, dataset: str | None) -> Reading:
    """What `json` cannot read, or reads with a broken term, goes to the parser that knows lines."""
    is_long = len(text) > _LONGEST_REREAD
    try:
        return _read(json.loads(text, object_pairs_hook=Pairs), "JSON", dataset)
    except RecursionError:
        raise TooLargeError(TOO_DEEP) from None
    except json.JSONDecodeError as error:
        if is_long and error.pos > 10_000:  # so it was meant as JSON
            raise LineError(error.lineno, text[error.pos : error.pos + 40], error.msg) from None
    except ValueError as error:
        if isinstance(error, InputError if is_long else TooLargeError):
            raise
    return _read(parse_literal(text), "printed data", dataset)


def _read(document: Any, format: str, dataset: str | None) -> Reading:
    path, node, around = _choose(document, dataset)
    stated = [x for name, x in around if SIZE.fullmatch(name) and type(x) is int]
    factor = complex(1)
    for value in (x for name, x in around if name == "coeff" and not isinstance(x, list)):
        factor *= coefficient(value)  # as Qiskit's PauliSumOp has
    listing = list_terms(node, factor)
    where = f", under {'.'.join(path)}" if path and format == "JSON" else ""
    doubts = []
    if dataset is None and not all(map(_is_known, path[-1:])):
        doubts.append(f"the terms under {'.'.join(path)!r} were taken for the Hamiltonian")
    for name, value in around:
        if re.fullmatch("n(?:um)?terms", name) and type(value) is int and value != len(listing):
            doubts.append(f"it states {value:,} terms but lists {len(listing):,}")
        if _CONSTANT.search(name) and value:
            doubts.append(f"the value of {name!r} was not added; list a constant as a term of I")
    return listing.reading(format + where, stated[-1] if stated else None).doubting(doubts)


def _choose(document: Any, dataset: str | None) -> _Found:
    found = list(_operators(document, (), []))
    if not found and isinstance(document, list):
        found = [_Found((), document, [])]  # to learn what is wrong with it
    if not found:
        raise InputError("it holds no terms")
    if dataset is None:
        main = [each for each in found if any(_MAIN.fullmatch(plain_name(x)) for x in each.path)]
        found = main or [each for each in found if all(map(_is_known, each.path))] or found
    names = [".".join(each.path) for each in found]
    name = chosen(names, dataset)
    if names.count(name) > 1:
        raise InputError(f"the key {name!r} is there twice; keep one")
    return found[names.index(name)]


def _operators(node: Any, path: tuple[str, ...], around: list[tuple[str, Any]]) -> Iterator[_Found]:
    """What has a Hamiltonian's name counts even if it is broken, so that nothing stands in."""
    if len(path) > DEEPEST:
        raise TooLargeError(TOO_DEEP)
    if not isinstance(node, list):
        return
    is_object = isinstance(node, Pairs)
    if is_object:
        around = [*around, *((plain_name(str(key)), value) for key, value in node[:100])]
    children = node if is_object else enumerate(node)
    has_main = is_object and any(_is_main(key, value) for key, value in node[:100])
    if not has_main and is_operator(node):
        yield _Found(path, node, around)
        return
    count = 0
    for key, value in children:
        if isinstance(value, list):
            inherited = around if _is_known(str(key)) else []
            for each in _operators(value, (*path, str(key)), inherited):
                count += 1
                yield each
    if not count and path and _is_known(path[-1]):
        yield _Found(path, node, around)


def _is_main(key: Any, value: Any) -> bool:
    return isinstance(value, list) and bool(_MAIN.fullmatch(plain_name(str(key))))


def _is_known(key: str) -> bool:
    name = plain_name(key)
    return bool(_MAIN.fullmatch(name) or _PART.fullmatch(name))
