"""How often large domains of the other well form, in an Ising model on the whole lattice.

The model is −ΣKᵢⱼZᵢZⱼ − ΣΓᵢXᵢ with no negative K, and includes beta. Suzuki's formula makes it a
classical model on some slices of imaginary time, which Swendsen and Wang's algorithm samples: it
joins aligned neighbours into clusters at random, and turns each cluster over with the chance ½.
So a cluster is a set of spins that move as one, and a *wall* parts two large ones.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qgibbs import thresholds
from qgibbs.support.arrays import Indices, Reals
from qgibbs.support.deadline import check_time

_SLICES_PER_FIELD, _MOST_SLICES = 4, 64  # a colder model is sampled as if it were hotter
_SAMPLES, _MOST_SPINS = (400, 1000), 1e7  # the fewest and the most; and the spins in all of them
_BURN_IN = 0.1  # of the samples; ordered clusters settle within a few


class Walls(NamedTuple):
    """The chance of one, with an allowance for one more than was seen.

    Attributes:
        mean: Between two neighbours.
        local: The same for the neighbours where it is likeliest.
        anywhere: In the whole lattice.
    """

    mean: float
    local: float
    anywhere: float


def sampled_walls(couplings: sparse.csr_array, fields: Reals, neighbours: Indices) -> Walls:
    """`couplings` are symmetric, and `neighbours` has two rows of spins that share a term."""
    size, totals = len(fields), couplings.sum(axis=1)
    needed = _SLICES_PER_FIELD * np.sqrt(fields * (fields + totals)).max()
    slices = min(_MOST_SLICES, max(1, math.ceil(needed)))
    step = 1 / max(slices, needed)
    bonds, spins = sparse.triu(couplings).tocoo(), np.arange(slices * size).reshape(slices, size)
    first = np.hstack([spins[:, bonds.row], spins]).ravel()
    second = np.hstack([spins[:, bonds.col], np.roll(spins, 1, axis=0)]).ravel()
    chances = np.tile(
        np.append(-np.expm1(-2 * step * bonds.data), 1 - np.tanh(step * fields)), slices
    )

    samples = int(np.clip(_MOST_SPINS / spins.size, *_SAMPLES))
    random, signs = np.random.default_rng(0), np.zeros(spins.size, dtype=bool)
    parted, anywhere = np.zeros(neighbours.shape[1]), 0
    for sample in range(-round(_BURN_IN * samples), samples):
        check_time()
        joins = (signs[first] == signs[second]) & (random.random(len(first)) < chances)
        links = sparse.coo_array((joins[joins], (first[joins], second[joins])), 2 * signs.shape)
        count, clusters = connected_components(links, directed=False)
        signs = (random.random(count) < 0.5)[clusters]
        own = clusters[:size]  # in the first slice
        sizes = np.bincount(own)
        is_large = sizes > thresholds.CORE
        is_large[sizes.argmax()] = False
        if sample >= 0:
            ends = own[neighbours]
            parted += (ends[0] != ends[1]) & is_large[ends].any(axis=0)
            anywhere += bool(is_large.any())
    looks = np.vstack([totals[neighbours], fields[neighbours], couplings[tuple(neighbours)]])
    kinds = np.unique(looks.round(4), return_inverse=True, axis=1)[1].ravel()
    usual = ((np.bincount(kinds, parted) + 1) / np.bincount(kinds))[kinds]
    # A bottleneck can look like any other bond, and shows only in its own count.
    stands_out = np.sqrt(parted) > np.sqrt(usual) + thresholds.SIGMAS / 2
    local = np.where(stands_out, parted, usual) / samples
    return Walls(float(parted.mean()) / samples, float(local.max()), (anywhere + 1) / samples)
