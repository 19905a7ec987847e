"""From a job's counts to expectation values, with the readout's errors undone if asked."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.arrays import Reals
from qgibbs.execution.measurement import CountsByBasis, bit_table, estimate
from qgibbs.execution.result import Estimate

_RESAMPLES = 32
_LEAST_CONTRAST = 0.2


def flip_rates(calibration: Sequence[Mapping[str, int]]) -> Reals | None:
    """How often each bit is misread when it is 0 (first row) and 1. None if one tells nothing."""
    zeros, ones = (
        np.average(bit_table(each), axis=0, weights=list(each.values())) for each in calibration
    )
    return None if (ones - zeros).min() < _LEAST_CONTRAST else np.array([zeros, 1 - ones])


def mitigated(
    observable: SparsePauliOp, counts: CountsByBasis, flips: Reals, shots: int
) -> Estimate:
    """Qubits are taken to be misread independently. The error includes the calibration's own."""
    value, error = estimate(observable, [counts], _eigenvalues(flips))
    redrawn = np.random.default_rng(0).binomial(shots, flips, (_RESAMPLES, *flips.shape)) / shots
    scatter = [estimate(observable, [counts], _eigenvalues(each)).value for each in redrawn]
    return Estimate(value, math.hypot(error, np.std(scatter, ddof=1)))


def _eigenvalues(flips: Reals) -> Reals:
    """What to count for a read 0 and a read 1, so that the mean is that of the true ±1."""
    up, down = flips
    return (np.array([[1], [-1]]) - (down - up)) / np.maximum(1 - up - down, _LEAST_CONTRAST / 2)
