"""Weight functions f(ν) of the energy change, and the time series that apply them."""

from qgibbs.filters.fit import fit_series
from qgibbs.filters.integral import truncated_integral
from qgibbs.filters.series import Series
from qgibbs.filters.weights import gaussian, glauber, metropolis, s, s_minus, s_plus

__all__ = [
    "Series",
    "fit_series",
    "gaussian",
    "glauber",
    "metropolis",
    "s",
    "s_minus",
    "s_plus",
    "truncated_integral",
]
