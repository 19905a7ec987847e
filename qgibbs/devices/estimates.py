"""From a job's counts to expectation values, with the readout's errors undone if asked."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.execution.estimate import Estimate
from qgibbs.execution.measurement import CountsByBasis, bit_table, by_basis, estimate, moments
from qgibbs.support.arrays import Reals

_RESAMPLES = 32
_LEAST_CONTRAST = 0.2


def flip_rates(calibration: Sequence[Mapping[str, int]]) -> Reals | None:
    """How often each bit is misread when it is 0 (first row) and 1. None if one tells nothing."""
    zeros, ones = (
        np.average(bit_table(each), axis=0, weights=list(each.values())) for each in calibration
    )
    return None if (ones - zeros).min() < _LEAST_CONTRAST else np.array([zeros, 1 - ones])


class Samples:
    """An observable in independent runs that share one calibration of the readout, or none.

    Qubits are taken to be misread independently. Errors include the calibration's own.
    """

    def __init__(
        self,
        observable: SparsePauliOp,
        runs: Sequence[CountsByBasis],
        flips: Reals | None,
        shots: int,
    ) -> None:
        signs = _eigenvalues(np.zeros((2, 1)) if flips is None else flips)
        self._values, self._errors = np.transpose([estimate(observable, [x], signs) for x in runs])
        if flips is None:
            self._redrawn = np.zeros((2, len(runs)))
            return
        drawn = np.random.default_rng(0).binomial(shots, flips, (_RESAMPLES, *flips.shape)) / shots
        terms, redrawn = by_basis(observable, runs[0]), map(_eigenvalues, drawn)
        self._redrawn = np.array([[moments(terms, run, x)[0] for run in runs] for x in redrawn])

    @property
    def each(self) -> tuple[Estimate, ...]:
        return tuple(map(self.combined, np.eye(len(self._values))))

    def combined(self, weights: Reals) -> Estimate:
        """The weighted sum over the runs. An error of the calibration moves them all together."""
        error = math.hypot(*self._errors * weights, np.std(self._redrawn @ weights, ddof=1))
        return Estimate(float(self._values @ weights), error)


def _eigenvalues(flips: Reals) -> Reals:
    """What to count for a read 0 and a read 1, so that the mean is that of the true ±1."""
    up, down = flips
    return (np.array([[1], [-1]]) - (down - up)) / np.maximum(1 - up - down, _LEAST_CONTRAST / 2)
