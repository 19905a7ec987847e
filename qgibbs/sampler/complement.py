"""√(I − D) by QSVT on L. It completes L to a channel, but not to a balanced one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from qgibbs.encodings import BlockEncoding
from qgibbs.encodings.amplification import Amplified, amplifiable_alpha, amplification_rounds
from qgibbs.encodings.base import split_qubits
from qgibbs.encodings.qsvt import Qsvt, alternating_phases
from qgibbs.encodings.stack import Stack
from qgibbs.gates.routine import Routine
from qgibbs.gates.synthesis import prepare
from qgibbs.polynomials import Polynomial
from qgibbs.polynomials.fit import lowest, ridge_solutions

MOST_DEGREE = 200  # enough for an error of 1e-10 at ‖D‖ = 0.99
_PEAK = 1.05  # of a root, which starts a little above 1 if its degree is low
ROOT_ALPHA = 1.06  # above that peak, as it is found on a grid and phases need headroom


@lru_cache(maxsize=1024)
def root_polynomial(
    alpha: float, decay: float, degree: int, shares: tuple[float, ...] = ()
) -> Polynomial:
    """Even, and takes the singular values of L/alpha to those of √(I − D), if ‖D‖ ≤ decay.

    Args:
        shares: How often D has each of some equally spaced values from 0 to `decay`. The fit is
            best where they are large. By default its largest error is about the least possible.
    """
    x = min(1.0, math.sqrt(decay) / alpha) * np.cos(np.linspace(0, np.pi / 2, 8 * degree + 32))
    values = (alpha * x) ** 2
    basis, wanted, roots = chebvander(x, degree)[:, ::2], np.sqrt(1 - values), np.ones(len(x))
    if shares:
        density = np.interp(values, np.linspace(0, decay, len(shares)), shares)
        roots = wanted * np.sqrt(density * np.abs(np.gradient(values / decay)))
    solutions = ridge_solutions(basis * roots[:, None], wanted * roots)
    everywhere = chebvander(np.cos(np.linspace(0, np.pi / 2, len(x))), degree)[:, ::2]
    best = solutions[np.abs(solutions @ everywhere.T).max(axis=1) <= _PEAK][-1]
    return Polynomial(np.kron(best, [1, 0]), 1.01 * float(np.abs(basis @ best - wanted).max()))


def least_degree(is_enough: Callable[[int], bool]) -> int | None:
    """Of a root, if there is one within the limit."""
    return lowest(lambda k: 2 * k + 2 if is_enough(2 * k + 2) else None, 0, MOST_DEGREE // 2 - 1)


def completion_rounds(alpha: float) -> int:
    """Of the amplification in `completed`, for an L with this alpha."""
    return amplification_rounds(math.hypot(alpha, ROOT_ALPHA))


def completed(accept: BlockEncoding, polynomial: Polynomial) -> BlockEncoding:
    """|0> ⊗ L + |1> ⊗ √(I − D), amplified to alpha 1. Only the square of the root's error leaks."""
    rounds = completion_rounds(accept.alpha)
    root = Qsvt(accept, polynomial, math.sqrt(amplifiable_alpha(rounds) ** 2 - accept.alpha**2))
    return Amplified(WithRoot((accept, root)), rounds, norm=1.0)  # its target is an isometry


@dataclass(frozen=True, eq=False, repr=False)
class WithRoot(Stack):
    """L above an even polynomial of it. With its phases off and its last U† too, that gives L."""

    branches: tuple[BlockEncoding, Qsvt]

    def _decompose(self, controls: int) -> Routine:
        accept, root = self.branches
        size, outputs, width = accept.registers
        if controls or outputs > size or not root.polynomial.degree:
            return super()._decompose(controls)
        system, (label,), own, (signal,) = split_qubits(size, 1, width - size, 1)
        scaled, zeros = (
            Polynomial(root.polynomial.coefficients / root.alpha),
            [(1, range(size, width))],
        )
        sequence = alternating_phases(
            accept._routine, zeros, zeros, scaled, True, ends_forward=True
        )
        return Routine(
            signal + 1,
            [
                prepare((accept.alpha**2, root.alpha**2))(label),
                sequence(label, *system, *own, signal),
                accept._routine(1)(label, *system, *own).inverse(),
            ],
        )
