"""The angles that tuning starts from."""

import numpy as np

from qgibbs.arrays import Reals
from qgibbs.bath.pattern import AFTER, BEFORE, COUPLING, PASSES, Pattern
from qgibbs.planner import heuristics


def pulse(pattern: Pattern, slices: int, spread: float, random: np.random.Generator) -> Reals:
    """Lloyd and Abanin's cycle: a Gaussian coupling along one axis, to a bath that precesses.

    Were the coupling weak, a precession of 1/(4·variance) would give detailed balance. `spread` is
    the usual energy change of a jump.
    """
    step, width, precession, strength = (random.uniform(*x) for x in heuristics.PULSE_RANGES)
    step, places = step / spread, np.arange(slices) - (slices - 1) / 2
    shares = np.exp(-0.5 * (width * places / slices) ** 2)
    shares /= shares.sum()
    variance = float(shares @ places**2)
    precession /= max(4 * step * variance, 1 / heuristics.FASTEST_PRECESSION)
    axis = random.normal(size=3)
    couplings = np.outer(strength * shares * np.exp(1j * precession * places), axis)
    couplings /= np.linalg.norm(axis)

    angles = np.zeros((slices, pattern.num_kinds, PASSES + len(pattern.passes)))
    angles[..., COUPLING] = np.hstack([couplings.real, couplings.imag])[:, None]
    angles[..., [BEFORE, AFTER]] = step / 2
    angles[..., PASSES:] = [step * share for _, share in pattern.passes]
    # A start with some symmetry would keep it.
    return angles + heuristics.JITTER * step * random.normal(size=angles.shape)
