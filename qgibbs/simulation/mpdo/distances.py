"""Bounds on the trace distance between two trains, at any length."""

import math

import numpy as np

from qgibbs.simulation.mpdo.reading import TrainReading
from qgibbs.support.arrays import Matrix, dagger, largest_distance

_BLOCK = 4  # sites; a block of 4 sees three quarters of a chain's bonds
_ANGLES = 24
# For two nearby Gaussians, their distance over what the best angle shows of it.
GAUSSIAN_RATIO = math.sqrt(2 * math.e / math.pi)


def from_below(state: TrainReading, gibbs: TrainReading) -> float:
    """½|tr (σ − ρ)U| for the best of some unitaries U, which is at most the distance.

    Each U is e^{iθO}, where O adds up, over blocks of sites, the observable that best tells the two
    marginals apart. So it gathers small differences from the whole line.
    """
    size = len(state.tensors)
    blocks = [range(first, min(first + _BLOCK, size)) for first in range(0, size, _BLOCK)]
    pairs = [(state.marginal(each), gibbs.marginal(each)) for each in blocks]
    scores = [_score(*each) for each in pairs]
    shift = sum(np.vdot(x, a - b).real for x, (a, b) in zip(scores, pairs, strict=True))
    if shift < 1e-24:
        return 0.0
    # The best angle is 1/√shift if the shift is small, and π/shift if it is large.
    usual = 1 / math.sqrt(shift)
    angles = np.geomspace(min(usual, 1 / shift) / 3, 3 * usual, _ANGLES)[:, None, None]
    unitaries = []
    for levels, vectors in map(np.linalg.eigh, scores):
        unitaries.append((vectors * np.exp(1j * angles * levels)) @ dagger(vectors))
    difference = state.means_of_products(unitaries) - gibbs.means_of_products(unitaries)
    of_blocks = max(largest_distance(a - b) for a, b in pairs)
    return min(1.0, max(float(np.abs(difference).max()) / 2, of_blocks))


def from_above(cosine: float) -> float:
    """½√χ², from the cosine between ρ^{−1/4}σρ^{−1/4} and √ρ, which is 1/√(χ² + 1)."""
    return min(1.0, math.sqrt(max(0.0, 1 - cosine**2)) / max(cosine, 1e-9) / 2)


def _score(first: Matrix, second: Matrix) -> Matrix:
    """The O with (Oτ + τO)/2 = first − second, where τ is their mean."""
    levels, vectors = np.linalg.eigh((first + second) / 2)
    sums = np.maximum(levels[:, None] + levels, 1e-6)
    return vectors @ (2 * dagger(vectors) @ (first - second) @ vectors / sums) @ dagger(vectors)
