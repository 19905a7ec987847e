"""What the scores of a chain amount to once it has settled, from the matrices of its steps.

A sweep Φ gives each observable a *reading*, which is the weighted sum of its steps' scores. The
mean of N readings has the variance (C₀ + 2ΣₖCₖ)/N, where Cₖ is the covariance of two readings that
are k sweeps apart. Sums over k are solutions of linear equations in I − Φ.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from qgibbs.sampler.sweep import KrausMap, swept
from qgibbs.support.arrays import Matrix, Reals, dagger
from qgibbs.support.deadline import check_time

_LONGEST_MEMORY = 1e8  # sweeps; what is conserved counts as if it lasted so long
_MOST_SWEEPS = 80  # that one solution may apply
_OF_THE_STATE, _OF_A_VARIANCE = 1e-4, 3e-3  # their relative errors


class Stationary(NamedTuple):
    """Of each observable.

    Attributes:
        means: Of a reading.
        variances: C₀ + 2ΣCₖ, which is N times the variance of the mean of N readings.
        memories: 2ΣkCₖ over that, in sweeps. Means of b readings lack the share memory/b of it.
        leak: The probability that a sweep leaves its blocks, which those figures leave out.
    """

    means: Reals
    variances: Reals
    memories: Reals
    leak: float


def stationary(
    steps: Sequence[KrausMap], scores: Sequence[Sequence[float]], weights: Reals, near: Matrix
) -> Stationary:
    """`weights` are those of the steps that have scores. The fixed point lies `near` that state."""
    sweep = _Sweep(steps, scores, len(near))
    state = near + sweep.summed(sweep(near) - near, _OF_THE_STATE)
    leak = 1 - swept(state, steps, "sweep").trace().real
    means, spreads, shifts = sweep.measured(state)
    rows = []
    for own in weights:
        within, after = sweep.read(np.zeros_like(state), own, shifts)
        later = sweep.summed(after, _OF_A_VARIANCE)
        lasting, _ = sweep.read(later, own)
        longer, _ = sweep.read(sweep.summed(later, _OF_A_VARIANCE), own)
        variance = max(0.0, own**2 @ spreads + 2 * (within + lasting))
        rows.append((own @ means, variance, 2 * abs(longer) / (variance or 1.0)))
    found, variances, memories = np.transpose(rows)
    return Stationary(found, variances, memories, max(0.0, float(leak)))


class _Sweep:
    """Its steps are made to preserve the trace, which leaves out what they leak."""

    def __init__(
        self, steps: Sequence[KrausMap], scores: Sequence[Sequence[float]], dimension: int
    ) -> None:
        self._steps, self._scores = [without_leak(each, dimension) for each in steps], scores

    def __call__(self, state: Matrix) -> Matrix:
        for kraus in self._steps:
            state = _branches(kraus, state).sum(axis=0)
        return state

    def summed(self, difference: Matrix, error: float) -> Matrix:
        """Σₖ Φᵏ of a traceless matrix, from k = 0."""

        def undone(flat: Matrix) -> Matrix:
            return (1 + 1 / _LONGEST_MEMORY) * flat - self(flat.reshape(difference.shape)).ravel()

        operator = LinearOperator((difference.size,) * 2, undone, dtype=complex)
        found, _ = gmres(
            operator, difference.ravel(), rtol=error, atol=1e-13, restart=_MOST_SWEEPS, maxiter=1
        )
        return np.reshape(found, difference.shape)

    def measured(self, state: Matrix) -> tuple[Reals, Reals, list[Matrix]]:
        """For each score: its mean, its variance, and its covariance with the state after it."""
        means, spreads, shifts = [], [], []
        for kraus, scores in zip(self._steps, self._scores, strict=True):
            state = (branches := _branches(kraus, state)).sum(axis=0)
            if scores:
                chances = branches.trace(axis1=1, axis2=2).real
                means.append(chances @ scores)
                spreads.append(chances @ (scores - means[-1]) ** 2)
                shifts.append(np.tensordot(scores - means[-1], branches, 1))
        return np.array(means), np.array(spreads), shifts

    def read(
        self, difference: Matrix, weights: Reals, shifts: Sequence[Matrix] = ()
    ) -> tuple[float, Matrix]:
        """The mean reading, and the matrix after the sweep. Each score adds its shift to that."""
        total, count = 0.0, 0
        for kraus, scores in zip(self._steps, self._scores, strict=True):
            difference = (branches := _branches(kraus, difference)).sum(axis=0)
            if scores:
                total += weights[count] * (branches.trace(axis1=1, axis2=2).real @ scores)
                difference = difference + (weights[count] * shifts[count] if shifts else 0)
                count += 1
        return total, difference


def without_leak(step: KrausMap, dimension: int) -> Matrix:
    """Its operators on the whole space, times the inverse root of ΣK†K."""
    levels, vectors = np.linalg.eigh((dagger(step.kraus) @ step.kraus).sum(axis=0))
    kraus = step.kraus @ (vectors * levels.clip(1e-12) ** -0.5 @ dagger(vectors))
    is_whole = kraus.shape[1] == dimension
    return kraus if is_whole else replace(step, kraus=kraus).on(dimension.bit_length() - 1)


def _branches(kraus: Matrix, state: Matrix) -> Matrix:
    check_time()
    return kraus @ state @ dagger(kraus)
