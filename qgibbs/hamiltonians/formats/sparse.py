"""SciPy's sparse matrices, and its .npz files of them."""

import io
import zipfile
from typing import Any

import numpy as np
from scipy.sparse import csr_array, load_npz

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.fermions import as_terms
from qgibbs.hamiltonians.formats.decoding import require_length
from qgibbs.hamiltonians.formats.matrices import BAD_ENTRY, require_matrix
from qgibbs.hamiltonians.formats.offsets import some_of
from qgibbs.hamiltonians.reading import ROUNDING, Reading
from qgibbs.hamiltonians.terms import LARGEST_COEFFICIENT, require_terms

LARGEST_SPARSE = 20  # qubits
_MOST_TRANSFORMED = 2**26  # numbers, which take some ten seconds
_PARTS = {"format", "shape", "data", "indices", "indptr", "offsets", "row", "col", "coords"}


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
    unread = sorted({*names} - _PARTS - {"_is_array"})
    doubts = [f"the arrays {some_of(unread)} were not read"] if unread else []
    return from_sparse(matrix, "a sparse .npz matrix").doubting(doubts)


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
            raise InputError(BAD_ENTRY.format(entries.row[bad[0]], entries.col[bad[0]]))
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
