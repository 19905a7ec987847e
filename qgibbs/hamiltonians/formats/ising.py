"""Classical models by their fields h and couplings J, and dimod's binary quadratic models."""

import re
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

from qgibbs.errors import InputError, about
from qgibbs.hamiltonians.formats.columns import plain_name
from qgibbs.hamiltonians.formats.decoding import Line
from qgibbs.hamiltonians.formats.entries import Context, coefficient
from qgibbs.hamiltonians.formats.graphs import numeric_rows
from qgibbs.hamiltonians.formats.literals import Pairs, fields
from qgibbs.hamiltonians.formats.notation import LineError
from qgibbs.hamiltonians.formats.sites import Name, in_order, numbered
from qgibbs.hamiltonians.products import constant, product
from qgibbs.hamiltonians.reading import Reading, from_terms
from qgibbs.hamiltonians.terms import Term, require_size, require_terms

VARTYPE = re.compile(r"#\s*vartype\s*=\s*(SPIN|BINARY)")  # the comment above dimod's COO text

_Entry = tuple[tuple[Name, ...], complex]  # the variables of a product, and its weight
_MEANINGS = {
    "SPIN": "H is the sum of h_i Z_i and of J_ij Z_i Z_j over the entries given, with a plus sign.",
    "BINARY": "A variable is (1 - Z)/2, which is 1 where its qubit is |1>.",
}
_SIGN = (
    "dimod turns a binary x into the spin s = 2x - 1, but here s is Z and x is (1 - Z)/2. So every "
    "Z changes sign between a model's SPIN and BINARY forms, whose energies are the same."
)
_WEIGHT_LAST = "give the sites first, from 0, and then the weight"
_KEYS = {
    "h": "h|hz|fields?|linear",
    "J": "j|jzz?|jij|couplings?|quadratic",
    "offset": "offset|constant",
    "size": "n|(?:n|num)(?:qubits|spins|sites|variables)",
    "kind": "vartype|variabletype",
}
_TRANSVERSE = re.compile(r"g|gamma|hx|hy|transverse\w*")
_WHOLE = re.compile(r"\s*-?[0-9]{1,9}\s*")
_PAIR = re.compile(r"""[\s(\['"]*([^\W_]+)['"]?\s*[-,;_:\s]\s*['"]?([^\W_]+)[\s)\]'"]*""")


def is_ising(node: list[Any]) -> bool:
    return isinstance(_parts(node)[0].get("J"), list)


def read_ising(node: list[Any], context: Context) -> Reading:
    parts, unread = _parts(node)
    outer, _ = _parts(Pairs(context.around))
    parts = {name: outer[name] for name in ("size", "kind") if name in outer} | parts
    transverse = (name for name, _ in context.around if _TRANSVERSE.fullmatch(name))
    unread += [name for name in transverse if name not in map(plain_name, unread)]
    doubts = [f"the key {key[:30]!r} was not read" for key in unread[:10]]
    with about("J"):
        entries = list(_couplings(parts["J"], doubts))
    pairs = {names for names, weight in entries if weight}
    if twice := next((x for x in pairs if x[::-1] in pairs), None):
        doubts.append(
            f"J has {twice[0][0]} and {twice[1][0]} in both orders, and both were added; if a pair "
            "counts once, keep one triangle of J"
        )
    if "quadratic" in fields(node) and "kind" not in parts:
        doubts.append(
            "its variables were taken to be spins; if they are 0 or 1, add vartype BINARY"
        )
    size, given = parts.get("size"), parts.get("h", [])
    if size is not None and type(size) is not int:
        raise InputError("the number of spins must be a whole number")
    coupled = {name for names, _ in entries for name in names}
    in_turn = len(given) if _is_in_turn(given) else None
    count = in_turn if size is None else size
    first = int((count,) in coupled and (0,) not in coupled)
    with about("h"):
        entries += _fields(given, coupled, size, first)
    entries.append(((), coefficient(parts.get("offset", 0))))
    kind, format = parts.get("kind", "SPIN"), "an Ising model's h and J"
    if "kind" in parts and size is None:  # it is dimod's, where even a number is only a label
        reading = _model(entries, kind, format)
    else:
        doubts += _site_doubts({name for names, _ in entries for name in names})
        reading = _model(entries, kind, format, first, size)
    if in_turn not in (None, sites := reading.terms.num_qubits):
        doubts.append(f"h has {in_turn:,} fields for {sites:,} sites, so the last have none")
    return reading.doubting(doubts)


def is_dimod(node: list[Any]) -> bool:
    return fields(node).get("type") == "BinaryQuadraticModel"


def read_dimod(node: list[Any], context: Context) -> Reading:
    """As `to_serializable` gives it. A variable's label may be anything, so none is a number."""
    given = fields(node)
    try:
        names = list(map(_name, given["variable_labels"]))
        name = dict(enumerate(names))
        columns = (given[f"quadratic_{each}"] for each in ("head", "tail", "biases"))
        entries: list[_Entry] = [
            *(((name[i], name[j]), coefficient(x)) for i, j, x in zip(*columns, strict=True)),
            *(((i,), coefficient(x)) for i, x in zip(names, given["linear_biases"], strict=True)),
            ((), coefficient(given["offset"])),
        ]
        kind = given["variable_type"]
    except InputError:
        raise
    except (LookupError, TypeError, ValueError):
        raise InputError("dimod's model is incomplete; save it with to_serializable()") from None
    return _model(entries, kind, "dimod's model")


def read_coordinates(lines: Sequence[Line], kind: str) -> Reading:
    """dimod's COO text: rows of i, j and a weight, which is a field where i = j."""
    entries: list[_Entry] = []
    for line, numbers in numeric_rows(lines):
        if len(numbers) != 3 or not all(each.is_integer() for each in numbers[:2]):
            raise LineError(*line, "expected two variables and a weight, as in 0 1 0.5")
        entries.append((tuple((int(each),) for each in dict.fromkeys(numbers[:2])), numbers[2]))
    return _model(entries, kind, "dimod's COO text")


def _model(
    entries: list[_Entry], kind: Any, format: str, first: int | None = None, size: int | None = None
) -> Reading:
    """The sites count from `first`. Without it they are dimod's labels, and are put in order."""
    if (kind := str(kind).upper()) not in _MEANINGS:
        raise InputError(f"its variables are {kind[:30]}; only SPIN and BINARY are read")
    require_terms(len(entries))
    names = {name for each, _ in entries for name in each}
    numbering = in_order(names) if first is None else numbered(names, first)

    def terms(each: tuple[Name, ...], weight: complex) -> list[Term]:
        qubits = tuple(numbering.qubits[name] for name in each)
        if kind == "SPIN":
            return [Term("Z" * len(qubits), qubits, weight)]
        factors = ([Term("", (), 0.5), Term("Z", (qubit,), -0.5)] for qubit in qubits)
        return reduce(product, factors, constant(weight))

    reading = from_terms((term for entry in entries for term in terms(*entry)), format, size)
    signs = [_SIGN] if first is None or kind == "BINARY" else []
    return numbering.said_in(reading).noting([_MEANINGS[kind], *signs])


def _parts(node: list[Any]) -> tuple[dict[str, Any], list[str]]:
    """With the other keys that hold numbers, as a transverse field would."""
    parts, unread = {}, []
    for key, value in node[:100] if isinstance(node, Pairs) else ():
        name = plain_name(str(key))
        part = next((x for x, names in _KEYS.items() if re.fullmatch(names, name)), None)
        if part is not None and part not in parts:
            parts[part] = value
        elif part is not None or (value and type(value) not in (str, bool)):
            unread.append(str(key))
    return parts, unread


def _site_doubts(names: set[Name]) -> Iterator[str]:
    if any(len(name) == 1 and isinstance(name[0], int) and name[0] < 0 for name in names):
        raise InputError(f"a site is negative; {_WEIGHT_LAST}")
    if len({type(name[0]) for name in names}) > 1:
        yield "some sites have numbers and others names, and all were numbered anew"


def _is_in_turn(given: Any) -> bool:
    return isinstance(given, list) and bool(given) and not isinstance(given[0], list | tuple)


def _fields(given: Any, coupled: set[Name], size: int | None, first: int) -> Iterator[_Entry]:
    """One for all sites, a field for each site in turn, a map, or pairs of a site and its field."""
    if not isinstance(given, list):
        require_size(size or 0)
        sites = sorted(coupled, key=repr) if size is None else [(first + i,) for i in range(size)]
        yield from (((site,), coefficient(given)) for site in sites)
    elif _is_in_turn(given):
        yield from ((((site,),), coefficient(x)) for site, x in enumerate(given, start=first))
    elif all(isinstance(each, list | tuple) and len(each) == 2 for each in given):
        yield from (_entry([site], weight) for site, weight in given)
    else:
        raise InputError('expected a field for each site, or entries such as [0, 0.5] or "0": 0.5')


def _couplings(given: list[Any], doubts: list[str]) -> Iterator[_Entry]:
    """A map from pairs, a map of maps, a list of i, j and the weight, or a matrix."""
    if not isinstance(given, Pairs) and _is_matrix(given):
        if len(given) == 3 and all(type(i) is type(j) is int and i != j for i, j, _ in given):
            doubts.append(
                "J was read as a 3 by 3 matrix; if it lists three pairs, give them as a map"
            )
        yield from ((((i,),), 0) for i in range(len(given)))
        rows = ((i, j, x) for i, row in enumerate(given) for j, x in enumerate(row) if x)
        yield from (_coupling(*each) for each in rows)
        return
    is_square = len(given) == 3 and all(isinstance(x, list) and len(x) == 3 for x in given)
    if is_square and list(map(list, zip(*given, strict=True))) == given:
        doubts.append(
            "J was read as three pairs with their weights; a matrix needs a zero diagonal"
        )
    for entry in given:
        match entry:
            case [first, Pairs() as row] if isinstance(given, Pairs):
                yield from (_coupling(first, *each) for each in row)
            case [str(pair), weight] if found := _PAIR.fullmatch(pair):
                yield _coupling(found[1], found[2], weight)
            case [[first, second], weight] | [first, second, weight] if not isinstance(
                entry, Pairs
            ):
                yield _coupling(first, second, weight)
            case _:
                raise InputError('expected a matrix, or entries such as [0, 1, 0.5] or "0,1": 0.5')


def _is_matrix(rows: list[Any]) -> bool:
    """Square with a zero diagonal. Three rows may be edges, unless symmetric or triangular."""
    size = len(rows)
    if size < 2 or not all(isinstance(row, list) and len(row) == size for row in rows):
        return False
    are_numbers = all(type(x) in (int, float) for row in rows for x in row)
    if not are_numbers or any(rows[i][i] for i in range(size)):
        return False
    if size != 3:
        return True
    lower, upper = (rows[1][0], rows[2][0], rows[2][1]), (rows[0][1], rows[0][2], rows[1][2])
    return lower == upper or not any(lower) or not any(upper)


def _coupling(first: Any, second: Any, weight: Any) -> _Entry:
    names, _ = entry = _entry([first, second], weight)
    if names[0] == names[1]:
        raise InputError(f"{names[0][0]} is coupled to itself; give a field under h")
    return entry


def _entry(sites: list[Any], weight: Any) -> _Entry:
    if type(sites[0]) is float and type(weight) is int:
        raise InputError(f"the site {sites[0]} looks like a weight; {_WEIGHT_LAST}")
    return tuple(map(_name, sites)), coefficient(weight)


def _name(label: Any) -> Name:
    if type(label) is int:
        return (label,)
    if isinstance(label, str) and label:
        return (int(label) if _WHOLE.fullmatch(label) else label,)
    if type(label) is float and label.is_integer():
        return (int(label),)
    if isinstance(label, list) and label and not isinstance(label, Pairs):
        return tuple(part for each in label for part in _name(each))
    raise InputError("a site must be a whole number or a name")
