"""From a list of terms to a checked Pauli sum."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

from qgibbs.errors import InputError, TooLargeError
from qgibbs.limits import require_memory

MOST_QUBITS = 10_000
_MOST_SHOWN = 4  # terms in an expression
_HERMITIAN_TOLERANCE = 1e-10  # of the largest coefficient: what rounding in a mapping leaves


class Term(NamedTuple):
    """A letter for each of the qubits, which are all different."""

    paulis: str
    qubits: tuple[int, ...]
    coefficient: complex


def require_size(num_qubits: int) -> None:
    if num_qubits > MOST_QUBITS:
        raise TooLargeError(
            f"the operator has {num_qubits:,} qubits and the limit is {MOST_QUBITS:,}; "
            "check its size and qubit numbers"
        )


def pauli_sum(terms: Sequence[Term], num_qubits: int) -> SparsePauliOp:
    require_size(num_qubits)
    require_memory(12 * len(terms) * num_qubits, f"a sum of {len(terms):,} terms", "use fewer")
    # Qiskit's `from_sparse_list` spells every term out as a label, which is slow on many qubits.
    z, x = np.zeros((2, max(1, len(terms)), num_qubits), dtype=bool)
    for row, (paulis, qubits, _) in enumerate(terms):
        for letter, qubit in zip(paulis, qubits, strict=True):
            z[row, qubit], x[row, qubit] = letter in "YZ", letter in "XY"
    coefficients = np.array([term[2] for term in terms] or [0], dtype=complex)
    return SparsePauliOp(PauliList.from_symplectic(z, x), coefficients, ignore_pauli_phase=True)


def tidied(operator: SparsePauliOp) -> SparsePauliOp:
    """The same sum with repeated terms added and finite coefficients, or a refusal."""
    try:
        coefficients = np.asarray(operator.coeffs, dtype=complex)
    except TypeError:
        raise InputError("the operator has unbound parameters; assign them numbers") from None
    if not operator.num_qubits:
        raise InputError("the operator acts on no qubits; name at least one, as in 'Z0'")
    if (bad := ~(np.abs(coefficients) < 1e100)).any():
        raise InputError(
            f"the coefficient of {sparse_label(operator, int(bad.argmax()))} is NaN, infinite or "
            "above 1e100; give a finite number"
        )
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


def sparse_label(operator: SparsePauliOp, index: int = 0) -> str:
    """A term's Pauli string in the form ``X0 Z2``."""
    letters = operator.paulis[index].to_label()[::-1]
    return " ".join(f"{each}{qubit}" for qubit, each in enumerate(letters) if each != "I") or "I"


def expression(operator: SparsePauliOp) -> str:
    """The first terms as text, such as ``0.5*X0 - 0.5j*Y0``."""
    text = ""
    for index, value in enumerate(map(complex, operator.coeffs[:_MOST_SHOWN])):
        part = value.real or value.imag
        if value.real and value.imag:
            text += f" + ({value:.4g})*"
        else:
            factor = f"{abs(part):.4g}{'j' if value.imag else ''}*"
            text += (" - " if part < 0 else " + ") + ("" if factor == "1*" else factor)
        text += sparse_label(operator, index)
    text = text[3:] if text.startswith(" + ") else f"-{text[3:]}"
    return text + (" + ..." if len(operator) > _MOST_SHOWN else "")
