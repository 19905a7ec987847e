"""From any kind of input to a checked Pauli sum."""

import gc
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import BinaryIO, TypeAlias

import numpy as np
from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp

from qgibbs.errors import InputError, InputWarning, about, require_choice
from qgibbs.hamiltonians.ensemble import grand_canonical
from qgibbs.hamiltonians.formats.datasets import NO_DATASETS
from qgibbs.hamiltonians.formats.detection import read_file
from qgibbs.hamiltonians.formats.objects import is_foreign, read_foreign
from qgibbs.hamiltonians.formats.text import read_text
from qgibbs.hamiltonians.models import MODELS, is_model, read_model
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.terms import hermitian, require_size, tidied, widened

# OpenFermion's and PennyLane's operators count too, but naming them would import both.
HamiltonianLike: TypeAlias = SparsePauliOp | Pauli | str | os.PathLike[str]

QUBIT_ORDERS = ("qiskit", "reversed")
_LIKE_A_PATH = re.compile(r"(?![IXYZ]+[0-9]*$)[A-Za-z_./~\\][^*+\n]*")


def load(
    source: HamiltonianLike,
    *,
    num_qubits: int | None = None,
    qubit_order: str = "qiskit",
    dataset: str | None = None,
    chemical_potential: float | None = None,
) -> SparsePauliOp:
    """A Hermitian Pauli sum with real coefficients and no repeated terms.

    Args:
        source: An operator of Qiskit, OpenFermion or PennyLane, a model such as ``"tfim:3"``, a
            Pauli expression, or a file's path or text. A format is told by its content.
        num_qubits: The size of the system, where the source does not name its last qubits.
        qubit_order: Of dense labels and matrices. ``"qiskit"`` has qubit 0 rightmost, and
            ``"reversed"`` leftmost.
        dataset: Which operator to take from an HDF5 or JSON file that holds several.
        chemical_potential: μ, for H − μN.

    Raises:
        InputError: For what is broken, ambiguous or not Hermitian, and as `TooLargeError` for
            what is over a limit.

    Warns:
        InputWarning: If a title, a column or a key was passed over.

    >>> load("0.5*X0 Y1 - Z2").to_list()
    [('IYX', (0.5+0j)), ('ZII', (-1+0j))]
    """
    reading = read(source, num_qubits=num_qubits, qubit_order=qubit_order, dataset=dataset)
    return grand_canonical(reading, chemical_potential).operator


def load_operator(source: HamiltonianLike, num_qubits: int | None) -> SparsePauliOp:
    """As `load`, but with any complex coefficients."""
    return _tidied(source, num_qubits, "qiskit", None).operator


def read(
    source: HamiltonianLike | BinaryIO | Reading,
    *,
    num_qubits: int | None = None,
    qubit_order: str = "qiskit",
    dataset: str | None = None,
) -> Reading:
    """As `load`, with what else is known. It also takes an open file, and its own result."""
    if isinstance(source, Reading):
        return source
    reading = _tidied(source, num_qubits, qubit_order, dataset)
    return replace(reading, operator=hermitian(reading.operator))


def _tidied(
    source: HamiltonianLike | BinaryIO, size: int | None, qubit_order: str, dataset: str | None
) -> Reading:
    require_choice("qubit_order", qubit_order, QUBIT_ORDERS)
    if dataset is not None and not isinstance(dataset, str):
        raise InputError(f"dataset must be a name, not {dataset!r}")
    with _collector_paused():
        reading = _as_given(source, dataset)
    if qubit_order == "reversed":
        reading = _reversed(reading)
    for doubt in reading.doubts:
        warnings.warn(doubt, InputWarning, stacklevel=4)
    operator = reading.operator
    if not isinstance(source, SparsePauliOp | Pauli):
        operator = widened(operator, size or 0)
    if size not in (None, operator.num_qubits):
        raise InputError(
            f"an operator on {operator.num_qubits} qubits does not fit a system of {size}; "
            "qubits are numbered from 0"
        )
    return replace(reading, operator=tidied(operator), dense=False, doubts=())


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes millions of objects and no cycles. Searching them would double its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _as_given(source: HamiltonianLike | BinaryIO, dataset: str | None) -> Reading:
    if isinstance(source, os.PathLike) or (isinstance(source, str) and os.path.exists(source)):
        try:
            with open(source, "rb") as file:
                return _from_file(file, os.fspath(source), dataset)
        except OSError as error:
            raise InputError(f"cannot read {source}: {error.strerror}; check the path") from None
    if isinstance(source, str) and not is_model(source):
        return _from_typed(source, dataset)
    if hasattr(source, "readinto"):
        return _from_file(source, "standard input", dataset)  # type: ignore[arg-type]
    if dataset is not None:
        raise InputError(NO_DATASETS)
    if isinstance(source, str):
        return read_model(source)
    if isinstance(source, SparseObservable):
        source = SparsePauliOp.from_sparse_observable(source)
    if isinstance(source, SparsePauliOp | Pauli):
        require_size(source.num_qubits)
        return Reading(SparsePauliOp(source), "Qiskit's operator", dense=True)
    if is_foreign(source):
        return read_foreign(source)
    raise InputError(
        f"cannot read a {type(source).__name__} as an operator; give a SparsePauliOp, an operator "
        "of OpenFermion or PennyLane, a model such as 'tfim:3', a Pauli expression or a path"
    )


def _from_file(file: BinaryIO, name: str, dataset: str | None) -> Reading:
    with about(name):
        reading = read_file(file, dataset)
    return replace(reading, doubts=tuple(f"{name}: {each}" for each in reading.doubts))


def _from_typed(text: str, dataset: str | None) -> Reading:
    try:
        return read_text(text, dataset=dataset, is_typed=True)
    except InputError:
        if not _LIKE_A_PATH.fullmatch(text):
            raise
        raise InputError(
            f"{text!r} is not an existing file, a Pauli expression such as '-Z0 Z1 - X0', "
            f"or a model with its size such as tfim:3 ({', '.join(MODELS)})"
        ) from None


def _reversed(reading: Reading) -> Reading:
    if not np.any(reading.dense):
        return reading.doubting(["qubit_order changes nothing, as every qubit has its number"])
    dense, paulis = np.reshape(reading.dense, (-1, 1)), reading.operator.paulis
    z, x = (np.where(dense, bits[:, ::-1], bits) for bits in (paulis.z, paulis.x))
    operator = SparsePauliOp(PauliList.from_symplectic(z, x), reading.operator.coeffs)
    return replace(reading, operator=operator, format=f"{reading.format}, with qubit 0 leftmost")
