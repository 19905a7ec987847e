"""A device's noise as tuning sees it: small channels before and after a cycle."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qgibbs.support.arrays import Indices, Matrix, Reals


class Faults(NamedTuple):
    """Each has a row for each site. Rates are those at which X and Y decay, Z decays, and Z rises.

    Attributes:
        between: The rates of what happens once a cycle, above all in the wait for the reset.
        each: The rates that every slice adds. Half acts before the cycle here, and half after.
        resets: The rates that the errors of the bath's resets amount to, after the cycle.
        phases: The a and c of exp(−i(a·Z + c·ZZ)) that crosstalk gives in that wait, with c for
            each bond of the site.
        misread: The chances that a 0 is read as 1 and a 1 as 0, unless that is mitigated.
    """

    between: Reals
    each: Reals
    resets: Reals
    phases: Reals
    misread: Reals

    def before(self, slices: int) -> Reals:
        return (self.between + self.each.clip(0) * slices / 2).clip(0)

    def after(self, slices: int) -> Reals:
        return self.each.clip(0) * slices / 2 + self.resets

    def phase_factors(self, bonds: Iterable[tuple[int, ...]]) -> Matrix:
        """By which the `phases` multiply the entries of a density matrix."""
        size, (turns, couplings) = len(self.phases), self.phases.T
        signs = 1 - 2 * (np.arange(2**size) >> np.arange(size)[:, None] & 1)
        angles = turns @ signs
        for a, b in bonds:
            angles += (couplings[a] + couplings[b]) / 2 * signs[a] * signs[b]
        return np.exp(-1j * np.subtract.outer(angles, angles))

    def extrapolated(self) -> Faults:
        """What extrapolation to zero noise leaves: folding does not amplify a reset's errors."""
        return Faults(*(np.zeros_like(each) for each in self))._replace(resets=self.resets)

    def by_kind(self, kinds: Indices, own: Indices) -> Faults:
        """For sites of these `own` kinds, the means over all sites of the same kind."""
        return Faults(*(np.array([x[kinds == kind].mean(axis=0) for kind in own]) for x in self))


def damaged(matrix: Matrix, rates: Reals, *, adjoint: bool = False) -> Matrix:
    """After each site's channel, or its adjoint."""
    across, along = np.exp(-rates[:, :2]).T
    raised = -np.expm1(-rates[:, 2])
    for site, (xy, z, lift) in enumerate(np.array([across, along, raised]).T.tolist()):
        parts = matrix.reshape(2 * (len(matrix) // 2 ** (site + 1), 2, 2**site))
        zero, one = parts[:, 0, :, :, 0], parts[:, 1, :, :, 1]
        mean, half = (zero + one) / 2, (zero - one) / 2
        mean, half = (mean + lift * half, z * half) if adjoint else (mean, z * half + lift * mean)
        parts = xy * parts
        parts[:, 0, :, :, 0], parts[:, 1, :, :, 1] = mean + half, mean - half
        matrix = parts.reshape(matrix.shape)
    return matrix
