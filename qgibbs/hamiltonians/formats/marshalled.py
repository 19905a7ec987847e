"""What OpenFermion's `save_operator` writes by default: its terms, in Python's marshal format.

`marshal.loads` builds code objects and can crash on damaged data, so this reads the few types that
such a file has, and no others.
"""

import re
import struct
from collections.abc import Iterator
from itertools import islice
from typing import Any

from qgibbs.errors import InputError
from qgibbs.hamiltonians.formats.objects import from_openfermion_terms
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.terms import require_terms

# A pair of the operator's class and a dictionary. The top bit of a type lets references name it.
MARSHALLED = re.compile(
    rb"(?:[)\xa9]\x02|[(\xa8]\x02\0\0\0)(?:[zZ\xfa\xda].|[stu\xf3\xf4\xf5].\0\0\0)"
    rb"(?P<kind>[A-Za-z]{1,20}Operator)[{\xfb]",
    re.DOTALL,
)
_LEAF = rb"[ri\xe9]....|[zZ\xfa\xda]\x01.|[y\xf9].{16}|[stu\xf3\xf4\xf5]\x01\0\0\0."
# A factor is a tuple of two leaves. As one token, its many repeats are looked up and not read.
_TOKEN = re.compile(rb"[)\xa9]\x02(?:%b){2}|[)\xa9].|[(\xa8]....|%b|." % (_LEAF, _LEAF), re.DOTALL)
_DAMAGED = "the saved operator is damaged; save it again, or with plain_text=True"
_REFERENCE, _SHORT_TUPLE, _TUPLE, _INTEGER, _COMPLEX = b"r)(iy"
_NAMED = 128


def read_marshalled(data: bytes) -> Reading:
    start = MARSHALLED.match(data)
    assert start is not None
    types = data[0], data[2 if data[0] % _NAMED == _SHORT_TUPLE else 5], data[start.end() - 1]
    reader = _Reader(named=sum(each >= _NAMED for each in types))
    tokens, terms = _tokens(data, start.end()), []
    try:
        while (token := next(tokens)) != b"0":
            factors = reader.read(token, tokens, depth=0)
            terms.append((factors, complex(reader.read(next(tokens), tokens, depth=2))))
            require_terms(len(terms))
    except InputError:
        raise
    except (StopIteration, LookupError, TypeError, ValueError):
        raise InputError(_DAMAGED) from None
    if next(tokens, None) is not None:
        raise InputError(_DAMAGED)
    return from_openfermion_terms(start["kind"].decode(), terms, "OpenFermion's saved operator")


def _tokens(data: bytes, start: int) -> Iterator[bytes]:
    return map(re.Match.group, _TOKEN.finditer(data, start))


class _Reader:
    def __init__(self, named: int) -> None:
        self._named: list[Any] = [None] * named
        self._factors: dict[bytes, Any] = {}

    def read(self, token: bytes, tokens: Iterator[bytes], depth: int) -> Any:
        place, is_named = len(self._named), token[0] >= _NAMED
        if is_named:
            self._named.append(None)
        value = self._factors.get(token)
        if value is None:
            value = self._value(token, tokens, depth)
            is_factor = token[0] % _NAMED == _SHORT_TUPLE and len(token) > 2
            if is_factor and len(self._named) == place + is_named:  # and it named no leaf
                self._factors[token] = value
        if is_named:
            self._named[place] = value
        return value

    def _value(self, token: bytes, tokens: Iterator[bytes], depth: int) -> Any:
        kind, body = token[0] % _NAMED, token[1:]
        if not body or (kind in (_SHORT_TUPLE, _TUPLE) and depth > 1):
            raise ValueError
        if kind == _REFERENCE:
            return self._named[int.from_bytes(body, "little")]
        if kind == _SHORT_TUPLE and len(body) > 1:
            body, tokens = body[:1], _tokens(body, 1)
        if kind in (_SHORT_TUPLE, _TUPLE):
            items, known = islice(tokens, int.from_bytes(body, "little")), self._factors.get
            return tuple(
                [(x[0] < _NAMED and known(x)) or self.read(x, tokens, depth + 1) for x in items]
            )
        if kind == _INTEGER:
            return int.from_bytes(body, "little", signed=True)
        return complex(*struct.unpack("<2d", body)) if kind == _COMPLEX else chr(body[-1])
