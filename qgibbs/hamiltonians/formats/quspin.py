"""QuSpin's static lists, such as ``[["zz", [[1.0, 0, 1]]], ["x", [[0.5, 0]]]]``."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import Any

from qgibbs.errors import InputError, about
from qgibbs.hamiltonians.formats.choices import how_to_choose
from qgibbs.hamiltonians.formats.entries import SAMPLED, Context, coefficient
from qgibbs.hamiltonians.formats.literals import Pairs
from qgibbs.hamiltonians.formats.sites import FROM_ZERO
from qgibbs.hamiltonians.products import constant, product
from qgibbs.hamiltonians.reading import Reading, from_terms
from qgibbs.hamiltonians.terms import Term, require_terms

# By the basis's argument `pauli`: the factors on X, Y and Z, and on X ± iY.
_CONVENTIONS = {
    "pauli=1": (1.0, 1.0, "x, y and z are Pauli matrices, and + and - are X + iY and X - iY"),
    "pauli=0": (0.5, 0.5, "x, y and z are spins 1/2, and + and - are (X + iY)/2 and (X - iY)/2"),
    "pauli=-1": (1.0, 0.5, "x, y and z are Pauli matrices, and + and - are (X + iY)/2 and so on"),
}
_DEFAULT = "pauli=1"
_FOR_SPINS = f"For spins 1/2, add {how_to_choose('pauli=0')}."


def is_static_list(node: list[Any]) -> bool:
    return not isinstance(node, Pairs) and any(map(_is_operator_string, node[:SAMPLED]))


def read_static_list(node: list[Any], context: Context) -> Reading:
    basis = dict(context.around)
    if str(basis.get("s", "1/2")) not in ("1/2", "0.5"):
        raise InputError(f"its spins are S = {str(basis['s'])[:20]}; only spins 1/2 are qubits")
    stated = f"pauli={basis['pauli']:d}" if isinstance(basis.get("pauli"), int) else None
    chosen = next((x for x in (context.convention, stated) if x in _CONVENTIONS), None)
    size = next((x for key in "ln" if type(x := basis.get(key)) is int), None)
    name = chosen or _DEFAULT
    spin, ladder, meaning = _CONVENTIONS[name]
    reading = from_terms(_terms(node, spin, ladder), "a QuSpin static list", size)
    reading = reading.noting([FROM_ZERO, f"As in a QuSpin spin basis with {name}, {meaning}."])
    if chosen is None:
        reading = reading.noting([_FOR_SPINS])
        if any(set(letters) & {"+", "-"} for letters, _ in node):
            doubt = "its + and - were read as X + iY and X - iY, as by QuSpin's default."
            reading = reading.doubting([f"{doubt} {_FOR_SPINS}"])
    return replace(reading, conventions=(*_CONVENTIONS,))


def _is_operator_string(entry: Any) -> bool:
    match entry:
        case [str(), [[int() | float() | complex(), int(), *_], *_] as couplings]:
            return not isinstance(couplings, Pairs)
    return False


def _terms(node: list[Any], spin: float, ladder: float) -> Iterator[Term]:
    count = 0
    for index, entry in enumerate(node, start=1):
        with about(f"operator string {index}"):
            letters, couplings = _checked(entry)
            count += len(couplings) << min(64, letters.count("+") + letters.count("-"))
            require_terms(count)
            for each in couplings:
                yield from _coupled(letters, each, spin, ladder)


def _coupled(letters: str, coupling: Any, spin: float, ladder: float) -> list[Term]:
    sites = tuple(coupling[1:]) if isinstance(coupling, list) else ()
    if len(sites) != len(letters) or set(map(type, sites)) != {int} or min(sites) < 0:
        raise InputError(f"each coupling needs a site from 0 for each of {letters[:30]!r}")
    strength, letters = coefficient(coupling[0]), letters.upper()
    if letters.isalpha() and len(set(sites)) == len(sites):
        return [Term(letters, sites, strength * spin ** (len(letters) - letters.count("I")))]
    factors = (_factor(*each, spin, ladder) for each in zip(letters, sites, strict=True))
    return reduce(product, factors, constant(strength))


def _checked(entry: Any) -> tuple[str, list[Any]]:
    match entry:
        case [str(letters), list(couplings)]:
            if not letters or letters.upper().strip("IXYZ+-"):
                raise InputError(
                    f"{letters[:30]!r} is not of spins 1/2, which have I, x, y, z, + and -; give "
                    "fermions as OpenFermion writes them"
                )
            return letters, couplings
    raise InputError("expected letters and their couplings, as in ['zz', [[1.0, 0, 1]]]")


def _factor(letter: str, site: int, spin: float, ladder: float) -> list[Term]:
    if letter in "+-":
        return [Term("X", (site,), ladder), Term("Y", (site,), ladder * complex(f"{letter}1j"))]
    return [Term(letter, (site,), 1 if letter == "I" else spin)]
