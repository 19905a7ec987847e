"""A filter as a sum over equally spaced times."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray
from scipy.fft import dct

from qgibbs.errors import InputError, require_integer, require_positive
from qgibbs.filters.weights import Filter, evaluate
from qgibbs.support.arrays import Matrix, Reals, in_double
from qgibbs.support.scalars import make_fields_native, native_arguments


def time_grid(spacing: float, nodes: int) -> Reals:
    """tⱼ = spacing·(j − (nodes − 1)/2): each bit of j picks the direction of one stretch."""
    require_grid(spacing, nodes)
    return spacing * (np.arange(nodes) - (nodes - 1) / 2)


def require_grid(spacing: float, nodes: int) -> None:
    require_positive("the spacing of a time grid", spacing)
    require_integer("nodes", nodes, least=1)
    if nodes & (nodes - 1):
        raise InputError(f"a time register holds a power of two of nodes, not {nodes}")


@dataclass(frozen=True, eq=False)
class Series:
    """An approximation Σⱼ cⱼ·e^{iνtⱼ} of a filter f(ν), from equally spaced times tⱼ.

    Since e^{iHt}A_ν·e^{−iHt} = e^{iνt}A_ν, the sum Σⱼ cⱼ·e^{iHtⱼ}Ae^{−iHtⱼ} then approximates
    S^[f][A]. Call a series on an array of energy changes to evaluate it.

    Attributes:
        target: The filter f.
        spacing: The distance between neighbouring times, which are centred on 0.
        coefficients: The cⱼ, from the earliest time on. Their number must be a power of two.

    >>> from qgibbs.filters import Series, glauber
    >>> series = Series(glauber, spacing=0.5, coefficients=[0.25 - 0.25j, 0.25 + 0.25j])
    >>> print(series.times, series([-1, 0, 1]).real.round(2), glauber([-1, 0, 1]).round(2))
    [-0.25  0.25] [0.61 0.5  0.36] [0.62 0.5  0.38]
    """

    target: Filter
    spacing: float
    coefficients: Matrix

    def __post_init__(self) -> None:
        make_fields_native(self)
        coefficients = np.array(self.coefficients, dtype=complex)
        coefficients.flags.writeable = False
        object.__setattr__(self, "coefficients", coefficients)
        require_grid(self.spacing, self.nodes)
        require_positive("the sum of a series' |coefficients|", self.alpha)

    @property
    def nodes(self) -> int:
        """The number of times."""
        return len(self.coefficients)

    @cached_property
    def times(self) -> Reals:
        """The times tⱼ = spacing·(j − (nodes − 1)/2)."""
        return time_grid(self.spacing, self.nodes)

    @cached_property
    def alpha(self) -> float:
        """Σ|cⱼ|, the factor by which applying the series raises an encoding's alpha."""
        return float(np.abs(self.coefficients).sum())

    @cached_property
    def _moment(self) -> float:
        """Σ|cⱼ·tⱼ|, by which an error that grows with the time of an evolution is multiplied."""
        return float(np.abs(self.coefficients * self.times).sum())

    def __call__(self, nu: Reals) -> NDArray[np.complex128]:
        nu = in_double(nu)
        shift = np.exp(1j * self.times[0] * nu)
        return shift * polyval(np.exp(1j * self.spacing * nu), self.coefficients)

    @native_arguments
    def error(self, width: float) -> float:
        """A bound on ‖S^[series][A] − S^[target][A]‖/‖A‖ for any βH whose spectrum has this width.

        The largest difference from the filter would not bound that operator norm. So the difference
        on |ν| ≤ width is expanded in cosines, each of which is a mean of two evolutions of A, and
        the bound is the sum of the moduli of their coefficients.
        """
        return _operator_error(self, width)


@lru_cache(maxsize=64)
def _operator_error(series: Series, width: float) -> float:
    points = min(2**20, 4096 + 16 * math.ceil(width * max(1.0, series.times[-1])))
    nu = np.linspace(-width, width, points + 1)
    sizes = np.abs(dct(series(nu) - evaluate(series.target, nu), type=1)) / points
    # The coefficients fall as 1/k², so those beyond the grid sum to no more than its upper half.
    return float(sizes.sum() - sizes[0] / 2 + 2 * sizes[points // 2 :].sum())
