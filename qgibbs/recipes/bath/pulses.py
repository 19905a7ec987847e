"""The angles that tuning starts from."""

import numpy as np

from qgibbs.recipes.bath.pattern import AFTER, BEFORE, COUPLING, PASSES, Pattern
from qgibbs.support.arrays import Reals

# Of a pulse: a slice's time by the spread, its inverse width, its precession, its strength.
PULSE_RANGES = ((0.3, 0.9), (1.0, 3.5), (0.4, 1.1), (0.6, 1.3))  # what tuned pulses have
FASTEST_PRECESSION = 1.4  # radians a slice; a faster one would alias, and heat
JITTER = 0.02  # on a pulse's angles; little, as a pulse is already near a good cycle


def pulse(pattern: Pattern, slices: int, spread: float, random: np.random.Generator) -> Reals:
    """Lloyd and Abanin's cycle: a Gaussian coupling along one axis, to a bath that precesses.

    Were the coupling weak, a precession of 1/(4·variance) would give detailed balance. `spread` is
    the usual energy change of a jump.
    """
    step, width, precession, strength = (random.uniform(*x) for x in PULSE_RANGES)
    step, places = step / spread, np.arange(slices) - (slices - 1) / 2
    shares = np.exp(-0.5 * (width * places / slices) ** 2)
    shares /= shares.sum()
    variance = float(shares @ places**2)
    precession /= max(4 * step * variance, 1 / FASTEST_PRECESSION)
    axis = random.normal(size=3)
    couplings = np.outer(strength * shares * np.exp(1j * precession * places), axis)
    couplings /= np.linalg.norm(axis)

    angles = np.zeros((slices, pattern.num_kinds, PASSES + len(pattern.passes)))
    angles[..., COUPLING] = np.hstack([couplings.real, couplings.imag])[:, None]
    angles[..., [BEFORE, AFTER]] = step / 2
    angles[..., PASSES:] = [step * share for _, share in pattern.passes]
    # A start with some symmetry would keep it.
    return angles + JITTER * step * random.normal(size=angles.shape)
