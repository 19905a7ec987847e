"""Telling the kinds of input apart."""

import codecs
import os
import re
from typing import BinaryIO, TypeAlias

from qiskit.quantum_info import Pauli, SparsePauliOp

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.models import MODEL, MODELS, model_terms
from qgibbs.hamiltonians.terms import hermitian, pauli_sum, require_size, tidied
from qgibbs.hamiltonians.text import parse_terms

HamiltonianLike: TypeAlias = SparsePauliOp | Pauli | str | os.PathLike[str]

LARGEST_FILE = 100 * 10**6


def load(source: HamiltonianLike, *, num_qubits: int | None = None) -> SparsePauliOp:
    """A Hermitian Pauli sum with real coefficients and no repeated terms.

    Args:
        source: An operator, a model such as ``"tfim:3"``, a Pauli expression, OpenFermion text,
            or the path of a file that holds one of the last two.
        num_qubits: The size of the system, where the source does not name its last qubits.

    >>> load("0.5*X0 Y1 - Z2").to_list()
    [('IYX', (0.5+0j)), ('ZII', (-1+0j))]
    """
    return hermitian(load_operator(source, num_qubits))


def load_operator(source: HamiltonianLike, num_qubits: int | None) -> SparsePauliOp:
    """As `load`, but with any complex coefficients."""
    if isinstance(source, SparsePauliOp | Pauli):
        operator = SparsePauliOp(source)
        require_size(operator.num_qubits)
    elif isinstance(source, str | os.PathLike):
        operator = _from_text_or_file(source, num_qubits or 0)
    else:
        raise InputError(
            f"cannot read a {type(source).__name__} as an operator; give a SparsePauliOp, "
            "a model such as 'tfim:3', a Pauli expression or a path"
        )
    if num_qubits not in (None, operator.num_qubits):
        raise InputError(
            f"an operator on {operator.num_qubits} qubits does not fit a system of {num_qubits}; "
            "qubits are numbered from 0"
        )
    return tidied(operator)


def read_stream(stream: BinaryIO, name: str, least_qubits: int = 0) -> SparsePauliOp:
    """The Pauli sum in UTF-8 text or, with its byte-order mark, UTF-16."""
    data = stream.read(LARGEST_FILE + 1)
    if len(data) > LARGEST_FILE:
        raise TooLargeError(f"{name} is over the limit of {LARGEST_FILE // 10**6} MB")
    marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        terms, size = parse_terms(data.decode("utf-16" if marked else "utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"{name} is not text; save the Pauli sum as UTF-8") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return pauli_sum(terms, max(size, least_qubits))


def _from_text_or_file(source: str | os.PathLike[str], least_qubits: int) -> SparsePauliOp:
    if not isinstance(source, str) or os.path.exists(source):
        try:
            with open(source, "rb") as file:
                return read_stream(file, os.fspath(source), least_qubits)
        except OSError as error:
            raise InputError(f"cannot read {source}: {error.strerror}; check the path") from None
    if MODEL.fullmatch(source.strip()) and "Operator:" not in source:
        terms, size = model_terms(source)
    else:
        try:
            terms, size = parse_terms(source)
        except InputError:
            if not re.fullmatch(r"(?![IXYZ]+[0-9]*$)[A-Za-z_./~\\][^*+\n]*", source):
                raise
            raise InputError(
                f"{source!r} is not an existing file, a Pauli expression such as '-Z0 Z1 - X0', "
                f"or a model with its size such as tfim:3 ({', '.join(MODELS)})"
            ) from None
    return pauli_sum(terms, max(size, least_qubits))
