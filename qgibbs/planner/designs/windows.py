"""How wide the energy windows of the QSVT reject must be, measured with exact operators."""

import bisect
import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.problem.probe import Probe
from qgibbs.recipes.exact import exact_steps
from qgibbs.reference import Reference
from qgibbs.sampler.roots import partition, sawtooth
from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.dense import DenseFollower
from qgibbs.support.arrays import Matrix, dagger
from qgibbs.verify.mixing import ExactMixing

PERIODS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14)  # in 1/beta; longer ones need too high a degree
GLUED_SWEEPS = 1.2  # times the exact chain's, as built steps take a few more and leak in each
PERIOD_SHARES = (0.5, 0.15)  # of epsilon, for gluing: one cheap window and one safe one


def window_centre(probe: Probe, period: float) -> float:
    """A window is centred on the thermal energy, if the probe knows it.

    A larger system wanders over many windows. Its probe is put where two of them meet, which is
    the worst place, so that trials do not flatter it.
    """
    return probe.reference.energy + (0 if probe.is_whole else period / 4)


def periods(probe: Probe, mixing: ExactMixing, epsilon: float) -> list[float]:
    """For each share of epsilon, the shortest period at which gluing costs no more than that."""
    steps = exact_steps(probe.neighbourhoods, mixing.construction, mixing.rate)
    sweeps = math.ceil(GLUED_SWEEPS * mixing.sweeps)

    def outcome(chain: Sequence[KrausMap]) -> tuple[Matrix, float]:
        ended = DenseFollower.on(probe, chain).after(sweeps + 1)
        return ended.state, ended.leak

    exact, _ = outcome(steps)

    @cache
    def error(period: float) -> float:
        state, leak = outcome(_glued(steps, probe, period))
        return probe.distance_scale * probe.distance(state, exact) + probe.leak_scale * leak

    useful = [each for each in PERIODS if each < probe.width]
    enough = {
        bisect.bisect_left(useful, True, key=lambda each: error(each) <= share * epsilon)
        for share in PERIOD_SHARES
    }
    return [float(period) for index, period in enumerate(useful) if index in enough]


def _glued(steps: Sequence[KrausMap], probe: Probe, period: float) -> list[KrausMap]:
    """The steps with K₁P + K₂(I − P) for K, after one round of amplification."""
    exact = {
        place.near: step.kraus
        for place, step in zip(probe.neighbourhoods.places, steps, strict=True)
    }

    def kraus(near: Neighbourhood) -> Matrix:
        energies, vectors = np.linalg.eigh(near.matrix)
        angles = 2 * np.pi * (energies - window_centre(probe, period)) / period
        *accept, _ = exact[near]
        decay = np.sum([dagger(each) @ each for each in accept], axis=0)
        reject = np.zeros_like(decay)
        for each in (angles, angles + np.pi):
            window = Reference(vectors * sawtooth(each) @ dagger(vectors), beta=period / 2 / np.pi)
            reject += window.reject(decay) @ (vectors * (1 + partition(each)) / 2 @ dagger(vectors))
        square = decay + dagger(reject) @ reject
        return np.array([*accept, reject]) @ (3 * np.eye(len(square)) - square) / 2

    return probe.neighbourhoods.channels(kraus)
