"""How wide the energy windows of the QSVT reject must be, measured with exact operators."""

import bisect
import itertools
import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from qgibbs.arrays import Matrix, dagger
from qgibbs.planner import heuristics
from qgibbs.planner.probes.exact import ExactMixing, exact_steps
from qgibbs.planner.probes.probe import Probe
from qgibbs.reference import Reference
from qgibbs.sampler.roots import partition, sawtooth
from qgibbs.sampler.sweep import KrausMap
from qgibbs.sampler.tiling import Tile


def window_centre(probe: Probe, period: float) -> float:
    """A window is centred on the thermal energy, if the probe knows it.

    A larger system wanders over many windows. Its probe is put where two of them meet, which is
    the worst place, so that trials do not flatter it.
    """
    return probe.reference.energy + (0 if probe.is_whole else period / 4)


def periods(probe: Probe, mixing: ExactMixing, epsilon: float) -> list[float]:
    """For each share of epsilon, the shortest period at which gluing costs no more than that."""
    steps = exact_steps(probe.tiling, mixing.construction, mixing.rate)
    sweeps = math.ceil(heuristics.GLUED_SWEEPS * mixing.sweeps)

    def outcome(chain: Sequence[KrausMap]) -> tuple[Matrix, float]:
        return next(itertools.islice(probe.sweeps(chain), sweeps, None))

    exact, _ = outcome(steps)

    @cache
    def error(period: float) -> float:
        state, leak = outcome(_glued(steps, probe, period))
        return probe.distance_scale * probe.distance(state, exact) + probe.leak_scale * leak

    useful = [each for each in heuristics.PERIODS if each < probe.width]
    enough = {
        bisect.bisect_left(useful, True, key=lambda each: error(each) <= share * epsilon)
        for share in heuristics.PERIOD_SHARES
    }
    return [float(period) for index, period in enumerate(useful) if index in enough]


def _glued(steps: Sequence[KrausMap], probe: Probe, period: float) -> list[KrausMap]:
    """The steps with K₁P + K₂(I − P) for K, after one round of amplification."""
    exact = {place.tile: step.kraus for place, step in zip(probe.tiling.places, steps, strict=True)}

    def kraus(tile: Tile) -> Matrix:
        energies, vectors = np.linalg.eigh(tile.hamiltonian.to_matrix())
        angles = 2 * np.pi * (energies - window_centre(probe, period)) / period
        *accept, _ = exact[tile]
        decay = np.sum([dagger(each) @ each for each in accept], axis=0)
        reject = np.zeros_like(decay)
        for each in (angles, angles + np.pi):
            window = Reference(vectors * sawtooth(each) @ dagger(vectors), beta=period / 2 / np.pi)
            reject += window.reject(decay) @ (vectors * (1 + partition(each)) / 2 @ dagger(vectors))
        square = decay + dagger(reject) @ reject
        return np.array([*accept, reject]) @ (3 * np.eye(len(square)) - square) / 2

    return probe.tiling.channels(kraus)
