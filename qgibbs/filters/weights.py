"""Functions f that define S^[f][A] = Σ f(ν)A_ν. The energy change ν is in units of 1/beta."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from qgibbs.errors import InputError, require_positive
from qgibbs.support.arrays import Reals, in_double
from qgibbs.support.scalars import native_arguments

Filter = Callable[[Reals], NDArray[Any]]


def s(nu: Reals) -> Reals:
    """½tanh(ν/4), the filter of the paper's map S (Eq. (25)).

    It accepts no jumps itself. It gives the coherent term of a Lindbladian.

    >>> from qgibbs import filters
    >>> print(filters.s([-4, 0, 4]).round(3))
    [-0.381  0.     0.381]
    """
    return np.tanh(in_double(nu) / 4) / 2


def s_plus(nu: Reals) -> Reals:
    """1/(1 + e^{−ν/2}), the filter of S⁺ = ½ + S (Eq. (25)), for which S⁺[A†] = S⁻[A]†.

    >>> from qgibbs import filters
    >>> print(filters.s_plus([-4, 0, 4]).round(3))
    [0.119 0.5   0.881]
    """
    return expit(in_double(nu) / 2)


def s_minus(nu: Reals) -> Reals:
    """1/(1 + e^{ν/2}), the filter of S⁻ = ½ − S (Eq. (25)).

    This is the default filter for accepting a jump. `glauber` and `s_minus` are the same function.

    >>> from qgibbs import filters
    >>> print(filters.glauber([-4, 0, 4]).round(3))
    [0.881 0.5   0.119]
    """
    return expit(-in_double(nu) / 2)


glauber = s_minus


def s_c(nu: Reals) -> Reals:
    """1/(2cosh(ν/4)), the weight of S_c = ρ^{−1/4}·S⁻·ρ^{1/4} (Eq. (73))."""
    return np.sqrt(s_plus(nu) * s_minus(nu))


def metropolis(nu: Reals) -> Reals:
    """min(1, e^{−ν/2}), the square root of Metropolis' acceptance probability.

    It accepts more than `glauber` does, but its kink at ν = 0 takes a longer series to fit.

    >>> from qgibbs import filters
    >>> print((filters.metropolis([-1, 0, 1]) ** 2).round(3))
    [1.    1.    0.368]
    """
    return np.exp(-np.maximum(in_double(nu), 0) / 2)


@native_arguments
def gaussian(sigma: float) -> Filter:
    """Return the filter exp(−(ν + σ²/2)²/4σ²), whose width σ is `sigma`.

    It allows only energy changes within a few σ of −σ²/2.

    >>> from qgibbs import filters
    >>> print(filters.gaussian(sigma=2)([-10, -2, 0, 2]).round(3))
    [0.018 1.    0.779 0.368]
    """
    require_positive("sigma", sigma)
    return Gaussian(sigma)


@dataclass(frozen=True)
class Gaussian:
    sigma: float

    def __call__(self, nu: Reals) -> Reals:
        return np.exp(-((in_double(nu) / (2 * self.sigma) + self.sigma / 4) ** 2))


def evaluate(f: Filter, nu: Reals) -> NDArray[np.complex128]:
    """f at every ν, also for a function that takes one number at a time."""
    with np.errstate(all="ignore"):  # an overflow on the way to 0 is harmless; NaN is caught below
        try:
            values = np.broadcast_to(np.asarray(f(nu), dtype=complex), nu.shape)
        except (TypeError, ValueError):
            try:
                values = np.vectorize(f, otypes=[complex])(nu)
            except (TypeError, ValueError, ArithmeticError) as error:
                raise InputError(f"the filter must map a real ν to a number: {error}") from error
    if not np.isfinite(values).all():
        where = nu[~np.isfinite(values)][0]
        raise InputError(f"the filter is not finite at ν = {where:.4g}; it must be bounded")
    return values


def imbalance(f: Filter, nu: Reals) -> Reals:
    """How far f is from the symmetry f(−ν) = e^{ν/2}f(ν)*, scaled so that nothing overflows."""
    return np.abs(evaluate(f, -nu) * s_minus(nu) - evaluate(f, nu).conj() * s_plus(nu))


def require_balanced(f: Filter, bandwidth: float) -> None:
    """Refuse a filter that breaks the symmetry of Theorem 8 for |ν| ≤ bandwidth."""
    nu = np.linspace(-bandwidth, bandwidth, 2001)
    peak, defect = np.abs(evaluate(f, nu)).max(), imbalance(f, nu)
    if peak < 1e-9:
        raise InputError(
            f"the filter vanishes for every energy change |ν| ≤ {bandwidth:.4g}, so no jump is "
            "accepted; for the Gaussian filter, lower sigma"
        )
    if defect.max() > 1e-9 * peak:
        raise InputError(
            "the filter breaks detailed balance: f(-ν) = exp(ν/2)·conj(f(ν)) fails at "
            f"ν = {abs(nu[defect.argmax()]):.4g}. It weighs amplitudes, so take the square root "
            "of an acceptance probability, or exp(-ν/4) times any real even function"
        )
