"""Periodic functions of the energy that stand for √ρ: over all of the spectrum, or in windows."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import erf

from qgibbs.errors import TooLargeError
from qgibbs.polynomials import Laurent, periodic
from qgibbs.polynomials.fit import lowest, smallest_solution
from qgibbs.polynomials.laurent import HEADROOM, SMALLEST_ERROR
from qgibbs.support.arrays import Reals

_EDGE = math.pi / 16  # the width of each smoothed jump, as an angle
_ROOMS = (1.5, 3, 5, 8, 13, 20)  # the part of a period in which a single root turns back up
_MOST_FITTED = 80


@dataclass(frozen=True, eq=False)
class Root:
    """M = polynomial(2πH/period), at most 1 and at least `floor` on the spectrum.

    Attributes:
        relative_error: A bound on the polynomial's error, as a share of the function's value.
        partition: None if M ∝ √ρ on all of the spectrum. Else M is that only within each period,
            and this is 2P − I, for a P that is 1 in the middle of a period and 0 at its ends.
    """

    polynomial: Laurent
    period: float
    floor: float
    relative_error: float
    partition: Laurent | None = None

    @cached_property
    def polynomials(self) -> tuple[Laurent, ...]:
        """One for each set of windows. The second set lies half a period from the first."""
        if self.partition is None:
            return (self.polynomial,)
        return self.polynomial, self.polynomial.shifted(math.pi)


@lru_cache(maxsize=64)
def single_window(low: float, high: float, error: float) -> Root:
    """e^{−E/2} from `low` to `high`, up to a factor and a relative error."""
    root = _centred(math.ceil(16 * (high - low)) / 16, error)
    shift = -math.pi * (low + high) / root.period
    return replace(root, polynomial=root.polynomial.shifted(shift))


@lru_cache(maxsize=64)
def windows(period: float, centre: float, error: float) -> Root:
    """e^{−saw(E − centre)/2} for a smoothed sawtooth, up to a factor and a relative error."""
    top = float(sawtooth(np.linspace(0, np.pi, 2001)).max()) * period / (2 * np.pi)
    scale = (1 - 2 * HEADROOM) / (1 + error)
    floor = scale * math.exp(-top)
    root = periodic(
        lambda theta: scale * np.exp(-(sawtooth(theta) * period / (2 * np.pi) + top) / 2),
        error=max(SMALLEST_ERROR, error * floor),
    )
    shift = -2 * math.pi * centre / period
    split = periodic(partition, error=error).shifted(shift)
    return Root(root.shifted(shift), period, floor * (1 - error), root.error / floor, split)


def sawtooth(theta: Reals) -> Reals:
    """θ between −π and π, continued periodically with smoothed jumps."""
    theta = (theta + np.pi) % (2 * np.pi) - np.pi
    return theta - np.pi * (erf((theta - np.pi) / _EDGE) + erf((theta + np.pi) / _EDGE))


def partition(theta: Reals) -> Reals:
    """2P − 1: near 1 for |θ| < π/2, and near −1 on the other half of the circle."""
    return erf(np.cos(theta) / _EDGE)


@lru_cache(maxsize=64)
def _centred(width: float, error: float) -> Root:
    """Among periods and degrees, about the least evolution time for the gap that it leaves."""

    def fit(period: float, degree: int) -> Root | None:
        energies = width / 2 * np.cos(np.linspace(0, np.pi, 16 * degree + 32))
        angles = np.outer(2 * np.pi * energies / period, np.arange(1, degree + 1))
        waves = np.hstack([np.full((len(angles), 1), 0.5**0.5), np.cos(angles), np.sin(angles)])
        relative = waves * np.exp(energies / 2 + width / 4)[:, None]
        if (found := smallest_solution(relative, np.ones(len(angles)), error / 1.01)) is None:
            return None
        (constant,), cosines, sines = np.split(found[0], [1, degree + 1])
        upper = (cosines - 1j * sines) / 2
        series = Laurent(np.concatenate([upper[::-1].conj(), [constant * 0.5**0.5], upper]))
        scale = (1 - 2 * HEADROOM) / series.peak
        scaled = Laurent(scale * series.coefficients, scale * 1.01 * found[1])
        return Root(scaled, period, scale * math.exp(-width / 2) * (1 - error), 1.01 * found[1])

    def fits(period: float) -> list[Root | None]:
        least = lowest(lambda degree: fit(period, degree), 1, _MOST_FITTED)
        first = least.polynomial.degree if least else 0
        # The shortest series may swing far beyond the spectrum, which costs gap.
        more = {math.ceil(first * factor) for factor in (1.1, 1.3, 1.6, 2)} - {first}
        return [least, *(fit(period, degree) for degree in more)]

    def cost(root: Root) -> float:
        return (1 + root.polynomial.degree * (2 * np.pi / root.period + 0.3)) / root.floor

    roots = [root for room in _ROOMS for root in fits(width + room) if root]
    if not roots:
        raise TooLargeError(
            f"√ρ over energies {width:.3g}/beta apart cannot be fitted to {error:g} in double "
            "precision; allow a larger error, or use windows"
        )
    return min(roots, key=cost)
