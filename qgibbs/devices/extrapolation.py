"""Zero-noise extrapolation: from estimates at several multiples of the noise to none.

Faults compete with the chain's own repairs, so a bias grows as λ/(1 + xλ) with the factor λ, where
x is the ratio of faults to repairs. Each observable is extrapolated along the polynomial in that
variable which passes through its values. The result hardly depends on x, since the polynomial's
curvature makes up for an error in it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qgibbs.devices.forecast import Forecast, total_seconds
from qgibbs.devices.native import Payload
from qgibbs.execution.estimate import Estimate
from qgibbs.support.arrays import Reals

FACTORS = (1, 3, 7)  # with 5 for 7 the bias is a quarter less, and takes half as many shots again
_LARGEST_RATIO = 0.5  # of faults to repairs; beyond it the weights grow and the bias barely falls
_CLEAR_SIGNAL = 10  # error bars by which the energy must stand out, to tell that ratio


@dataclass(frozen=True)
class Extrapolation:
    """What zero-noise extrapolation costs, and the values from which it starts.

    The costs are against the same job with readout mitigation alone.

    Attributes:
        factors: The multiples of the noise at which the chain runs.
        extra_qpu_seconds: A forecast.
        error_growth: The energy's error bar over that at the factor 1. It is a forecast until the
            job is done.
        energies: One for each factor, once the job is done. Likewise the `observables`.
    """

    factors: tuple[int, ...]
    extra_circuits: int
    extra_shots: int
    extra_qpu_seconds: float
    error_growth: float
    energies: tuple[Estimate, ...] = ()
    observables: Mapping[str, tuple[Estimate, ...]] = field(default_factory=dict)

    @property
    def shot_factor(self) -> float:
        """How many times as many shots of the chain the same error bar takes."""
        return len(self.factors) * self.error_growth**2


def costs(payload: Payload, forecast: Forecast, shots: int, pause: float) -> dict[str, Any]:
    """The fields of an `Extrapolation` that are known before the job runs."""
    plain = payload._replace(factors=(1,))
    circuits = payload.num_circuits - plain.num_circuits
    return {
        "factors": list(payload.factors),
        "extra_circuits": circuits,
        "extra_shots": circuits * int(shots),
        "extra_qpu_seconds": forecast.qpu_seconds - total_seconds(plain, shots, pause),
        "error_growth": math.hypot(*weights(payload.factors, forecast_ratio(forecast))),
    }


def weights(factors: Sequence[int], ratio: float) -> Reals:
    """Of the values at the factors, in the value at none."""
    nodes = np.divide(factors, 1 + np.clip(ratio, 0, _LARGEST_RATIO) * np.array(factors))
    return np.linalg.inv(np.vander(nodes, increasing=True))[0]


def forecast_ratio(forecast: Forecast) -> float:
    return forecast.noise_share / max(1 - forecast.noise_share, 1e-9)


def measured_ratio(
    factors: Sequence[int], energies: Sequence[Estimate], mixed: float
) -> float | None:
    """From how the energy decays towards `mixed`, the maximally mixed state's, if that is clear."""
    low, high, *_ = factors
    first, second = (each.value - mixed for each in energies[:2])
    if abs(first) <= _CLEAR_SIGNAL * energies[0].error:
        return None
    left = second / first  # (1 + x·low) / (1 + x·high)
    return (1 - left) / (left * high - low) if left * high > low else math.inf
