"""Polynomials on the unit circle, which are the periodic functions of an angle."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from qgibbs.errors import InputError, TooLargeError, require_finite
from qgibbs.support.arrays import Matrix, Reals, in_double
from qgibbs.support.scalars import make_fields_native, native_arguments

MOST_DEGREE = 20_000
SMALLEST_ERROR = 1e-12
HEADROOM = 1e-4  # phases are ill-conditioned where a polynomial touches 1

Function = Callable[[Reals], NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Laurent:
    """A Fourier series Σₖ cₖ·e^{ikθ} for k from −degree to degree. Call it on θ to evaluate it.

    Attributes:
        coefficients: The complex cₖ in that order, so an odd number of them.
        error: A bound on its distance from the function that it approximates.

    >>> from qgibbs.polynomials import Laurent
    >>> cosine = Laurent([0.5, 0, 0.5])
    >>> print(cosine.degree, cosine([0, 1]).real.round(3))
    1 [1.   0.54]
    """

    coefficients: Matrix
    error: float = 0.0

    def __post_init__(self) -> None:
        make_fields_native(self)
        object.__setattr__(self, "coefficients", frozen_coefficients(self.coefficients))
        if len(self.coefficients) % 2 == 0:
            raise InputError(
                "a Laurent polynomial has an odd number of coefficients, from the power −d to d; "
                "pad it with a zero"
            )
        require_degree(self.degree)

    @property
    def degree(self) -> int:
        """The largest |k|."""
        return len(self.coefficients) // 2

    def __call__(self, theta: ArrayLike) -> Matrix:
        z = np.exp(1j * np.asarray(theta, dtype=float))
        return polyval(z, self.coefficients) * z**-self.degree

    @cached_property
    def peak(self) -> float:
        """The largest modulus on the circle, from a parabola through each sampled maximum."""
        sizes = np.abs(on_circle(self.coefficients, 32 * len(self.coefficients)))
        before, after = np.roll(sizes, 1), np.roll(sizes, -1)
        bend = 2 * sizes - before - after
        tops = (sizes >= before) & (sizes >= after) & (bend > 0)
        refined = sizes[tops] + (after - before)[tops] ** 2 / (8 * bend[tops])
        return float(refined.max(initial=sizes.max()))

    @property
    def steepness(self) -> float:
        """Σ|k·cₖ|, which bounds how fast it changes with θ, also as a function of an operator."""
        return float(np.abs(self.coefficients * self._powers).sum())

    @property
    def _powers(self) -> NDArray[np.int_]:
        return np.arange(-self.degree, self.degree + 1)

    @native_arguments
    def padded(self, degree: int) -> Matrix:
        """The coefficients from −degree to degree for a higher `degree`, filled up with zeros."""
        return np.pad(self.coefficients, degree - self.degree)

    @native_arguments
    def shifted(self, angle: float) -> "Laurent":
        """The function θ ↦ p(θ + angle)."""
        return Laurent(self.coefficients * np.exp(1j * angle * self._powers), self.error)


@native_arguments
def periodic(f: Function, *, error: float) -> Laurent:
    """The shortest Fourier series within `error` of a smooth function of θ with period 2π.

    The function must map a NumPy array to an array, and may be complex.

    >>> import numpy as np
    >>> from qgibbs.polynomials import periodic
    >>> p = periodic(lambda theta: np.cos(theta) ** 2, error=1e-9)
    >>> print(p.coefficients.real.round(6) + 0)
    [0.25 0.   0.5  0.   0.25]
    """
    require_error(error)
    # A narrow peak or a high frequency can hide from a coarse grid, but not from this one too.
    checks, offset = fft.next_fast_len(2 * MOST_DEGREE + 1), 1e-4 / math.sqrt(2)
    fine = 2 * np.pi * fft.fftfreq(checks) + offset
    wanted = sampled(f, fine)
    for points in (2**bits for bits in range(8, MOST_DEGREE.bit_length() + 4)):
        values = sampled(f, 2 * np.pi * fft.fftfreq(points))
        spectrum = fft.fft(values) / points
        sizes = np.abs(spectrum)
        sizes[sizes < 1e-16 * np.abs(values).max()] = 0  # the transform's own rounding
        by_degree = sizes[1 : points // 2] + sizes[: points // 2 : -1]
        tails = np.cumsum(by_degree[::-1])[::-1] + sizes[points // 2]
        degree = int((tails > error).sum())
        if degree > points // 4:
            continue
        series = Laurent(np.roll(spectrum, degree)[: 2 * degree + 1], float(tails[degree]))
        centred = np.pad(series.shifted(offset).coefficients, (0, checks - 2 * degree - 1))
        found = on_circle(np.roll(centred, -degree), checks)
        if np.abs(found - wanted).max() <= error + 1e-15 * points:
            return series
    raise TooLargeError(
        f"no polynomial of degree up to {MOST_DEGREE:,} comes within {error:g} of the function; "
        "make it smoother, or allow a larger error"
    )


def sampled(f: Function, points: Reals) -> NDArray[Any]:
    try:
        values = np.broadcast_to(in_double(f(points)), points.shape)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"the function to approximate must map an array to an array ({error}); write it "
            "with NumPy, or wrap it in numpy.vectorize"
        ) from None
    if not np.isfinite(values).all():
        raise InputError("the function to approximate must be finite on all of its domain")
    return values


def on_circle(coefficients: Matrix | Reals, points: int) -> Matrix:
    """Σₖ cₖzᵏ for k from 0, at `points` or a few more roots of unity."""
    return fft.ifft(coefficients, fft.next_fast_len(points), norm="forward")


def frozen_coefficients(values: ArrayLike) -> Matrix:
    try:
        coefficients = np.array(values, dtype=complex)
    except (TypeError, ValueError):
        raise InputError("a polynomial's coefficients must be a list of numbers") from None
    if coefficients.ndim != 1 or not np.isfinite(coefficients).all() or not len(coefficients):
        raise InputError("a polynomial's coefficients must be a list of finite numbers")
    coefficients.flags.writeable = False
    return coefficients


def require_error(error: float) -> None:
    require_finite("error", error)
    if not SMALLEST_ERROR <= error < 1:
        raise InputError(f"error must be from {SMALLEST_ERROR:g} to below 1, not {error:g}")


def require_degree(degree: float) -> None:
    if not degree <= MOST_DEGREE:
        raise TooLargeError(
            f"the polynomial needs a degree of about {degree:.3g}, and the limit is "
            f"{MOST_DEGREE:,}; allow a larger error or a gentler function"
        )
