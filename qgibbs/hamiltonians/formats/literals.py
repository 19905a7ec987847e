"""JSON, and data as Python prints it. Python's parser reads the syntax, and nothing is run."""

import ast
import json
import re
import warnings
from collections.abc import Iterable
from typing import Any

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.formats.notation import LineError
from qgibbs.hamiltonians.terms import DEEPEST
from qgibbs.support.limits import require_memory

TOO_DEEP = f"it is nested over the limit of {DEEPEST} deep"
PRINTED_DATA = "printed data"
_NAMES = {"true": True, "false": False, "null": None, "nan": float("nan")}
_NAMES |= dict.fromkeys(("inf", "infinity"), float("inf"))
_WRAPPER = re.compile(r"(?:np\.|numpy\.)?(?:array|float[0-9]*|complex[0-9]*|int[0-9]*|str_)")
_QISKIT = re.compile(r"SparsePauliOp(?:\.from_list|\.from_sparse_list)?|PauliSumOp")
_DIMOD = re.compile(r"(?:dimod\.)?BinaryQuadraticModel")
_PRINTED = re.compile(
    r"\s*+SparsePauliOp\(\[((?>(?:'[IXYZ]++',\s*+)*)'[IXYZ]++')\],\s*+coeffs=\[([^]]*+)\]\)\s*+"
)
_PRINTED_MATRIX = re.compile(r"\s*+\[\[[-+0-9.ej\s\[\]]++")
_KEYWORDS = {"paulis", "coeffs", "coeff", "num_qubits"}
_BYTES_PER_CHARACTER = 200


class Items(list[Any]):
    """A list that may know the line of each item."""

    lines: list[int] | None = None


class Pairs(Items):
    """An object's keys and values, with any repeated keys."""


def fields(node: Any) -> dict[str, Any]:
    """An object's first values by their keys, and nothing for any other data."""
    return {x: y for x, y in node[:100] if isinstance(x, str)} if isinstance(node, Pairs) else {}


def parse_quickly(text: str) -> tuple[Any, str]:
    """JSON or a plain print, without lines, and which of them. All else is a ValueError."""
    if "'" in text and not any(each in text for each in '"\\('):  # JSON but for its quotes
        return json.loads(text.replace("'", '"'), object_pairs_hook=Pairs), PRINTED_DATA
    if not (found := _PRINTED.fullmatch(text)):
        return json.loads(text, object_pairs_hook=Pairs), "JSON"
    numbers = " ".join(found[2].split()).replace(" +", "+").replace(" -", "-").split(",")
    lists = [("paulis", found[1].split("'")[1::2]), ("coeffs", [*map(complex, numbers)])]
    return Pairs(lists), PRINTED_DATA


def parse_literal(text: str) -> Any:
    """Slower than `json`, but it knows the lines, and takes comments and trailing commas."""
    require_memory(_BYTES_PER_CHARACTER * len(text), "reading this text", "save it as strict JSON")
    text = re.sub(r"(?m)^[ \t]*+(?://|```).*", "", text)
    if _PRINTED_MATRIX.fullmatch(text):  # NumPy prints no commas
        text = re.sub(r"(?<=[0-9.j\]])(?=\s+[-0-9\[])(?!\s+-[0-9.]+(?:e.[0-9]+)?j)", ",", text)
    try:
        with warnings.catch_warnings(action="ignore"):  # about the escapes of JSON
            tree = ast.parse(text)
    except SyntaxError as error:
        if "too many nested" in error.msg:
            raise TooLargeError(TOO_DEEP) from None
        at = (error.text or "")[max(0, (error.offset or 1) - 1) :]
        raise LineError(error.lineno or 1, at, f"broken JSON or list ({error.msg})") from None
    except (RecursionError, MemoryError):
        raise TooLargeError(TOO_DEEP) from None
    except ValueError as error:
        raise InputError(f"broken JSON or list ({error})") from None
    match tree.body:
        case [ast.Expr(value=only)]:
            return _value(only, 0)
    names, values = [], []
    for statement in tree.body:  # as in h = {...} above J = {...}
        match statement:
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                names.append(name)
                values.append(value)
            case _:
                cause = "broken JSON or list (expected one list or object, or names with values)"
                last = tree.body[-1].lineno
                raise LineError(last, text.split("\n")[last - 1], cause)
    return _pairs(names, values, 0)


def _value(node: ast.expr, depth: int) -> Any:
    if depth > DEEPEST:
        raise TooLargeError(TOO_DEEP)
    match node:
        case ast.Constant(value=value):
            if value is ...:
                cause = "the print has left terms out; print operator.to_list() instead"
                raise LineError(node.lineno, "...", cause)
            return value
        case ast.Name(id=name) if name.lower() in _NAMES:
            return _NAMES[name.lower()]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            number = _number(operand, depth)
            return -number if isinstance(sign, ast.USub) else number
        case ast.BinOp(left, ast.Add() | ast.Sub() as sign, ast.Constant(value=complex() as part)):
            return _number(left, depth) + (-part if isinstance(sign, ast.Sub) else part)
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return _with_lines(Items([_value(each, depth + 1) for each in items]), items)
        case ast.Dict(keys=keys, values=values) if None not in keys:
            names = (_value(each, depth + 1) for each in keys if each is not None)
            return _pairs(names, values, depth)
        case ast.Call(function, [only], []) if _WRAPPER.fullmatch(_name(function)):
            return _value(only, depth + 1)
        case ast.Call(function, arguments, keywords) if _QISKIT.fullmatch(_name(function)):
            second = "num_qubits" if _name(function).endswith("list") else "coeffs"
            given = ["paulis", second][: len(arguments)] + [each.arg or "" for each in keywords]
            if len(arguments) <= 2 and set(given) <= _KEYWORDS:
                return _pairs(given, [*arguments, *(each.value for each in keywords)], depth)
        case ast.Call(ast.Name("FermionicOp"), [terms], keywords):
            given = ["terms", *(each.arg or "" for each in keywords)]
            return _pairs(given, [terms, *(each.value for each in keywords)], depth)
        case ast.Call(function, [_, _, _, _] as parts, []) if _DIMOD.fullmatch(_name(function)):
            return _pairs(["h", "J", "offset", "vartype"], parts, depth)
    raise LineError(node.lineno, _name(node), "this is code and not data, and is never run")


def _number(node: ast.expr, depth: int) -> Any:
    number = _value(node, depth + 1)
    if type(number) not in (int, float, complex) or (type(number) is int and abs(number) > 1e300):
        raise LineError(node.lineno, _name(node), "expected a finite number after the sign")
    return number


def _pairs(keys: Iterable[Any], values: list[ast.expr], depth: int) -> Items:
    pairs = Pairs(zip(keys, (_value(each, depth + 1) for each in values), strict=True))
    return _with_lines(pairs, values)


def _with_lines(items: Items, nodes: list[ast.expr]) -> Items:
    items.lines = [node.lineno for node in nodes]
    return items


def _name(node: ast.expr) -> str:
    """What a message can show of a node, however large that is."""
    match node:
        case ast.Name(id=name):
            return name
        case ast.Attribute(value=ast.Name(id=owner), attr=name):
            return f"{owner}.{name}"
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
            return f"{name}("
    return type(node).__name__
