"""Which energy changes a jump makes, and how often, from a small system's eigenbasis."""

from collections.abc import Iterable

import numpy as np
from scipy.special import softmax

from qgibbs.filters.double import Changes
from qgibbs.filters.fit import Band
from qgibbs.support.arrays import Matrix, Reals, dagger

_POINTS, _BLUR = 129, 0.1  # smooth, so that no fit leans on the probe's own levels
_UNSEEN_TAILS = 0.01  # the weight given to energy changes that a partial probe does not show


def blurred(band: Band, spectra: Iterable[tuple[Reals, Reals]], *, is_whole: bool) -> Changes:
    """From changes with their weights, and with room for those that the probe does not show."""
    nu = np.linspace(-band.width, band.width, _POINTS)
    if not band.width:
        return Changes(nu, np.full(_POINTS, _POINTS**-0.5))
    step, found = nu[1] - nu[0], np.zeros(_POINTS)
    for changes, weights in spectra:
        nearest = np.rint(np.clip(changes, -band.width, band.width) / step).astype(int)
        found += np.bincount(nearest + _POINTS // 2, weights, _POINTS)
    blur = max(step / 2, _BLUR * min(band.spread, band.width))
    weights = np.exp(-(((nu[:, None] - nu) / blur) ** 2) / 2) @ (found + found[::-1])
    weights /= weights.sum()
    if not is_whole:
        tails = 1 / np.cosh(np.minimum(np.pi / 2 * abs(nu) / band.spread, 700))
        weights = (1 - _UNSEEN_TAILS) * weights + _UNSEEN_TAILS * tails / tails.sum()
    return Changes(nu, np.sqrt(weights))


def spectrum(hamiltonian: Matrix, jumps: Matrix) -> tuple[Reals, Reals, Reals]:
    """Each change, with its probability from the maximally mixed state and from the Gibbs state."""
    energies, vectors = np.linalg.eigh(hamiltonian)
    moves = (np.abs(dagger(vectors) @ jumps @ vectors) ** 2).sum(axis=0)
    changes = energies[:, None] - energies
    return changes.ravel(), moves.ravel() / len(moves), (moves * softmax(-energies)).ravel()
