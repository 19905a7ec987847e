"""The paper's truncated time integral for S (Theorem 5), with its sign corrected."""

import math

import numpy as np

from qgibbs.errors import InputError, require_positive
from qgibbs.filters.kernel import FORMS, MOST_EXPONENTIALS, KernelSeries, quadrature_error
from qgibbs.filters.series import Series
from qgibbs.filters.weights import Filter
from qgibbs.support.scalars import native_arguments

_FINEST, _LARGEST_NORM = 1e-13, 1e100
_OF_EXPONENTIALS = 0.005  # of epsilon; the cuts and the cells leave 0.02 of it


@native_arguments
def truncated_integral(f: Filter, *, norm: float, epsilon: float) -> Series:
    """The paper's own series for S, a discretised time integral (Theorem 5 and Eq. (50)):

        S[A] ≈ ∫ −i/sinh(2πt)·e^{iHt}Ae^{−iHt} dt over ε/(2‖H‖) ≤ |t| ≤ ln(4/ε)/(2π).

    The paper prints the opposite sign, which gives −S. `fit_series` needs far fewer times.

    A long series lists neither its times nor its coefficients until you read them. Its circuit
    draws the bits of a time one by one, in gates that grow as the cube of ln(‖H‖/ε).

    Args:
        f: `s`, `s_plus` or `s_minus`.
        norm: A bound on ‖H‖, where H includes β.
        epsilon: The error ε in operator norm, at most 1/3.

    Returns:
        A series whose alpha is at most ln(1 + 2‖H‖/(πε))/π for S, and ½ more for S⁺ and S⁻.

    >>> from qgibbs.filters import s_minus, truncated_integral
    >>> series = truncated_integral(s_minus, norm=2, epsilon=0.01)
    >>> series.nodes, round(series.alpha, 2)
    (2048, 2.04)
    >>> truncated_integral(s_minus, norm=1e6, epsilon=1e-6).nodes == 2**47
    True
    """
    series = kernel_integral(f, norm, epsilon)
    return listed(series) if series.mixture is None else series


def kernel_integral(f: Filter, norm: float, epsilon: float) -> KernelSeries:
    if f not in FORMS:
        raise InputError(
            "the truncated integral gives only S and S^±, so only the Glauber filter; "
            "use the fitted series for any other"
        )
    require_positive("norm", norm)
    require_positive("epsilon", epsilon)
    if epsilon > 1 / 3:
        raise InputError(f"the paper's Theorem 5 holds for epsilon up to 1/3, not {epsilon}")
    if epsilon < _FINEST or not norm < _LARGEST_NORM:
        raise InputError(
            f"floating point holds this series only for an epsilon from {_FINEST:g} and a norm "
            f"below {_LARGEST_NORM:g}; raise epsilon, or lower beta"
        )
    start, end = epsilon / (2 * norm), math.log(4 / epsilon) / (2 * math.pi)

    # Moving t to its cell's centre changes A(t) by at most ‖H‖·spacing, which must cost ε/2.
    alpha = max(1.0, math.log1p(2 * norm / (math.pi * epsilon)) / math.pi)
    half = 2 ** max(0, math.ceil(math.log2(2 * end * alpha * norm / epsilon)))
    counts = range(1, MOST_EXPONENTIALS + 1)
    enough = (x for x in counts if alpha * quadrature_error(x) <= _OF_EXPONENTIALS * epsilon)
    return KernelSeries(f, end / half, 2 * half, start, next(enough, MOST_EXPONENTIALS))


def listed(series: KernelSeries) -> Series:
    """With every cell's own integral, as those who fit on a probe need it."""
    cells = series.cells(np.arange(half := series.nodes // 2))
    coefficients = -1j * series.sign * np.concatenate([-cells[::-1], cells])
    coefficients[half - 1 : half + 1] += series.constant / 2  # the grid has no t = 0
    if not coefficients.any():
        raise InputError("at this norm S is within epsilon of zero; ask for a smaller epsilon")
    return Series(series.target, series.spacing, coefficients)
