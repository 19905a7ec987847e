"""A device's noise as tuning sees it: a small channel on each site, before and after a cycle."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qgibbs.arrays import Indices, Matrix, Reals


class Faults(NamedTuple):
    """A row for each site: the rates at which X and Y decay, Z decays, and Z is raised.

    Attributes:
        between: Of what happens once a cycle, above all the wait for the reset before it.
        each: Of what every slice adds. Half is taken to happen before the cycle, and half after.
        misread: For each site, the chance that it is read wrongly, unless that is mitigated.
    """

    between: Reals
    each: Reals
    misread: Reals

    def before(self, slices: int) -> Reals:
        return (self.between + self.after(slices)).clip(0)

    def after(self, slices: int) -> Reals:
        return self.each.clip(0) * slices / 2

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
