"""Pauli sums as text."""

from itertools import pairwise
from operator import add

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.hamiltonians.sparse_terms import LETTERS, SparseTerms, TermsLike

_LETTERS = np.frombuffer(LETTERS.encode(), np.uint8)
_MOST_SHOWN = 4  # terms in an expression


def dense_labels(strings: TermsLike) -> list[str]:
    """Qiskit's `to_labels` takes ten times as long."""
    letters = _LETTERS[SparseTerms.of(strings).codes.toarray()]
    return [row.tobytes().decode() for row in letters[:, ::-1]]


def sparse_labels(strings: TermsLike) -> list[str]:
    """Each term's Pauli string in the form ``X0 Z2``."""
    codes = SparseTerms.of(strings).codes
    letters = _LETTERS[codes.data].tobytes().decode()
    factors = list(map(add, letters, map(str, codes.indices.tolist())))
    return [" ".join(factors[start:end]) or "I" for start, end in pairwise(codes.indptr.tolist())]


def sparse_label(operator: SparseTerms | SparsePauliOp, index: int = 0) -> str:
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
