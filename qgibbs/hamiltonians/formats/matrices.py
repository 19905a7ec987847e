"""Small dense matrices, as NumPy's .npy files or as the grids that `numpy.savetxt` writes."""

import io
import re
from collections.abc import Sequence

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.formats.cells import cell_reader, split_cells
from qgibbs.hamiltonians.formats.decoding import Line
from qgibbs.hamiltonians.formats.notation import LineError
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.terms import LARGEST_COEFFICIENT

LARGEST_MATRIX = 10  # qubits, which may give a million terms
BAD_ENTRY = "the entry in row {}, column {} is NaN, infinite or above 1e100"
_NUMBERS = re.compile(r'(?:[0-9.,;\s"()eEdDjJ]++|[+-](?!\s)|(?<=[0-9])i\b|(?i:nan|inf))++')


def read_npy(data: bytes) -> Reading:
    """The header is checked first, as it could ask for any amount of memory, or for pickle."""
    file, npy = io.BytesIO(data), np.lib.format
    try:
        is_first = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, _, kind = read_header(file)
        require_matrix(shape, kind)
        file.seek(0)
        matrix = np.load(file, allow_pickle=False)
    except InputError:
        raise
    except Exception as error:  # the header is Python's syntax, which fails in many ways
        raise InputError(f"the .npy file is damaged ({str(error)[:80]}); save it again") from None
    doubts = ["more follows its first array, and was not read"] * (file.tell() < len(data))
    return from_matrix(matrix, "a .npy matrix").doubting(doubts)


def require_matrix(shape: tuple[int, ...], kind: np.dtype, most: int = LARGEST_MATRIX) -> None:
    """`most` is a number of qubits."""
    if kind.kind not in "iufc":
        raise InputError(f"it holds {kind}, not numbers; objects are never unpickled")
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 2 or shape[0].bit_count() != 1:
        raise InputError(f"its shape is {shape}, but a Hamiltonian on n qubits is 2^n by 2^n")
    if shape[0] > 2**most:
        raise TooLargeError(f"such a matrix may have up to {most} qubits; give H as a Pauli sum")


def from_matrix(matrix: np.ndarray, format: str) -> Reading:
    with np.errstate(all="ignore"):
        matrix = np.ascontiguousarray(matrix, dtype=complex)
        bad = np.argwhere(~(np.abs(matrix) < LARGEST_COEFFICIENT))
    if len(bad):
        raise InputError(BAD_ENTRY.format(*bad[0]))
    # Qiskit drops what is below its tolerance as a square, which underflows in small units.
    scale = 2.0 ** max(-1000, int(np.frexp(np.abs(matrix).max())[1]))
    operator = SparsePauliOp.from_operator(matrix / scale, atol=0, rtol=0) * scale
    return Reading(SparseTerms.of(operator), format, dense=True).without_noise()


def is_grid(lines: Sequence[Line]) -> bool:
    """Whether there are several rows of numbers, and no label."""
    return len(lines) > 1 and all(_NUMBERS.fullmatch(text) for _, text in lines)


def is_square(lines: Sequence[Line]) -> bool:
    """Whether its first row fits a matrix on qubits."""
    (cells, *_), _ = split_cells([text for _, text in lines[:50]])
    return len(cells) == len(lines) and len(lines).bit_count() == 1


def read_grid(lines: Sequence[Line]) -> Reading:
    rows, semicolons = split_cells([text for _, text in lines])
    require_matrix((len(rows), len(rows[0])), np.dtype(complex))
    number = cell_reader([cell for cells in rows for cell in cells], semicolons=semicolons)
    matrix = np.empty((len(rows), len(rows)), dtype=complex)
    for row, line, cells in zip(matrix, lines, rows, strict=True):
        try:
            if len(cells) != len(rows):
                raise InputError(f"this row has {len(cells)} numbers, and the first {len(rows)}")
            row[:] = [number(each.replace("+-", "-")) for each in cells]  # as old NumPy wrote
        except InputError as error:
            raise LineError(*line, error) from None
    return from_matrix(matrix, "a matrix")
