"""Matrix Market's .mtx files.

SciPy's `mmread` stops at the first character that is no part of a number, so that it silently reads
0,5 as 0 and 1.5D-03 as 1.5. The numbers are therefore read as those of every other table.
"""

import re

import numpy as np
from scipy.sparse import coo_array

from qgibbs.errors import InputError
from qgibbs.hamiltonians.formats.decoding import Line, content
from qgibbs.hamiltonians.formats.graphs import numeric_rows
from qgibbs.hamiltonians.formats.lookalikes import MATRIX_MARKET
from qgibbs.hamiltonians.formats.matrices import require_matrix
from qgibbs.hamiltonians.formats.notation import LineError
from qgibbs.hamiltonians.formats.sparse import LARGEST_SPARSE, from_sparse
from qgibbs.hamiltonians.formats.titles import skipped
from qgibbs.hamiltonians.reading import Reading

_KINDS = re.compile(
    "matrix (coordinate|array) (real|double|integer|complex) "
    "(general|symmetric|hermitian|skew-symmetric)"
)


def read_matrix_market(text: str) -> Reading:
    banner = MATRIX_MARKET.search(text)
    assert banner is not None
    start = text.count("\n", 0, banner.start()) + 1
    if not (kinds := _KINDS.fullmatch(" ".join(re.findall("[a-z-]+", banner[1].lower())))):
        cause = "expected a matrix with values, as in: matrix coordinate real symmetric"
        raise LineError(start, banner[1], cause)
    layout, field, symmetry = kinds.groups()
    places, parts = 2 * (layout == "coordinate"), 1 + (field == "complex")
    lines = content(text)
    titles = [each for each in lines if each[0] < start]
    lines = [each for each in lines if each[0] > start and not each[1].startswith('"%')]
    rows = [each.numbers for each in numeric_rows(lines, "expected a row of numbers")]
    if not rows or len(rows[0]) != 2 + bool(places) or not all(map(float.is_integer, rows[0])):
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
