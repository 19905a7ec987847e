"""The JSON of pytket and Cirq, whose qubits have names."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

from qgibbs.errors import InputError
from qgibbs.hamiltonians.formats.entries import SAMPLED, Context, coefficient
from qgibbs.hamiltonians.formats.literals import Pairs, fields
from qgibbs.hamiltonians.formats.sites import Name, numbered
from qgibbs.hamiltonians.reading import Listing, Reading
from qgibbs.hamiltonians.terms import Term, require_terms

_Named = tuple[str, list[Name], complex]  # a term's letters, their qubits, and its coefficient
_CIRQ_QUBITS = {"LineQubit": ("x",), "GridQubit": ("row", "col"), "NamedQubit": ("name",)}
_CIRQ_PAULIS = {"_PauliX": "X", "_PauliY": "Y", "_PauliZ": "Z"}


def is_pytket(node: list[Any]) -> bool:
    """As `QubitPauliOperator.to_list` gives it."""
    for entry in [] if isinstance(node, Pairs) else node[:SAMPLED]:
        match fields(entry):
            case {"string": [[[str(), list()], str()], *_]}:
                return True
    return False


def read_pytket(node: list[Any], context: Context) -> Reading:
    return _named_terms(node, _pytket_term, "pytket's operator")


def is_cirq(node: list[Any]) -> bool:
    return fields(node).get("cirq_type") in ("PauliSum", "PauliString")


def read_cirq(node: list[Any], context: Context) -> Reading:
    given = fields(node)
    items = given.get("items", [[given.get("qubit_pauli_map"), given.get("coefficient")]])
    return _named_terms(items if isinstance(items, list) else [], _cirq_term, "Cirq's operator")


def _named_terms(entries: Sequence[Any], read: Callable[[Any], _Named], format: str) -> Reading:
    require_terms(len(entries))
    # Each name is kept once, and stands in the terms as the count of those that came before it.
    seen: defaultdict[Name, int] = defaultdict(count().__next__)
    terms: list[tuple[str, list[int], complex]] = []
    listing = Listing()
    try:
        for letters, names, weight in map(read, entries):
            if len(letters) != len(names) or letters.upper().strip("IXYZ"):
                raise InputError(f"{letters[:30]!r} needs one of I, X, Y, Z for each of its qubits")
            terms.append((letters.upper(), list(map(seen.__getitem__, names)), weight))
        if not all(name and set(map(type, name)) <= {str, int} for name in seen):
            raise InputError("a qubit's name must be made of text and whole numbers")
        numbering = numbered(seen)
        qubit = [numbering.qubits[name] for name in seen].__getitem__
        for letters, places, weight in terms:
            listing.add(Term(letters, tuple(map(qubit, places)), weight))
    except (LookupError, TypeError, ValueError) as error:
        cause = error if isinstance(error, InputError) else f"it is not a term of {format}"
        index = len(terms) if len(terms) < len(entries) else len(listing)
        kind = type(error) if isinstance(error, InputError) else InputError
        raise kind(f"term {index + 1}: {cause}") from None
    return numbering.said_in(listing.reading(format))


def _pytket_term(entry: Any) -> _Named:
    given = dict(entry)
    if len(entry) != 2:
        raise ValueError
    factors = given["string"]
    names = [(register, *index) for (register, index), _ in factors]
    return "".join([letter for _, letter in factors]), names, coefficient(given["coefficient"])


def _cirq_term(item: Any) -> _Named:
    factors, weight = item
    letters, names = "", []
    for qubit, gate in (map(dict, each) for each in factors):
        if gate.get("exponent", 1) != 1 or gate.get("global_shift", 0) != 0:
            raise InputError("a power of a Pauli is not a Pauli")
        letters += _CIRQ_PAULIS[gate["cirq_type"]]
        names.append(tuple(qubit[key] for key in _CIRQ_QUBITS[qubit["cirq_type"]]))
    if isinstance(weight, Pairs):
        weight = Pairs(pair for pair in weight if pair != ("cirq_type", "complex"))
    return letters, names, coefficient(weight)
