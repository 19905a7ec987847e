"""The polynomials that signal processing applies, each built to a requested error.

>>> from qgibbs.polynomials import sign
>>> step = sign(gap=0.2, error=1e-3)
>>> step.degree, step([-0.5, 0, 0.2]).round(2) + 0
(37, array([-1.,  0.,  1.]))
"""

from qgibbs.polynomials.chebyshev import Polynomial, approximate
from qgibbs.polynomials.families import exponential, linear, sign, square_root, window
from qgibbs.polynomials.laurent import Laurent, periodic

__all__ = [
    "Laurent",
    "Polynomial",
    "approximate",
    "exponential",
    "linear",
    "periodic",
    "sign",
    "square_root",
    "window",
]
