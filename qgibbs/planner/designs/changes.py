"""Which energy changes the jumps make, and how often."""

from collections.abc import Iterable

import numpy as np
from scipy.special import softmax

from qgibbs.arrays import Reals, dagger
from qgibbs.filters.double import Changes
from qgibbs.planner import heuristics
from qgibbs.planner.probes.probe import Probe
from qgibbs.sampler.tiling import Tile


def energy_changes(probe: Probe) -> Changes:
    """The jumps' spectrum on the probe, blurred, and stretched if the system's is wider."""
    spectra = [_spectrum(tile) for tile in probe.tiling.tiles]
    seen = max(float(np.sqrt(weights @ changes**2)) for changes, weights, _ in spectra)
    stretch = 1.0 if probe.is_whole or not seen else max(1.0, probe.band.spread / seen)
    return blurred(probe, [(stretch * x, mixed + thermal) for x, mixed, thermal in spectra])


def blurred(probe: Probe, spectra: Iterable[tuple[Reals, Reals]]) -> Changes:
    """From changes with their weights, and with room for those that the probe does not show."""
    band, points = probe.band, heuristics.SPECTRUM_POINTS
    nu = np.linspace(-band.width, band.width, points)
    if not band.width:
        return Changes(nu, np.full(points, points**-0.5))
    step, found = nu[1] - nu[0], np.zeros(points)
    for changes, weights in spectra:
        nearest = np.rint(np.clip(changes, -band.width, band.width) / step).astype(int)
        found += np.bincount(nearest + points // 2, weights, points)
    blur = max(step / 2, heuristics.SPECTRUM_BLUR * min(band.spread, band.width))
    weights = np.exp(-(((nu[:, None] - nu) / blur) ** 2) / 2) @ (found + found[::-1])
    weights /= weights.sum()
    if not probe.is_whole:
        tails = 1 / np.cosh(np.pi / 2 * nu / band.spread)
        unseen = heuristics.UNSEEN_TAILS
        weights = (1 - unseen) * weights + unseen * tails / tails.sum()
    return Changes(nu, np.sqrt(weights))


def _spectrum(tile: Tile) -> tuple[Reals, Reals, Reals]:
    """Each change, with its probability from the maximally mixed state and from the Gibbs state."""
    energies, vectors = np.linalg.eigh(tile.hamiltonian.to_matrix())
    moves = (np.abs(dagger(vectors) @ tile.jump.matrices() @ vectors) ** 2).sum(axis=0)
    changes = energies[:, None] - energies
    return changes.ravel(), moves.ravel() / len(moves), (moves * softmax(-energies)).ravel()
