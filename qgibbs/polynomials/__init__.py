"""The polynomials that signal processing applies, each built to a requested error.

A `Polynomial` is a real function on [−1, 1], which `qgibbs.encodings.qsvt` applies to the singular
values of a block-encoding. A `Laurent` is a function of an angle, which `qgibbs.encodings.gqsp`
applies to the eigenphases of a unitary.

Each function's `error` bounds the largest deviation on the stated domain, and the result's own
`error` is no larger. What an encoding brings along comes on top when the polynomial is applied to
it. Errors can be as small as 1e-12. A request that needs a degree above 20,000 raises
`qgibbs.TooLargeError`.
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
