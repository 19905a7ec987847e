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
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

from qgibbs.errors import InputError, InputWarning, about, quoted, require_choice
from qgibbs.hamiltonians.ensemble import grand_canonical
from qgibbs.hamiltonians.formats.choices import Choices, how_to_choose
from qgibbs.hamiltonians.formats.detection import read_file
from qgibbs.hamiltonians.formats.objects import is_foreign, read_foreign
from qgibbs.hamiltonians.formats.sites import FROM_ONE
from qgibbs.hamiltonians.formats.text import read_text
from qgibbs.hamiltonians.interactions import MODELS
from qgibbs.hamiltonians.labels import dense_labels, sparse_label
from qgibbs.hamiltonians.marks import mark_of
from qgibbs.hamiltonians.models import is_model, read_model
from qgibbs.hamiltonians.numbering import NUMBERINGS, numbering, with_modes
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.terms import hermitian, require_size, tidied, widened
from qgibbs.support.scalars import native

# Other libraries' operators count too, but naming them would import them all.
HamiltonianLike: TypeAlias = SparsePauliOp | Pauli | str | os.PathLike[str]

QUBIT_ORDERS = ("qiskit", "reversed")
_FROM_ONE = "from-1"
_LIKE_A_PATH = re.compile(
    r"(?![IXYZ]+[0-9]*(?:$|[ (]|/[0-9XYZ])|\\[a-z]+[ _\\])[A-Za-z_./~\\][^*+^{⊗\n]*"
)


def load(
    source: HamiltonianLike,
    *,
    num_qubits: int | None = None,
    qubit_order: str = "qiskit",
    dataset: str | None = None,
    convention: str | None = None,
    chemical_potential: float | None = None,
) -> SparsePauliOp:
    """A Hermitian Pauli sum with real coefficients and no repeated terms.

    One that was given as fermions is still taken for fermions by `qgibbs.compile`. What Qiskit's
    arithmetic makes of it is a plain Pauli sum, until it is loaded with a `convention`.

    Args:
        source: An operator of Qiskit, Qiskit Nature, OpenFermion, PennyLane, Cirq, pytket or
            dimod, a sparse matrix of SciPy, a model such as ``"tfim:3"``, a Pauli expression, or
            a file's path or text. A format is told by its content.
        num_qubits: The size of the system, where the source does not name its last qubits.
        qubit_order: Of dense labels and matrices. ``"qiskit"`` has qubit 0 rightmost, and
            ``"reversed"`` leftmost.
        dataset: Which operator to take from an HDF5 or JSON file that holds several.
        convention: How to read what a file does not say: ``"4-fold"`` or ``"8-fold"`` for an
            FCIDUMP's symmetry, ``"pauli=1"``, ``"pauli=0"`` or ``"pauli=-1"`` for a QuSpin list,
            ``"quest"`` for QuEST's codes, or ``"from-1"`` if numbered sites count from 1.
            For the modes of fermions, ``"spinless"``, ``"alternating"`` or ``"blocked"`` (all
            with spin up first), which also declare a Pauli sum to be a Jordan-Wigner image. One
            of these three may follow another convention, as in ``"from-1,blocked"``.
        chemical_potential: μ, for H − μN.

    Raises:
        InputError: For what is broken, ambiguous or not Hermitian, and as `TooLargeError` for
            what is over a limit.

    Warns:
        InputWarning: If a title, a column or a key was passed over, a dense label was shorter
            than the system, or the source can be read in two ways.

    >>> from qgibbs.hamiltonians import load
    >>> load("0.5*X0 Y1 - Z2").to_list()
    [('IYX', (0.5+0j)), ('ZII', (-1+0j))]
    """
    reading = read(
        source,
        num_qubits=native(num_qubits),
        qubit_order=qubit_order,
        dataset=dataset,
        convention=convention,
    )
    return grand_canonical(reading, native(chemical_potential)).operator


def load_operator(source: HamiltonianLike, num_qubits: int | None) -> SparsePauliOp:
    """As `load`, but with any complex coefficients."""
    return _tidied(source, num_qubits, "qiskit", Choices()).operator


def read(
    source: HamiltonianLike | BinaryIO | Reading,
    *,
    num_qubits: int | None = None,
    qubit_order: str = "qiskit",
    dataset: str | None = None,
    convention: str | None = None,
) -> Reading:
    """As `load`, with what else is known. It also takes an open file, and its own result."""
    if isinstance(source, Reading):
        return source
    convention, chosen = _split(convention)
    reading = _tidied(source, num_qubits, qubit_order, Choices(dataset, convention))
    stated = None if isinstance(source, SparsePauliOp) else reading.modes
    if stated and chosen not in (None, "spinless", numbering(stated)):
        raise InputError(
            f"the convention {chosen!r} does not apply to this input, whose modes are "
            f"{numbering(stated)}; leave it out"
        )
    return with_modes(replace(reading, terms=hermitian(reading.terms)), chosen)


def _split(convention: str | None) -> tuple[str | None, str | None]:
    """The format's own convention, and the numbering of modes."""
    names = [each.strip() for each in convention.split(",")] if isinstance(convention, str) else []
    if (chosen := next((each for each in names if each in NUMBERINGS), None)) is None:
        return convention, None
    names.remove(chosen)
    return ",".join(names) or None, chosen


def _tidied(
    source: HamiltonianLike | BinaryIO, size: int | None, qubit_order: str, choices: Choices
) -> Reading:
    require_choice("qubit_order", qubit_order, QUBIT_ORDERS)
    for name in ("dataset", "convention"):
        if not isinstance(value := getattr(choices, name), str | None):
            raise InputError(f"{name} must be a name, not {quoted(value)}")
    with _collector_paused():
        reading = _with_convention(_as_given(source, choices), choices.convention)
    if qubit_order == "reversed":
        reading = _reversed(reading)
    if size is not None and not isinstance(source, SparsePauliOp | Pauli):
        reading = _padded(reading, size)
    if size not in (None, own := reading.terms.num_qubits):
        raise InputError(
            f"an operator on {own} qubits does not fit a system of {size}; "
            "qubits are numbered from 0"
        )
    for doubt in reading.doubts:
        warnings.warn(doubt, InputWarning, stacklevel=4)
    return replace(reading, terms=tidied(reading.terms), dense=False, doubts=())


def _with_convention(reading: Reading, convention: str | None) -> Reading:
    """The readers have applied their own. Any numbered sites may count from 1, if 0 is idle."""
    terms, offered = reading.terms, reading.conventions
    if terms.num_qubits > 1 and not np.any(reading.dense) and 0 not in terms.codes.indices:
        if convention == _FROM_ONE:
            shifted = replace(reading, terms=terms.on(range(1, terms.num_qubits)))
            return shifted.noting([FROM_ONE])
        offered += (_FROM_ONE,)
        hint = f"If the sites count from 1, add {how_to_choose(_FROM_ONE)}."
        reading = reading.noting([f"No term acts on qubit 0. {hint}"])
    if convention is not None and convention not in offered:
        if reading.is_fermionic and reading.modes is None:
            offered += (*NUMBERINGS,)
        remedy = f"choose from {', '.join(offered)}" if offered else "leave it out"
        raise InputError(f"the convention {convention!r} does not apply to this input; {remedy}")
    return reading


def _padded(reading: Reading, size: int) -> Reading:
    """On the whole system. Only qubits with their own numbers say where in it they are."""
    if (own := reading.terms.num_qubits) >= size:
        return reading
    if reading.is_renumbered:
        raise InputError(
            f"it names {own} of the {size} qubits, so its names cannot be numbered as H's are; "
            "write it with numbers, as in Z0 Z2"
        )
    if np.any(reading.dense):
        first = reading.terms[[int(np.argmax(reading.dense))]]
        label, place = dense_labels(first)[0], sparse_label(first)
        doubt = (
            f"the label {label[:30]} is shorter than the system of {size} qubits, and was read as "
            f"{place[:60]}; number its qubits, or give a letter for each"
        )
        reading = reading.doubting([doubt])
    return replace(reading, terms=widened(reading.terms, size))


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


def _as_given(source: HamiltonianLike | BinaryIO, choices: Choices) -> Reading:
    if isinstance(source, os.PathLike) or (isinstance(source, str) and os.path.exists(source)):
        try:
            with open(source, "rb") as file:
                return _from_file(file, choices._replace(path=os.fspath(source)))
        except OSError as error:
            raise InputError(f"cannot read {source}: {error.strerror}; check the path") from None
    if isinstance(source, str) and not is_model(source):
        return _from_typed(source, choices)
    if hasattr(source, "readinto"):
        return _from_file(source, choices)  # type: ignore[arg-type]
    choices.require_no_dataset()
    if isinstance(source, str):
        return read_model(source)
    if isinstance(source, SparseObservable):
        source = SparsePauliOp.from_sparse_observable(source)
    if isinstance(source, SparsePauliOp | Pauli):
        return _from_qiskit(source)
    if is_foreign(source):
        return read_foreign(source)
    raise InputError(
        f"cannot read a {type(source).__name__} as an operator; give a SparsePauliOp, an operator "
        "of Qiskit Nature, OpenFermion, PennyLane, Cirq, pytket or dimod, a sparse matrix of "
        "SciPy, a model such as 'tfim:3', a Pauli expression or a path. A dense matrix needs "
        "SparsePauliOp.from_operator, and a graph a model, as in qgibbs.models.tfim(graph)"
    )


def _from_qiskit(source: SparsePauliOp | Pauli) -> Reading:
    require_size(source.num_qubits)
    try:
        reading = Reading(SparseTerms.of(SparsePauliOp(source)), "Qiskit's operator", dense=True)
    except TypeError:
        raise InputError("the operator has unbound parameters; assign them numbers") from None
    if (mark := mark_of(source)) is None:
        return reading
    reading = replace(reading, is_fermionic=True, modes=mark.modes)
    return reading.with_electrons(*mark.electrons) if mark.electrons else reading


def _from_file(file: BinaryIO, choices: Choices) -> Reading:
    with about(name := choices.path or "standard input"):
        reading = read_file(file, choices)
    return replace(reading, doubts=tuple(f"{name}: {each}" for each in reading.doubts))


def _from_typed(text: str, choices: Choices) -> Reading:
    try:
        return read_text(text, choices, is_typed=True)
    except InputError:
        if not _LIKE_A_PATH.fullmatch(text):
            raise
        raise InputError(
            f"{quoted(text)} is not an existing file, a Pauli expression such as '-Z0 Z1 - X0', "
            f"or a model with its size such as tfim:3 ({', '.join(MODELS)})"
        ) from None


def _reversed(reading: Reading) -> Reading:
    if not np.any(reading.dense):
        return reading.doubting(["qubit_order changes nothing, as this format numbers its qubits"])
    terms, size = reading.terms, reading.terms.num_qubits
    is_dense = np.repeat(np.broadcast_to(reading.dense, len(terms)), terms.widths)
    qubits = np.where(is_dense, size - 1 - terms.codes.indices, terms.codes.indices)
    terms = SparseTerms.of_rows(terms.widths, qubits, terms.codes.data, terms.coeffs, size)
    format = f"{reading.format}, with qubit 0 leftmost"
    modes = reading.modes and reading.modes.on(range(size)[::-1])
    return replace(reading, terms=terms, format=format, modes=modes)
