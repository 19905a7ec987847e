"""Real polynomials on [−1, 1]."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebval
from numpy.typing import ArrayLike

from qgibbs.errors import InputError
from qgibbs.polynomials.laurent import (
    HEADROOM,
    Function,
    Laurent,
    frozen_coefficients,
    periodic,
    require_degree,
    sampled,
)
from qgibbs.support.arrays import Matrix, Reals, real_if_close
from qgibbs.support.scalars import make_fields_native, native_arguments


@dataclass(frozen=True, eq=False)
class Polynomial:
    """A real polynomial Σₖ cₖ·Tₖ(x) in Chebyshev's basis. Call it to evaluate it.

    Attributes:
        coefficients: The real cₖ, from k = 0. An imaginary part that is only rounding is dropped.
        error: A bound on its distance from the function that it approximates, on that function's
            domain.
        headroom: How far below 1 its modulus is kept in a circuit, because the circuit's phases are
            ill-conditioned where a polynomial touches 1.

    >>> from qgibbs.polynomials import Polynomial
    >>> p = Polynomial([0.5, 0, 0.5])  # x²
    >>> print(p.degree, p.parity, p([0.5, 1]).round(6))
    2 0 [0.25 1.  ]
    """

    coefficients: Reals
    error: float = 0.0
    headroom: float = field(default=HEADROOM, kw_only=True)

    def __post_init__(self) -> None:
        make_fields_native(self)
        coefficients = frozen_coefficients(self.coefficients)
        if not _is_real(coefficients):
            raise InputError("a Polynomial is real; transform by its two parts and add them")
        last = np.flatnonzero(coefficients.real).max(initial=0)
        object.__setattr__(self, "coefficients", coefficients.real[: last + 1])
        require_degree(self.degree)

    @property
    def degree(self) -> int:
        """The highest k whose coefficient is not zero."""
        return len(self.coefficients) - 1

    @property
    def parity(self) -> int | None:
        """0 if it is even, 1 if it is odd, else None."""
        return None if self.coefficients[1 - self.degree % 2 :: 2].any() else self.degree % 2

    def __call__(self, x: ArrayLike) -> Reals:
        x = np.asarray(x, dtype=float)
        if np.abs(x).max(initial=0) > 1 + 1e-9:
            return chebval(x, self.coefficients)
        angles = np.arccos(np.clip(x, -1, 1))
        (powers,) = np.nonzero(self.coefficients)
        blocks = np.array_split(powers, 1 + angles.size * len(powers) // 2**20)  # to bound memory
        terms = (np.cos(np.multiply.outer(angles, k)) @ self.coefficients[k] for k in blocks)
        return np.asarray(sum(terms))

    @cached_property
    def peak(self) -> float:
        """The largest modulus on [−1, 1]."""
        return self.on_circle().peak

    def on_circle(self) -> Laurent:
        """The function θ ↦ p(cos θ), as a `Laurent`."""
        constant, *others = self.coefficients
        halves = np.array(others) / 2
        return Laurent(np.concatenate([halves[::-1], [constant], halves]), self.error)

    def part(self, parity: int) -> "Polynomial":
        """The even part if `parity` is 0, and the odd part if it is 1."""
        kept = np.arange(self.degree + 1) % 2 == parity
        return Polynomial(self.coefficients * kept, self.error, headroom=self.headroom)


@native_arguments
def approximate(f: Function, *, error: float) -> Polynomial:
    """The shortest Chebyshev series within `error` of a smooth real function on [−1, 1].

    The function must map a NumPy array to an array. If it is even or odd, the polynomial is exactly
    so.

    >>> import numpy as np
    >>> from qgibbs.polynomials import approximate
    >>> p = approximate(np.sin, error=1e-6)
    >>> p.degree, p.parity, round(float(p(0.5)), 4)
    (7, 1, 0.4794)
    """

    def real(x: Reals) -> Reals:
        if not _is_real(values := sampled(f, x)):
            raise InputError("the function must be real; approximate its two parts one by one")
        return values.real

    x = np.cos(np.linspace(0, np.pi, 200))
    right, left = real(x), real(-x)
    series = periodic(lambda theta: real(np.cos(theta)), error=error)
    constant, *others = series.coefficients[series.degree :].real
    whole = Polynomial(np.array([constant, *(2 * np.array(others))]), series.error)
    for parity in (0, 1):
        stray = np.abs(whole.part(1 - parity).coefficients).sum()
        if stray < 1e-13 and np.allclose(left, (-1) ** parity * right, rtol=0, atol=1e-14):
            return whole.part(parity)
    return whole


def _is_real(values: Matrix) -> bool:
    """Up to rounding, whatever their dtype."""
    return np.isrealobj(real_if_close(values))
