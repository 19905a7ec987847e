"""Filters f(ν), which weigh a jump by its energy change ν, and the series that apply them.

Any operator A is a sum of parts A_ν, each of which raises βH by ν (Eq. (20) of the paper).
Reweighing A with a filter gives

    S^[f][A] = Σ f(ν)A_ν.

If f(−ν) = e^{ν/2}f(ν)*, this makes a Hermitian jump satisfy detailed balance (Theorem 8).
`glauber`, `metropolis` and `gaussian` are such filters. They weigh amplitudes, so a move is
accepted with probability |f(ν)|². A circuit applies a filter as a `Series` of evolution times,
which `fit_series` finds and `qgibbs.sampler.reweigh` turns into gates.
"""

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
