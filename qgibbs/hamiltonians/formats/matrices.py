"""H as a matrix: a grid of numbers, NumPy's .npy, SciPy's sparse ones, and Matrix Market's .mtx."""

import io
import re
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.sparse import coo_array, csr_array, load_npz

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.fermions import as_terms
from qgibbs.hamiltonians.formats.cells import cell_reader, split_cells
from qgibbs.hamiltonians.formats.decoding import Line, content, require_length
from qgibbs.hamiltonians.formats.graphs import numeric_rows
from qgibbs.hamiltonians.formats.lookalikes import MATRIX_MARKET
from qgibbs.hamiltonians.formats.notation import LineError
from qgibbs.hamiltonians.formats.unread import skipped, some_of
from qgibbs.hamiltonians.reading import ROUNDING, Reading
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.terms import LARGEST_COEFFICIENT, require_terms

LARGEST_MATRIX = 10  # qubits, which may give a million terms
LARGEST_SPARSE = 20  # qubits
_MOST_TRANSFORMED = 2**26  # numbers, which take some ten seconds
_BAD_ENTRY = "the entry in row {}, column {} is NaN, infinite or above 1e100"
_NUMBERS = re.compile(r'(?:[0-9.,;\s"()eEdDjJ]++|[+-](?!\s)|(?<=[0-9])i\b|(?i:nan|inf))++')
_NPZ_PARTS = {"format", "shape", "data", "indices", "indptr", "offsets", "row", "col", "coords"}
_MARKET_KINDS = re.compile(
    "matrix (coordinate|array) (real|double|integer|complex) "
    "(general|symmetric|hermitian|skew-symmetric)"
)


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
        raise InputError(_BAD_ENTRY.format(*bad[0]))
    # Qiskit drops what is below its tolerance as a square, which underflows in small units.
    scale = 2.0 ** max(-1000, int(np.frexp(np.abs(matrix).max())[1]))
    operator = SparsePauliOp.from_operator(matrix / scale, atol=0, rtol=0) * scale
    return Reading(SparseTerms.of(operator), format, dense=True).without_noise()


def from_sparse(matrix: Any, format: str) -> Reading:
    """XˣZᶻ has the entry (−1)^(z·c) in the row c ⊕ x of each column c.

    So the entries that flip the same qubits x are the Hadamard transform of the weights of those
    strings, and no dense matrix is formed.
    """
    require_matrix(matrix.shape, matrix.dtype, LARGEST_SPARSE)
    side, entries = matrix.shape[0], matrix.tocoo()
    with np.errstate(all="ignore"):
        values = entries.data.astype(complex)
        if (bad := np.flatnonzero(~(np.abs(values) < LARGEST_COEFFICIENT))).size:
            raise InputError(_BAD_ENTRY.format(entries.row[bad[0]], entries.col[bad[0]]))
    by_flip = csr_array((values, (entries.row ^ entries.col, entries.col)), shape=matrix.shape)
    by_flip.eliminate_zeros()
    flips = np.flatnonzero(np.diff(by_flip.indptr))
    if len(flips) * side > _MOST_TRANSFORMED:
        raise TooLargeError(
            f"its entries flip {len(flips):,} different sets of qubits, and the limit at its size "
            f"is {_MOST_TRANSFORMED // side:,}; give H as a Pauli sum"
        )
    total: dict[tuple[int, int], complex] = {}
    for x in flips.tolist():
        weights = _hadamard(by_flip[[x]].toarray()[0]) / side
        kept = np.flatnonzero(np.abs(weights) >= ROUNDING * np.abs(weights).max())
        require_terms(len(total) + len(kept))
        total.update(zip([(x, z) for z in kept.tolist()], weights[kept].tolist(), strict=True))
    return Reading(as_terms(total, side.bit_length() - 1), format, dense=True).without_noise()


def _hadamard(vector: np.ndarray) -> np.ndarray:
    for _ in range(len(vector).bit_length() - 1):
        even, odd = vector[::2], vector[1::2]
        vector = np.concatenate([even + odd, even - odd])
    return vector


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
    doubts = ["more follows its first array, and was not read"] if file.tell() < len(data) else []
    return from_matrix(matrix, "a .npy matrix").doubting(doubts)


def read_npz(data: bytes) -> Reading:
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        names = [each.filename.removesuffix(".npy") for each in members]
        if not all(each.filename.endswith(".npy") for each in members):
            raise InputError("it is a zip or .xlsx archive; unpack it, or save the sheet as CSV")
        if "format" not in names:
            raise InputError(
                f"it is a .npz of NumPy's arrays {some_of(names)}, and no sparse matrix; save H "
                "with numpy.save or scipy.sparse.save_npz, or integrals as an FCIDUMP"
            )
        require_length(sum(each.file_size for each in members))
        matrix = load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):  # SciPy's compiled code trusts the indices
            matrix.check_format()
    except InputError:
        raise
    except Exception as error:  # zip, NumPy and SciPy each fail in their own ways
        raise InputError(f"the archive is damaged ({str(error)[:80]}); save it again") from None
    unread = sorted({*names} - _NPZ_PARTS - {"_is_array"})
    doubts = [f"the arrays {some_of(unread)} were not read"] if unread else []
    return from_sparse(matrix, "a sparse .npz matrix").doubting(doubts)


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


def read_matrix_market(text: str) -> Reading:
    """SciPy's `mmread` stops at the first character that is no part of a number, so that it
    silently reads 0,5 as 0 and 1.5D-03 as 1.5. This reads them as those of every other table.
    """
    banner = MATRIX_MARKET.search(text)
    assert banner is not None
    start = text.count("\n", 0, banner.start()) + 1
    if not (kinds := _MARKET_KINDS.fullmatch(" ".join(re.findall("[a-z-]+", banner[1].lower())))):
        cause = "expected a matrix with values, as in: matrix coordinate real symmetric"
        raise LineError(start, banner[1], cause)
    layout, field, symmetry = kinds.groups()
    places, parts = (2 if layout == "coordinate" else 0), (2 if field == "complex" else 1)
    lines = content(text)
    titles = [each for each in lines if each[0] < start]
    lines = [each for each in lines if each[0] > start and not each[1].startswith('"%')]
    rows = [each.numbers for each in numeric_rows(lines, "expected a row of numbers")]
    if not rows or len(rows[0]) != (3 if places else 2) or not all(map(float.is_integer, rows[0])):
        raise InputError("the line below its comments must give the matrix's size; save it again")
    side, width, *stated = map(int, rows.pop(0))
    require_matrix((side, width), np.dtype(complex), LARGEST_SPARSE)
    skip = int(symmetry == "skew-symmetric")  # its diagonal is 0
    whole = side**2 if symmetry == "general" else (side - skip) * (side - skip + 1) // 2
    if len(rows) != (count := stated[0] if places else whole):
        raise LineError(*lines[0], f"it should list {count:,} entries, but has {len(rows):,}")
    _require_none([len(x) != places + parts for x in rows], lines, f"{places + parts} numbers")
    table = np.reshape(rows, (-1, places + parts))
    values = table[:, places:] @ np.array([1, 1j])[:parts]
    if places:
        at = table[:, :2]
        outside = ((at < 1) | (at > side) | (at % 1 != 0)).any(axis=1)
        _require_none(outside, lines, f"a row and a column from 1 to {side}")
        row, column = at.T.astype(int) - 1
    else:  # column by column
        is_whole = symmetry == "general"
        column, row = np.divmod(np.arange(count), side) if is_whole else np.triu_indices(side, skip)
    matrix = coo_array((values, (row, column)), shape=(side, side))
    if symmetry != "general":
        off = row != column
        is_mirrored = off & np.isin(row * side + column, column * side + row)
        _require_none(is_mirrored, lines, f"only one triangle of a {symmetry} matrix")
        mirrored = values.conj() if symmetry == "hermitian" else (-1) ** skip * values
        matrix = matrix + coo_array((mirrored[off], (column[off], row[off])), shape=matrix.shape)
    return from_sparse(matrix, "a Matrix Market matrix").doubting(skipped(titles))


def _require_none(are_wrong: np.ndarray | list[bool], lines: list[Line], expected: str) -> None:
    """Of the entries, which follow the line of the size."""
    if np.any(are_wrong):
        raise LineError(*lines[1 + int(np.argmax(are_wrong))], f"expected {expected}")
