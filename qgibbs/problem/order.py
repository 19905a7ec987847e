"""Whether a chain that starts in one well of an ordered phase can be judged in that well alone.

It can if the system has just one other well, which a jump reaches by a symmetry of H, and if large
domains of that well are rare. The jump then gives both wells their weight in one sweep, and every
other step does in the second what it does in the first.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qgibbs import thresholds
from qgibbs.hamiltonians.site_graph import ones
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.oracles.jumps import Jump
from qgibbs.problem.walls import Walls, sampled_walls
from qgibbs.problem.wells import AXES, Strings, Wells, differ
from qgibbs.support.arrays import Reals

_FAINT = 0.02  # between two Bloch vectors that count as one
_ROUNDING = 1e-9  # of a coupling


class Order(NamedTuple):
    """Of a well that the `flip` turns into another. Without a `doubt` it has its `walls`."""

    spins: Reals
    flip: SparseTerms
    doubt: str | None
    walls: Walls = Walls(1.0, 1.0, 1.0)


def flipped(spins: Reals, flip: SparseTerms) -> Reals:
    """After a Pauli string, which turns each of its qubits halfway round that letter's axis."""
    signs = np.ones_like(spins)
    signs[flip.codes.indices] = 2 * np.eye(3)[AXES[flip.codes.data]] - 1
    return spins * signs


def find_order(terms: SparseTerms, start: Reals, jumps: Sequence[Jump]) -> Order | None:
    """None unless the start lies in a well that one of the jumps turns into another."""
    if not (flips := [jump.terms[0] for jump in jumps if jump.is_symmetry]):
        return None
    wells = Wells(terms, start)
    spins = wells.below(start)
    flips = [each for each in flips if differ(flipped(spins, each), spins)]
    if not flips or differ(start, spins):
        return None
    flip, images = flips[0], [flipped(spins, x) for x in flips]
    odd = (spins - images[0]) / 2
    is_moved = np.linalg.norm(odd, axis=1) > _FAINT
    if any(differ(images[0], each) for each in images) or _has_others(wells, spins, is_moved):
        return Order(spins, flip, "the mean field has more than two wells")
    if any(len(each) > 1 for jump in jumps for each in jump.local):
        return Order(spins, flip, "jumps that are sums of strings need not treat both wells alike")
    axes = odd * is_moved[:, None] / np.linalg.norm(odd, axis=1, keepdims=True).clip(_FAINT)
    couplings = _couplings(terms, spins - odd + axes, np.abs(axes) > 0)
    if couplings is None or (couplings := _unfrustrated(couplings)) is None:
        return Order(
            spins, flip, "its couplings compete or join many spins, so it may have other wells"
        )
    moved, acts = np.flatnonzero(is_moved), terms.bits()[:, is_moved]
    neighbours = np.array(sparse.triu(acts.T @ acts, k=1).nonzero())
    if not neighbours.size:
        return None
    walls = sampled_walls(couplings[moved][:, moved], _turning(terms, axes)[moved], neighbours)
    doubt, (most, most_somewhere) = None, thresholds.MOST_WALLS
    if walls.mean > most:
        doubt = (
            "large domains of the other well form, as they do near a transition or in a chain: "
            f"{walls.mean:.2%} of the bonds lie in their walls"
        )
    elif walls.local > most_somewhere:
        doubt = f"a part of the lattice is free of the rest {walls.local:.0%} of the time"
    return Order(spins, flip, doubt, walls)


def _has_others(wells: Wells, spins: Reals, is_moved: np.ndarray) -> bool:
    """Whether the symmetric state is a well too, or the spins that the flip leaves have another."""
    nudged = wells.favoured + _FAINT * (spins - wells.favoured)
    partly_reversed = np.where(is_moved[:, None], spins, -spins)
    return any(differ(wells.below(seed), spins) for seed in (nudged, partly_reversed))


def _couplings(terms: SparseTerms, spins: Reals, is_odd: np.ndarray) -> sparse.csr_array | None:
    """Half of what it costs that two qubits lie in different wells. None if some term has more."""
    gains = -terms.coeffs.real * Strings(terms).means(spins)
    odd = terms.codes.astype(float)
    odd.data = 1.0 * is_odd[odd.indices, AXES[terms.codes.data]]
    if (np.abs(gains[odd.sum(axis=1) > 2]) > _ROUNDING).any():
        return None
    both = odd.T @ sparse.diags_array(gains) @ odd
    return sparse.csr_array(both - sparse.diags_array(both.diagonal()))


def _unfrustrated(couplings: sparse.csr_array) -> sparse.csr_array | None:
    """Couplings that are not negative, and that make no wall dearer than the given ones do.

    A wall that parts two qubits cuts every path between them. So a negative coupling can be taken
    off the paths of two bonds instead, and the result is None if those cannot bear it.
    """
    good, bad = (sparse.csr_array(x.multiply(x > _ROUNDING)) for x in (couplings, -couplings))
    links = ones(good)
    paths = sparse.csr_array((links @ links).multiply(bad > 0)).astype(float)
    if paths.count_nonzero() < bad.count_nonzero():
        return None
    paths.eliminate_zeros()
    paths.data = 1 / paths.data
    each = bad.multiply(paths)
    left = sparse.csr_array(good - (each @ links + links @ each).multiply(links))
    return None if (left.data < 0).any() else left


def _turning(terms: SparseTerms, axes: Reals) -> Reals:
    """For each qubit, its share of the terms that turn it away from its axis."""
    across = terms.codes.astype(float)
    across.data = np.sqrt((1 - axes[across.indices, AXES[terms.codes.data]] ** 2).clip(0))
    turned = np.maximum(1, (across > _FAINT).sum(axis=1))
    return np.asarray(across.T @ (np.abs(terms.coeffs) / turned))
