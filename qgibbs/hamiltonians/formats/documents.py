"""Finding the Hamiltonian in a JSON or printed document, among whatever else that holds."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.formats.choices import Choices, chosen
from qgibbs.hamiltonians.formats.columns import plain_name
from qgibbs.hamiltonians.formats.entries import Context, beside_lists, is_numeric, label_keys
from qgibbs.hamiltonians.formats.literals import (
    PRINTED_DATA,
    TOO_DEEP,
    Pairs,
    fields,
    parse_literal,
    parse_quickly,
)
from qgibbs.hamiltonians.formats.lookalikes import INTEGRALS, of_orbitals
from qgibbs.hamiltonians.formats.notation import LineError, UnrecognisedError
from qgibbs.hamiltonians.formats.shapes import MATRIX, OF_NUMBERS, OF_PAULIS, TERMS, Shape
from qgibbs.hamiltonians.formats.unread import has_term, left_unread, passed_over, some_of
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.terms import DEEPEST, hermitian, tidied

_MAIN = re.compile("ham|(?:qubit)?hamiltonian|qubitop(?:erator)?")
_PART = re.compile("(?:pauli)?(?:terms|list|sum)|paulis|op|operator|static|matrix")
_AXIS = re.compile("(?i)[ixyz]|xyz")
_GEOMETRY = re.compile("geom|coord|pos|atom|axis|axes|lattice")
_LONGEST_REREAD = 10**7  # characters, to find the line of a broken term


_Path = tuple[str, ...]
_Keys = list[tuple[str, Any]]


class _Match(NamedTuple):
    """`above` holds the keys of the objects that it is in. `around` holds its own, and theirs
    where it is their main part. It has no shape if only its name says that it is an operator.
    """

    path: _Path
    node: list[Any]
    shape: Shape | None
    around: _Keys
    above: _Keys

    @property
    def name(self) -> str:
        return ".".join(self.path)


def read_document(text: str, choices: Choices) -> Reading:
    """What is not read quickly, or has a broken term, goes to the parser that knows lines."""
    is_long = len(text) > _LONGEST_REREAD
    try:
        return _read(*parse_quickly(text), choices)
    except RecursionError:
        raise TooLargeError(TOO_DEEP) from None
    except json.JSONDecodeError as error:
        if is_long and error.pos > 10_000 and '"' in text:  # so it was meant as JSON
            raise LineError(error.lineno, text[error.pos : error.pos + 40], error.msg) from None
    except ValueError as error:
        if isinstance(error, InputError if is_long else TooLargeError):
            raise
    return _read(parse_literal(text), PRINTED_DATA, choices)


def _read(document: Any, format: str, choices: Choices) -> Reading:
    every = _every_operator(document)

    def read(found: _Match) -> Reading:
        context = Context(format, choices.convention, found.around)
        return (found.shape or TERMS).read(found.node, context)

    taken = _choose(every, choices.dataset, read)
    try:
        reading = read(taken)
    except InputError as error:
        if isinstance(error, TooLargeError) or any(each.shape for each in every):
            raise
        raise UnrecognisedError(error) from None
    if taken.path and format == "JSON":
        reading = replace(reading, format=f"{reading.format}, under {taken.name}")
    rest = dict(_rest(document, taken))
    if taken.shape is MATRIX:  # numbers alone do not say whether they are all of H
        arrays = {name: _extent(x) for name, x in rest.items() if _is_array(x)}
        if taken.name in of_orbitals(arrays | {taken.name: _extent(taken.node)}):
            raise InputError(INTEGRALS)
        if arrays and choices.dataset is None:
            reading = reading.doubting([f"the arrays under {some_of([*arrays])} were not read"])
    reading = reading.noting(left_unread("keys", [*rest]))
    return reading.doubting(_doubts(document, taken, every, is_chosen=choices.dataset is not None))


def _rest(node: Any, taken: _Match) -> Iterator[tuple[str, Any]]:
    """The lists, objects and written sums that lie outside the operator, by their paths."""
    path: _Path = ()
    for step in (*taken.path, None):
        if step is not None:
            children = list(node if isinstance(node, Pairs) else enumerate(node))
            node = next((x for key, x in children if str(key) == step and isinstance(x, list)), [])
        else:
            children = beside_lists(taken.node) if taken.shape is TERMS else []
        for key, value in children:
            is_part = has_term(value) if isinstance(value, str) else isinstance(value, list)
            if is_part and value and str(key) != step:
                yield ".".join((*path, str(key))), value
        path = (*path, str(step))


def _is_array(node: Any) -> bool:
    while isinstance(node, list) and node and not isinstance(node, Pairs):
        node = node[0]
    return type(node) in (int, float, complex)


def _extent(node: Any) -> tuple[int, ...]:
    return (len(node), *_extent(node[0])) if isinstance(node, list) and node else ()


def _every_operator(document: Any) -> list[_Match]:
    """If none has a shape, then those that should have one, to learn what is wrong with them."""
    found = list(_operators(document, OF_PAULIS, (), [], []))
    if all(map(_may_be_other_data, found)):
        others = list(_operators(document, OF_NUMBERS, (), [], []))
        found = others if any(each.shape for each in others) else found
    if not found and not isinstance(document, list):
        raise UnrecognisedError("it holds no terms")
    found = [each for each in found if not _is_geometry(each)] or found
    return found or [_Match((), document, None, [], [])]


def _choose(found: list[_Match], dataset: str | None, read: Callable[[_Match], Reading]) -> _Match:
    if dataset is None:
        main = [each for each in found if any(map(_is_main, each.path))]
        found = main or [each for each in found if all(map(_is_known, each.path))] or found
    by_name = {each.name: each for each in found}

    def is_readable(name: str) -> bool:
        try:
            hermitian(tidied(read(by_name[name]).terms))
        except InputError:
            return False
        return True

    names = [each.name for each in found]
    name = chosen(names, dataset, is_readable)
    if names.count(name) > 1:
        raise InputError(f"the key {name!r} is there twice; keep one")
    return by_name[name]


def _doubts(document: Any, taken: _Match, every: list[_Match], is_chosen: bool) -> Iterator[str]:
    """What else in the document may be a part of H."""
    others = [each for each in every if each is not taken]
    if not is_chosen:
        if parts := [repr(x.name[:30]) for x in others if _is_beside(x.path, taken.path)]:
            yield f"the terms under {', '.join(parts[:5])} were not added"
        if not all(_is_known(x) or "hamiltonian" in x.lower() for x in taken.path[-1:]):
            yield f"the terms under {taken.name!r} were taken for the Hamiltonian"
    for name, value in taken.above:
        if name == "dynamic" and value:
            yield "the terms under 'dynamic' were not added"
        elif _AXIS.fullmatch(name) and type(value) in (int, float) and value:
            yield f"the key {name!r} was taken for a coordinate, and not for a term"
    # Where a dataset was chosen, what stands with another one is about that.
    ours = {taken.path[:end] for end in range(len(taken.path))}
    theirs = {x.path[:end] for x in others if is_chosen for end in range(len(x.path))} - ours
    beside = _numbers(document, (), {each.path for each in every} | theirs)
    own = Pairs(_keys(taken.node) if taken.shape is TERMS else [])
    yield from passed_over([*taken.above, *own, *_numbers(own, (), set()), *beside])


def _numbers(node: Any, path: _Path, skipped: set[_Path]) -> Iterator[tuple[str, Any]]:
    """Each key that holds a number, outside the skipped parts."""
    if path in skipped or len(path) > DEEPEST:
        return
    for key, value in node if isinstance(node, Pairs) else enumerate(node):
        if isinstance(key, str) and is_numeric(value):
            yield key, value
        elif isinstance(value, list):
            if isinstance(value, Pairs) and is_numeric(amount := fields(value).get("value")):
                yield str(key), amount
            yield from _numbers(value, (*path, str(key)), skipped)


def _is_beside(path: _Path, main: _Path) -> bool:
    """Rather than in a collection of other operators, as Aqua's and Symmer's files have."""
    parent = path[: -2 if path and _is_known(path[-1]) else -1]
    return main[: len(parent)] == parent


def _operators(
    node: Any, shapes: Sequence[Shape], path: _Path, around: _Keys, above: _Keys
) -> Iterator[_Match]:
    """What has a Hamiltonian's name counts even if it is broken, so that nothing stands in."""
    if len(path) > DEEPEST:
        raise TooLargeError(TOO_DEEP)
    if not isinstance(node, list):
        return
    keys, is_named, shape = _keys(node), all(map(_is_known, path[-1:])), None
    pairs = node[: len(keys)]
    if not any(_is_main(str(key)) and isinstance(value, list) for key, value in pairs):
        shape = next((x for x in shapes if (is_named or not x.needs_name) and x.fits(node)), None)
    inner: list[_Match] = []
    if shape is None or (shape is TERMS and _has_only_axes(node)):
        for key, value in node if isinstance(node, Pairs) else enumerate(node):
            if isinstance(value, list) and (isinstance(key, str) or _is_nested(value)):
                inherited = around + keys if _is_known(str(key)) else []
                inner += _operators(value, shapes, (*path, str(key)), inherited, above + keys)
    if shape is not None and not any(each.shape for each in inner):
        yield _Match(path, node, shape, around + keys, above)
    elif inner:
        yield from inner
    elif path and is_named:
        yield _Match(path, node, None, around + keys, above)


def _is_nested(node: list[Any]) -> bool:
    """A row of plain values is no operator, and a document may have very many."""
    return isinstance(node, Pairs) or any(isinstance(each, list) for each in node)


def _keys(node: list[Any]) -> _Keys:
    return [(plain_name(str(key)), x) for key, x in node[:100]] if isinstance(node, Pairs) else []


def _has_only_axes(node: list[Any]) -> bool:
    """Whether it is like an operator only by keys such as z, which may hold coordinates."""
    labels = label_keys(node)
    return bool(labels) and all(map(_AXIS.fullmatch, labels))


def _has_only_small_axes(node: list[Any]) -> bool:
    return _has_only_axes(node) and "".join(label_keys(node)).islower()


def _may_be_other_data(found: _Match) -> bool:
    """Coordinates, or an Ising model's fields on variables with names such as x0."""
    are_variables = "".join(label_keys(found.node)).islower() or "vartype" in dict(found.above)
    is_field = are_variables and found.path[-1:] in (("h",), ("linear",))
    return found.shape is None or is_field or _has_only_small_axes(found.node)


def _is_geometry(found: _Match) -> bool:
    if not _has_only_small_axes(found.node):
        return False
    is_placed = any(_GEOMETRY.search(each.lower()) for each in found.path)
    return is_placed or len(label_keys(found.node)) < len(found.node)


def _is_main(key: str) -> bool:
    """A small h is a field."""
    return key == "H" or bool(_MAIN.fullmatch(plain_name(key)))


def _is_known(key: str) -> bool:
    return _is_main(key) or bool(_PART.fullmatch(plain_name(key)))
