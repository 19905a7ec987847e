"""Operators of other libraries, which are told by their class and need no import."""

import json
import operator
import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from scipy.sparse import issparse

from qgibbs.errors import InputError
from qgibbs.hamiltonians.formats import nature
from qgibbs.hamiltonians.formats.choices import Choices
from qgibbs.hamiltonians.formats.documents import read_document
from qgibbs.hamiltonians.formats.majorana_terms import from_majoranas
from qgibbs.hamiltonians.formats.matrices import from_sparse
from qgibbs.hamiltonians.formats.notation import placed_term
from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.reading import Reading, from_terms
from qgibbs.hamiltonians.terms import Term

OPENFERMION_KINDS = ("QubitOperator", "IsingOperator", "FermionOperator")
UNMAPPED = "this is a {}; map it to a QubitOperator first"
_LADDERS = {1: "+", 0: "-", "+": "+", "-": "-"}
# The libraries whose operators are read through the JSON that they save.
_AS_JSON: dict[str, tuple[str, Callable[[Any], str]]] = {
    "cirq": (
        "a PauliSum",
        lambda x: (cirq := sys.modules["cirq"]).to_json(cirq.PauliSum.wrap(x), indent=None),
    ),
    "pytket": ("a QubitPauliOperator", lambda x: json.dumps(x.to_list())),
    "dimod": ("a BinaryQuadraticModel", lambda x: json.dumps(x.to_serializable())),
}


def is_foreign(source: object) -> bool:
    libraries = ("openfermion", "pennylane", "qiskit_nature", *_AS_JSON)
    return issparse(source) or any(_classes(source, each) for each in libraries)


def read_foreign(source: Any) -> Reading:
    if issparse(source):
        return from_sparse(source, "SciPy's sparse matrix")
    if kinds := _classes(source, "qiskit_nature"):
        return _from_nature(source, kinds)
    if kinds := _classes(source, "openfermion"):
        return _from_openfermion(source, kinds)
    if kinds := _classes(source, "pennylane"):
        return _from_pennylane(source, kinds)
    library = next(each for each in _AS_JSON if _classes(source, each))
    expected, as_json = _AS_JSON[library]
    try:
        text = as_json(source)
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"cannot read this {type(source).__name__}; give {expected}") from None
    return read_document(text, Choices())


def from_openfermion_terms(kind: str, terms: Iterable[tuple[Any, Any]], format: str) -> Reading:
    """From the items of an operator's `terms`."""
    if kind not in OPENFERMION_KINDS:
        raise InputError(UNMAPPED.format(kind))
    return from_terms((_term(*each, kind == "FermionOperator") for each in terms), format)


def with_electrons_of(
    reading: Reading, n_electrons: float | None = None, multiplicity: float = 1
) -> Reading:
    """From what OpenFermion keeps of a molecule. It takes the state of the highest Sz."""
    if n_electrons is None or n_electrons % 1 or multiplicity % 1:
        return reading
    return reading.with_stated_electrons(int(n_electrons), int(multiplicity) - 1)


def _classes(source: object, library: str) -> list[str]:
    return [x.__name__ for x in type(source).__mro__ if x.__module__.partition(".")[0] == library]


def _from_openfermion(source: Any, kinds: list[str]) -> Reading:
    format = f"OpenFermion's {kinds[0]}"
    others = "PolynomialTensor", "DiagonalCoulombHamiltonian"
    if "MajoranaOperator" in kinds:
        return from_majoranas(source.terms.items())
    if "MolecularData" in kinds:
        reading = read_foreign(source.get_molecular_hamiltonian())
        modes = Modes.alternating(reading.terms.num_qubits)
        reading = replace(reading, format=format, modes=modes)
        return with_electrons_of(reading, source.n_electrons, source.multiplicity)
    if any(each in kinds for each in others):
        source, kinds = sys.modules["openfermion"].get_fermion_operator(source), ["FermionOperator"]
    return from_openfermion_terms(kinds[0], getattr(source, "terms", {}).items(), format)


def _from_nature(source: Any, kinds: list[str]) -> Reading:
    if "FermionicOp" not in kinds:
        raise InputError(nature.NOT_FERMIONS.format(kinds[0]))
    terms = (_term([x[::-1] for x in factors], weight, True) for factors, weight in source.terms())
    reading = from_terms(terms, nature.FORMAT, source.num_spin_orbitals)
    return reading.noting(nature.NOTES)


def _from_pennylane(source: Any, kinds: list[str]) -> Reading:
    format = f"PennyLane's {kinds[0]}"
    if "FermiWord" in kinds or "FermiSentence" in kinds:
        words = [(source, 1)] if "FermiWord" in kinds else source.items()
        ordered = (([(x[1], y) for x, y in sorted(word.items())], z) for word, z in words)
        return from_terms((_term(*each, True) for each in ordered), format)
    if (sentence := getattr(source, "pauli_rep", None)) is None:
        raise InputError(f"{format} is not a sum of Paulis; expand it with qml.pauli_decompose")
    terms = [_term(word.items(), weight, False) for word, weight in sentence.items()]
    idle = _term([(wire, "I") for wire in source.wires], 0, False)  # an identity names wires too
    return from_terms([*terms, idle], format)


def _term(factors: Any, weight: Any, is_fermionic: bool) -> Term:
    try:
        coefficient = complex(weight)
    except (TypeError, ValueError):
        raise InputError("the operator has unbound parameters; assign them numbers") from None
    try:
        qubits = [operator.index(qubit) for qubit, _ in factors]
        letters = "".join([_LADDERS[x] if is_fermionic else x for _, x in factors])
    except (TypeError, ValueError, KeyError):
        raise InputError(
            "each factor needs a qubit or mode numbered from 0; in PennyLane, use qml.map_wires"
        ) from None
    if is_fermionic and min(qubits, default=0) >= 0:
        return Term(letters, tuple(qubits), coefficient)
    return placed_term(letters, qubits, coefficient)
