"""From a list of terms to a checked Pauli sum."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.labels import sparse_label
from qgibbs.support.limits import require_memory

MOST_QUBITS = 10_000
MOST_TERMS = 2_000_000
DEEPEST = 100  # parentheses, lists or objects within each other
LARGEST_COEFFICIENT = 1e100
NOT_FINITE = "the coefficient of {} is NaN, infinite or above 1e100; give a finite number"
_HERMITIAN_TOLERANCE = 1e-10  # of the largest coefficient: what rounding in a mapping leaves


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


def require_sum_room(count: int, num_qubits: int) -> None:
    require_size(num_qubits)
    require_terms(count)
    require_memory(12 * count * num_qubits, f"a sum of {count:,} terms", "use fewer")


def pauli_sum(terms: Sequence[Term], num_qubits: int) -> SparsePauliOp:
    """Qiskit's `from_sparse_list` spells every term out as a label, which is slow."""
    require_sum_room(len(terms), num_qubits)
    z, x = np.zeros((2, max(1, len(terms)), num_qubits), dtype=bool)
    if dense := [row for row, term in enumerate(terms) if term.qubits is None]:
        codes = _codes([terms[row] for row in dense]).reshape(len(dense), -1)[:, ::-1]
        z[dense], x[dense] = _bits(codes)
    places = [term.qubits or () for term in terms]
    rows = np.repeat(np.arange(len(terms)), list(map(len, places)) or 0)
    qubits = np.fromiter(chain.from_iterable(places), int, len(rows))
    z[rows, qubits], x[rows, qubits] = _bits(_codes([term for term in terms if term.qubits]))
    coefficients = np.array([term.coefficient for term in terms] or [0], dtype=complex)
    return SparsePauliOp(PauliList.from_symplectic(z, x), coefficients, ignore_pauli_phase=True)


def _codes(terms: Sequence[Term]) -> np.ndarray:
    return np.frombuffer("".join([term.letters for term in terms]).encode(), np.uint8)


def _bits(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    is_y = codes == ord("Y")
    return is_y | (codes == ord("Z")), is_y | (codes == ord("X"))


def widened(operator: SparsePauliOp, num_qubits: int) -> SparsePauliOp:
    """On at least that many qubits."""
    if (idle := num_qubits - operator.num_qubits) <= 0:
        return operator
    require_sum_room(len(operator), num_qubits)
    z, x = (np.pad(bits, [(0, 0), (0, idle)]) for bits in (operator.paulis.z, operator.paulis.x))
    return SparsePauliOp(PauliList.from_symplectic(z, x), operator.coeffs)


def tidied(operator: SparsePauliOp) -> SparsePauliOp:
    """The same sum with repeated terms added and finite coefficients, or a refusal."""
    try:
        coefficients = np.asarray(operator.coeffs, dtype=complex)
    except TypeError:
        raise InputError("the operator has unbound parameters; assign them numbers") from None
    if not operator.num_qubits:
        raise InputError("the operator acts on no qubits; name at least one, as in 'Z0'")
    if (bad := ~(np.abs(coefficients) < LARGEST_COEFFICIENT)).any():
        raise InputError(NOT_FINITE.format(sparse_label(operator, int(bad.argmax()))))
    return SparsePauliOp(operator.paulis, coefficients).simplify(atol=0, rtol=0)


def hermitian(merged: SparsePauliOp) -> SparsePauliOp:
    """A tidied sum with real coefficients, or a refusal."""
    imaginary = np.abs(merged.coeffs.imag)
    if imaginary.max() > _HERMITIAN_TOLERANCE * np.abs(merged.coeffs).max():
        worst = int(imaginary.argmax())
        raise InputError(
            f"the operator is not Hermitian: {sparse_label(merged, worst)} has the coefficient "
            f"{merged.coeffs[worst]:.6g}. Every Pauli term needs a real one"
        )
    return SparsePauliOp(merged.paulis, merged.coeffs.real).simplify(atol=0, rtol=0)
