"""From a list of terms to a checked Pauli sum."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.labels import sparse_label
from qgibbs.hamiltonians.sparse_terms import LETTERS, SparseTerms

MOST_QUBITS = 10_000
MOST_TERMS = 2_000_000
DEEPEST = 100  # parentheses, lists or objects within each other
LARGEST_COEFFICIENT = 1e100
NOT_FINITE = "the coefficient of {} is NaN, infinite or above 1e100; give a finite number"
_HERMITIAN_TOLERANCE = 1e-10  # of the largest coefficient: what rounding in a mapping leaves
_CODES = bytes.maketrans(LETTERS.encode(), bytes(range(len(LETTERS))))


class Term(NamedTuple):
    """A letter for each of the qubits. With no qubits it is a dense label, qubit 0 rightmost."""

    letters: str
    qubits: tuple[int, ...] | None
    coefficient: complex


def require_size(num_qubits: int) -> None:
    if num_qubits > MOST_QUBITS:
        raise TooLargeError(
            f"the operator has {num_qubits:,} qubits and the limit is {MOST_QUBITS:,}; "
            "check its size and qubit numbers"
        )


def require_terms(count: int) -> None:
    if count > MOST_TERMS:
        raise TooLargeError(f"there are over {MOST_TERMS:,} terms, which is the limit; use fewer")


def sparse_sum(terms: Sequence[Term], num_qubits: int) -> SparseTerms:
    require_size(num_qubits)
    require_terms(len(terms))
    terms = terms or [Term("", (), 0)]
    widths = np.array([len(term.letters) for term in terms])
    is_dense = np.repeat([term.qubits is None for term in terms], widths)
    qubits: np.ndarray = np.empty(len(is_dense), dtype=np.int32)
    qubits[~is_dense] = np.fromiter(chain.from_iterable(x.qubits or () for x in terms), np.int32)
    qubits[is_dense] = np.resize(np.arange(num_qubits, dtype=np.int32)[::-1], is_dense.sum())
    codes = np.frombuffer("".join([x.letters for x in terms]).encode().translate(_CODES), np.int8)
    coefficients = np.array([term.coefficient for term in terms], dtype=complex)
    return SparseTerms.of_rows(widths, qubits, codes, coefficients, num_qubits)


def pauli_sum(terms: Sequence[Term], num_qubits: int) -> SparsePauliOp:
    """Qiskit's `from_sparse_list` spells every term out as a label, which is slow."""
    return sparse_sum(terms, num_qubits).operator


def widened(terms: SparseTerms, num_qubits: int) -> SparseTerms:
    """On at least that many qubits."""
    require_size(num_qubits)
    return terms.placed(range(terms.num_qubits), max(num_qubits, terms.num_qubits))


def tidied(terms: SparseTerms) -> SparseTerms:
    """The same sum with repeated terms added and finite coefficients, or a refusal."""
    if not terms.num_qubits:
        raise InputError("the operator acts on no qubits; name at least one, as in 'Z0'")
    if (bad := ~(np.abs(terms.coeffs) < LARGEST_COEFFICIENT)).any():
        raise InputError(NOT_FINITE.format(sparse_label(terms, int(bad.argmax()))))
    return terms.simplified()


def hermitian(merged: SparseTerms) -> SparseTerms:
    """A tidied sum with real coefficients, or a refusal."""
    imaginary = np.abs(merged.coeffs.imag)
    if imaginary.max() > _HERMITIAN_TOLERANCE * np.abs(merged.coeffs).max():
        worst = int(imaginary.argmax())
        raise InputError(
            f"the operator is not Hermitian: {sparse_label(merged, worst)} has the coefficient "
            f"{merged.coeffs[worst]:.6g}. Every Pauli term needs a real one"
        )
    real = merged.with_coeffs(merged.coeffs.real)
    return real if real.coeffs.all() else real.simplified()
