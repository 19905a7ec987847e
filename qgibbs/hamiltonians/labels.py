"""Pauli sums as text."""

from itertools import pairwise
from operator import add

import numpy as np
from qiskit.quantum_info import SparsePauliOp

_LETTERS = np.frombuffer(b"IXZY", np.uint8)  # by x + 2z
_MOST_SHOWN = 4  # terms in an expression


def dense_labels(operator: SparsePauliOp) -> list[str]:
    """Qiskit's `to_labels` takes ten times as long."""
    codes = _LETTERS[operator.paulis.x + 2 * operator.paulis.z.view(np.uint8)]
    return [row.tobytes().decode() for row in codes[:, ::-1]]


def sparse_labels(operator: SparsePauliOp) -> list[str]:
    """Each term's Pauli string in the form ``X0 Z2``."""
    x, z = operator.paulis.x, operator.paulis.z
    rows, qubits = np.nonzero(x | z)
    letters = _LETTERS[x[rows, qubits] + 2 * z[rows, qubits]].tobytes().decode()
    factors = list(map(add, letters, map(str, qubits.tolist())))
    ends = np.searchsorted(rows, np.arange(len(x) + 1)).tolist()
    return [" ".join(factors[start:end]) or "I" for start, end in pairwise(ends)]


def sparse_label(operator: SparsePauliOp, index: int = 0) -> str:
    return sparse_labels(operator[[index]])[0]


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
