"""Frozen values to JSON's data, and back again by their type hints.

Decoding calls only the classes that the hints and the tables name, so data can choose no code.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from inspect import Parameter, signature
from types import NoneType, UnionType
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np
from qiskit.exceptions import QiskitError

from qgibbs.errors import quoted
from qgibbs.support.arrays import Indices, Matrix, Reals

_SCALARS = {
    NoneType: "null",
    bool: "true or false",
    str: "text",
    int: "a whole number of up to 15 digits",
    float: "a finite number",
}
_LARGEST = {int: 10**15, float: sys.float_info.max}
_ENTRIES = {Indices: int, Reals: float, Matrix: float}  # of a list that stands for an array
_hints = cache(get_type_hints)


class Mismatch(Exception):
    """What is wrong with a value, and the keys that lead to it."""

    def __init__(self, cause: str, *path: str | int) -> None:
        super().__init__(f"{'.'.join(map(str, path)) or 'it'} {cause}")
        self.cause, self.path = cause, path


class Form(NamedTuple):
    """A plainer type that stands for a class, and the functions to it and back."""

    hint: Any
    plain: Callable[[Any], Any]
    restored: Callable[[Any], Any]


@dataclass(frozen=True)
class Codec:
    """Dataclasses and named tuples become objects, and other tuples and arrays become lists.

    Attributes:
        kinds: For each hint that several things can have, those things by name. A class is written
            with its name under the key ``"kind"``, and anything else as its name alone.
        forms: For the classes that are not written field by field.
    """

    kinds: Mapping[Any, Mapping[str, Any]]
    forms: Mapping[Any, Form]

    def encode(self, value: Any) -> Any:
        """What it does not know stays as it is, for `decode` to refuse."""
        if form := self.forms.get(type(value)):
            return self.encode(form.plain(value))
        if type(value) in _SCALARS:
            return value
        if isinstance(value, np.ndarray) and np.iscomplexobj(value):
            return {"real": value.real.tolist(), "imag": value.imag.tolist()}
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, Mapping):
            return {key: self.encode(each) for key, each in value.items()}
        known = (each for table in self.kinds.values() for each in table.items())
        name = next((name for name, x in known if x is value or x is type(value)), None)
        if own := _fields(type(value)):
            data = {key: self.encode(getattr(value, key)) for key in own}
            return {"kind": name, **data} if name else data
        if isinstance(value, tuple | list):
            return [self.encode(each) for each in value]
        return name or value

    def decode(self, data: Any, hint: Any) -> Any:
        if hint in _SCALARS:
            return _scalar(data, hint)
        if form := self.forms.get(hint):
            return _made(form.restored, self.decode(data, form.hint))
        if isinstance(hint, UnionType):
            return self._any_of(data, get_args(hint))
        if hint in self.kinds:
            return self._of_kind(data, self.kinds[hint])
        if hint in _ENTRIES:
            return self._array(data, hint)
        origin, arguments = get_origin(hint), get_args(hint)
        if origin in (tuple, list, Sequence):
            _require(isinstance(data, list), data, "a list")
            hints = arguments if origin is tuple and ... not in arguments else None
            _require(hints is None or len(hints) == len(data), data, f"a list of {len(arguments)}")
            items = [
                self._at(data, n, hints[n] if hints else arguments[0]) for n in range(len(data))
            ]
            return items if origin is list else tuple(items)
        _require(isinstance(data, dict), data, "an object")
        if origin is Mapping:
            return {key: self._at(data, key, arguments[1]) for key in data}
        return self._record(data, hint)

    def _at(self, data: Any, key: str | int, hint: Any) -> Any:
        try:
            return self.decode(data[key], hint)
        except Mismatch as error:
            raise Mismatch(error.cause, key, *error.path) from None

    def _any_of(self, data: Any, hints: Sequence[Any]) -> Any:
        """If none fits, the one that came furthest says why."""
        errors = []
        for hint in hints:
            try:
                return self.decode(data, hint)
            except Mismatch as error:
                errors.append(error)
        raise max(errors, key=lambda x: (len(x.path), not x.cause.startswith("must be")))

    def _of_kind(self, data: Any, table: Mapping[str, Any]) -> Any:
        name: Any = data.get("kind") if isinstance(data, dict) else data
        _require(isinstance(name, str) and name in table, name, f"one of {', '.join(table)}")
        if not isinstance(table[name], type):
            return table[name]
        _require(isinstance(data, dict), data, "an object")
        return self._record({key: data[key] for key in data if key != "kind"}, table[name])

    def _record(self, data: dict[str, Any], kind: Any) -> Any:
        """A field with a default may be missing, so that a later release can add one."""
        _require(bool(_fields(kind)), data, "of another type")
        if unknown := [key for key in data if key not in _fields(kind)]:
            raise Mismatch(f"has the unknown field {quoted(unknown[0])}")
        hints = _hints(kind)
        for name, parameter in signature(kind).parameters.items():
            if name not in data and parameter.default is Parameter.empty:
                raise Mismatch("is missing", name)
        return _made(kind, **{key: self._at(data, key, hints[key]) for key in data})

    def _array(self, data: Any, hint: Any) -> np.ndarray:
        if hint == Matrix and isinstance(data, dict) and data.keys() == {"real", "imag"}:
            pairs = _made(np.stack, [self._at(data, key, Reals) for key in ("real", "imag")], -1)
            return np.asarray(pairs.view(complex)[..., 0])
        _require(isinstance(data, list), data, "a list")
        inner = hint if data and isinstance(data[0], list) else _ENTRIES[hint]
        return np.asarray(_made(np.array, [self._at(data, n, inner) for n in range(len(data))]))


def _fields(kind: Any) -> Sequence[str]:
    """Those of a dataclass or a named tuple. Anything else has none."""
    if is_dataclass(kind):
        return [each.name for each in fields(kind) if each.init]
    return getattr(kind, "_fields", ())


def _scalar(data: Any, hint: type) -> Any:
    fits = isinstance(data, int | float if hint is float else hint)
    fits &= isinstance(data, bool) == (hint is bool)
    _require(fits and (hint not in _LARGEST or abs(data) <= _LARGEST[hint]), data, _SCALARS[hint])
    return float(data) if hint is float else data


def _require(holds: bool, data: Any, wanted: str) -> None:
    if not holds:
        raise Mismatch(f"must be {wanted}, not {quoted(data)}")


def _made(make: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    try:
        return make(*arguments, **keywords)
    except (ValueError, LookupError, TypeError, QiskitError) as error:
        raise Mismatch(f"is invalid ({error})") from None
