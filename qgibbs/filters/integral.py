"""The paper's truncated time integral for S (Theorem 5), with its sign corrected."""

import math

import numpy as np

from qgibbs.errors import InputError, TooLargeError, require_positive
from qgibbs.filters.series import Series
from qgibbs.filters.weights import Filter, s, s_minus, s_plus
from qgibbs.support.scalars import native_arguments

_MOST_CELLS = 2**18


@native_arguments
def truncated_integral(f: Filter, *, norm: float, epsilon: float) -> Series:
    """The paper's own series for S, a discretised time integral (Theorem 5 and Eq. (50)):

        S[A] ≈ ∫ −i/sinh(2πt)·e^{iHt}Ae^{−iHt} dt over ε/(2‖H‖) ≤ |t| ≤ ln(4/ε)/(2π).

    The paper prints the opposite sign, which gives −S. `fit_series` needs far fewer times.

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
    """
    forms = {s: (0.0, 1), s_plus: (0.5, 1), s_minus: (0.5, -1)}
    if f not in forms:
        raise InputError(
            "the truncated integral gives only S and S^±, so only the Glauber filter; "
            "use the fitted series for any other"
        )
    require_positive("norm", norm)
    require_positive("epsilon", epsilon)
    start, end = epsilon / (2 * norm), math.log(4 / epsilon) / (2 * math.pi)
    if epsilon > 1 / 3:
        raise InputError(f"the paper's Theorem 5 holds for epsilon up to 1/3, not {epsilon}")

    # Moving t to its cell's centre changes A(t) by at most ‖H‖·spacing, which must cost ε/2.
    alpha = math.log1p(2 * norm / (math.pi * epsilon)) / math.pi
    needed = 2 * end * 2 * max(alpha, 1.0) * norm / epsilon
    if needed > _MOST_CELLS:
        raise TooLargeError(
            f"the truncated integral needs {needed:.3g} nodes at this accuracy, and "
            f"{_MOST_CELLS:,} is the most; use the fitted series"
        )
    half = 2 ** max(0, math.ceil(math.log2(needed / 2)))
    edges = np.maximum(np.linspace(0, end, half + 1), start)
    cells = np.diff(np.log(np.tanh(np.pi * edges))) / (2 * np.pi)  # ∫ dt/sinh(2πt), exactly

    constant, sign = forms[f]
    coefficients = -1j * sign * np.concatenate([-cells[::-1], cells])
    coefficients[half - 1 : half + 1] += constant / 2  # the grid has no t = 0
    if not coefficients.any():
        raise InputError(f"at this norm S is within {epsilon} of zero; ask for a smaller epsilon")
    return Series(f, end / half, coefficients)
