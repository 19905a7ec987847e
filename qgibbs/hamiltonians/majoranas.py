"""Pauli strings as products of Majorana operators, which can be moved from mode to mode.

Mode p has the two Majorana operators Z⋯Z·Xₚ and Z⋯Z·Yₚ, with a Z on every lower qubit. A term's
*bare* string leaves out those Z's. So it has X or Y on a mode of which the term has one Majorana
operator, Z on a mode of which it has both, and nothing on the modes that it only passes.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from qgibbs.hamiltonians.sparse_terms import X_BIT, Z_BIT, SparseTerms
from qgibbs.support.arrays import Indices, Reals


def bare(terms: SparseTerms) -> SparseTerms:
    """With the same coefficients. The same map takes bare strings back to Pauli strings."""
    flips = terms.bits(X_BIT)
    counts, modes = np.diff(flips.indptr), flips.indices.astype(np.intp)
    rows = np.repeat(np.arange(len(terms)), counts)
    entries = np.arange(len(modes))
    # From the highest flip down, the Z's of every other one last until the next.
    opens = (flips.indptr[1:][rows] - entries) % 2 == 1
    lows = np.where(entries > flips.indptr[rows], modes[entries - 1], 0)[opens]
    lengths = modes[opens] - lows
    passed = np.repeat(modes[opens] - lengths.cumsum(), lengths) + np.arange(lengths.sum())
    ones = np.ones(len(passed), dtype=np.int32), (np.repeat(rows[opens], lengths), passed)
    signs = terms.bits(Z_BIT) + sparse.csr_array(ones, shape=flips.shape)
    signs.data %= 2
    codes = flips + Z_BIT * signs
    return SparseTerms.of_rows(
        np.diff(codes.indptr), codes.indices, codes.data, terms.coeffs, terms.num_qubits
    )


def are_odd(terms: SparseTerms) -> np.ndarray:
    """Whether each term changes the parity of the number of particles."""
    return np.diff(terms.bits(X_BIT).indptr) % 2 == 1


def on_modes(terms: SparseTerms, modes: Sequence[int]) -> SparseTerms:
    """Each term's Majorana operators on these modes, which become the modes 0, 1, …"""
    rising = np.sort(modes)
    return _moved(bare(terms).on(rising.tolist()), np.argsort(modes), len(modes))


def placed_on_modes(terms: SparseTerms, modes: Sequence[int], size: int) -> SparseTerms:
    """With its modes 0, 1, … on these of a larger system."""
    return _moved(bare(terms), np.asarray(modes, dtype=np.intp), size)


def _moved(strings: SparseTerms, places: Indices, size: int) -> SparseTerms:
    """From bare strings. Only a change of the modes' order changes a coefficient."""
    moved = bare(strings.placed(places.tolist(), size))
    if (np.diff(places) > 0).all():
        return moved
    return moved.with_coeffs(moved.coeffs * _signs(strings, places))


def _signs(strings: SparseTerms, places: Indices) -> Reals:
    """Of sorting each term's Majorana operators again, and of the Z that every other one meets."""
    codes, signs = strings.codes, []
    for start, stop in itertools.pairwise(codes.indptr.tolist()):
        letters = zip(places[codes.indices[start:stop]], codes.data[start:stop], strict=True)
        odd = [(place, code == X_BIT) for place, code in letters if code & X_BIT]
        swaps = sum(a > b for a, b in itertools.combinations(odd, 2))
        met = sum(is_x for order in (odd, sorted(odd)) for _, is_x in order[-2::-2])  # XZ = −iY
        signs.append((-1.0) ** (swaps + met))
    return np.array(signs)
