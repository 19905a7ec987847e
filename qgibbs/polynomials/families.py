"""The polynomials that QSVT algorithms keep asking for."""

import math
from functools import lru_cache
from typing import NoReturn

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy import fft
from scipy.special import erf, erfcinv

from qgibbs.errors import InputError, TooLargeError, quoted, require_finite, require_positive
from qgibbs.polynomials.chebyshev import Polynomial, approximate
from qgibbs.polynomials.fit import lowest, smallest_solution
from qgibbs.polynomials.laurent import (
    HEADROOM,
    MOST_DEGREE,
    SMALLEST_ERROR,
    require_degree,
    require_error,
)
from qgibbs.support.arrays import Reals
from qgibbs.support.scalars import native_arguments

_MOST_FITTED = 60  # terms


def sign_degree(gap: float, error: float) -> float:
    """About the degree of `sign`, without building it."""
    return 1 + math.log(1 / error) / gap if gap > 1e-300 else math.inf


@lru_cache(maxsize=64)
@native_arguments
def sign(*, gap: float, error: float) -> Polynomial:
    """An odd polynomial, below 1 in modulus, that is within `error` of sign(x) for |x| ≥ gap.

    Its derivative is the Dolph-Chebyshev window, which makes its degree nearly the lowest possible:
    about ln(1/error)/gap.

    >>> from qgibbs.polynomials import sign
    >>> p = sign(gap=0.2, error=1e-3)
    >>> print(p.degree, p([-0.5, 0, 0.2]).round(2) + 0)
    37 [-1.  0.  1.]
    """
    _require_fraction("gap", gap)
    require_error(error)
    require_degree(0.8 * sign_degree(gap, error))
    headroom = min(HEADROOM, error / 16)

    def attempt(half: int) -> Polynomial | None:
        x = _chebyshev_points(fft.next_fast_len(2 * half + 2))
        # T_half(1 − 2u) with u = (x² − gap²)/(1 − gap²), in a form that keeps its digits.
        angle = np.arcsin(np.sqrt((x - gap) * (x + gap) / (1 - gap**2) + 0j))
        if 2 * half * np.abs(angle.imag).max() > 600:
            return None
        slope = np.append(_interpolate(np.cos(2 * half * angle).real)[: 2 * half + 1 : 2], 0)
        slope[0] *= 2
        coefficients = np.zeros(2 * half + 2)
        coefficients[1::2] = -np.diff(slope) / (2 * np.arange(1, 2 * half + 2, 2))
        integral = Polynomial(coefficients / coefficients.sum())
        scale = (1 - 1.001 * headroom) / integral.peak
        values = scale * _sampled(integral, gap)[1]
        miss = float(1 - values.min() + 0.002 * np.ptp(values))  # it dips between the samples
        found = Polynomial(scale * integral.coefficients, miss, headroom=headroom)
        return found if miss <= error else None

    found = lowest(attempt, math.ceil(sign_degree(gap, error) / 2), MOST_DEGREE // 2 - 1)
    return found or _out_of_reach(error)


@native_arguments
def square_root(*, gap: float, error: float) -> Polynomial:
    """An even polynomial that is within `error` of √|x| for gap ≤ |x| ≤ 1.

    >>> from qgibbs.polynomials import square_root
    >>> p = square_root(gap=0.2, error=1e-3)
    >>> print(p([0.25, 0.81]).round(2))
    [0.5 0.9]
    """
    _require_fraction("gap", gap)
    require_error(error)

    def attempt(half: int) -> Polynomial | None:
        # Interpolate y^¼ on [gap², 1], and substitute y = x².
        y = gap**2 + (1 - gap**2) * (1 + _chebyshev_points(half + 1)) / 2
        in_y = np.polynomial.Chebyshev(_interpolate(y**0.25), domain=[gap**2, 1])
        even = Polynomial(_interpolate(in_y(_chebyshev_points(2 * half + 1) ** 2))).part(0)
        x, values = _sampled(even, gap)
        miss = 1.01 * float(np.abs(values - np.sqrt(x)).max())
        return Polynomial(even.coefficients, miss) if miss <= error else None

    require_degree(0.3 * sign_degree(gap, min(0.5, error / math.sqrt(gap))))
    most = min(MOST_DEGREE // 2, math.ceil(sign_degree(gap, error)))
    return lowest(attempt, 1, most) or _out_of_reach(error)


@native_arguments
def exponential(rate: float, *, error: float) -> Polynomial:
    """A polynomial that is within `error` of e^{rate·x}/e^{|rate|} on all of [−1, 1].

    The divisor keeps the function at most 1. The polynomial is neither even nor odd.

    >>> from qgibbs.polynomials import exponential
    >>> p = exponential(-2, error=1e-6)
    >>> print(p.degree, p([-1, 0, 1]).round(3))
    8 [1.    0.135 0.018]
    """
    require_finite("rate", rate)
    return approximate(lambda x: np.exp(rate * x - abs(rate)), error=error)


@native_arguments
def window(inner: float, outer: float, *, error: float) -> Polynomial:
    """An even polynomial that is within `error` of 1 for |x| ≤ inner and of 0 for |x| ≥ outer.

    >>> from qgibbs.polynomials import window
    >>> p = window(0.3, 0.7, error=1e-3)
    >>> print(p([0, 0.3, 0.5, 0.7]).round(2) + 0)
    [1.  1.  0.5 0. ]
    """
    _require_fraction("outer", outer)
    require_finite("inner", inner)
    if not 0 <= inner < outer:
        raise InputError(f"a window needs 0 ≤ inner < outer, not {inner} and {outer}")
    require_error(error)
    share = _half(error)
    series = approximate(lambda x: _box(x, inner, outer, share), error=share)
    return Polynomial(series.part(0).coefficients, series.error + share)


@lru_cache(maxsize=64)
@native_arguments
def linear(gain: float, *, margin: float, error: float) -> Polynomial:
    """An odd polynomial that is within `error` of gain·x wherever |gain·x| ≤ 1 − margin.

    Its modulus is at most 1 on all of [−1, 1], so that a circuit can apply it.
    `qgibbs.encodings.amplify_linearly` uses it to lower an alpha by the factor `gain`.

    >>> from qgibbs.polynomials import linear
    >>> p = linear(3, margin=0.4, error=1e-3)
    >>> print(p([-0.1, 0.2]).round(2))
    [-0.3  0.6]
    """
    require_positive("gain", gain)
    _require_fraction("margin", margin)
    require_error(error)
    if gain <= 1:
        return Polynomial(np.array([0, gain]))
    edge = (1 - margin) / gain

    def attempt(last: int) -> Polynomial | None:
        x = edge * np.cos(np.linspace(0, np.pi / 2, 16 * last + 32))
        found = smallest_solution(chebvander(x, 2 * last + 1)[:, 1::2], gain * x, error / 1.01)
        if found is None:
            return None
        fitted = Polynomial(np.kron(found[0], [0, 1]), 1.01 * found[1])
        return fitted if fitted.peak < 1 - HEADROOM else None

    if fitted := lowest(attempt, 1, _MOST_FITTED):
        return fitted
    share = _half(min(error, margin / 4))
    series = approximate(
        lambda x: gain * x * _box(x, edge, (1 - margin / 2) / gain, share), error=share
    )
    return Polynomial(series.part(1).coefficients, series.error + share)


def _half(error: float) -> float:
    if error < 2 * SMALLEST_ERROR:
        _out_of_reach(error)
    return error / 2


def _box(x: Reals, inner: float, outer: float, error: float) -> Reals:
    middle, width = (inner + outer) / 2, (outer - inner) / 2 / erfcinv(error)
    return (erf((middle + x) / width) + erf((middle - x) / width)) / 2


def _chebyshev_points(count: int) -> Reals:
    return np.cos(np.pi * (np.arange(count) + 0.5) / count)


def _interpolate(values: Reals) -> Reals:
    """Chebyshev coefficients, from the values at `_chebyshev_points`."""
    coefficients = fft.dct(values) / len(values)
    coefficients[0] /= 2
    return coefficients


def _sampled(polynomial: Polynomial, gap: float) -> tuple[Reals, Reals]:
    """Points that resolve it on [gap, 1], ends included, and its values there."""
    count = fft.next_fast_len(
        math.ceil(32 * (polynomial.degree + 4) / math.sqrt(1 - gap**2 + 1e-6))
    )
    x = _chebyshev_points(count)
    values = (fft.dct(polynomial.coefficients, type=3, n=count) + polynomial.coefficients[0]) / 2
    return np.append(x[x > gap], [gap, 1]), np.append(values[x > gap], polynomial([gap, 1]))


def _require_fraction(name: str, value: float) -> None:
    require_finite(name, value)
    if not 0 < value < 1:
        raise InputError(f"{name} must be between 0 and 1, not {quoted(value)}")


def _out_of_reach(error: float) -> NoReturn:
    raise TooLargeError(
        f"no polynomial of degree up to {MOST_DEGREE:,} reaches an error of {error:g} in double "
        "precision; allow a larger error or a larger gap"
    )
