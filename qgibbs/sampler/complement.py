"""√(I − D) by QSVT on L. It completes L to a channel, but not to a balanced one."""

import math
from dataclasses import dataclass

from qgibbs.encodings import BlockEncoding, amplify
from qgibbs.encodings.amplification import amplifiable_alpha, amplification_rounds
from qgibbs.encodings.base import split_qubits
from qgibbs.encodings.qsvt import Qsvt, alternating_phases
from qgibbs.encodings.stack import Stack
from qgibbs.errors import TooLargeError
from qgibbs.gates.routine import Routine
from qgibbs.gates.synthesis import prepare
from qgibbs.polynomials import Polynomial
from qgibbs.polynomials.families import complement
from qgibbs.polynomials.fit import lowest

ROOT_ALPHA = 1.06  # a fit starts a little above 1, and needs a little more room for its phases
_PEAK = 1.05
_MOST_DEGREE = 400  # enough for an error of 1e-10 at ‖D‖ = 0.99


def root_polynomial(alpha: float, decay: float, error: float) -> Polynomial:
    """The shortest that takes the singular values of L/alpha to those of √(I − D)."""

    def attempt(size: int) -> Polynomial | None:
        found = complement(alpha**2, decay, 2 * size + 2, _PEAK)
        return found if found.error <= error else None

    if (found := lowest(attempt, 0, _MOST_DEGREE // 2 - 1)) is None:
        raise TooLargeError(
            f"√(I − D) needs a degree above {_MOST_DEGREE} for an error of {error:g}; "
            "lower the rate, or allow a larger error"
        )
    return found


def root_polynomials(alpha, decay):
    return (complement(alpha**2, decay, d, _PEAK) for d in range(2, 100, 2))


def completion_rounds(alpha: float) -> int:
    """Of the amplification in `completed`, for an L with this alpha."""
    return amplification_rounds(math.hypot(alpha, ROOT_ALPHA))


def completed(accept: BlockEncoding, polynomial: Polynomial) -> BlockEncoding:
    """|0> ⊗ L + |1> ⊗ √(I − D), amplified to alpha 1. Only the square of the root's error leaks."""
    whole = amplifiable_alpha(completion_rounds(accept.alpha))
    root = Qsvt(accept, polynomial, math.sqrt(whole**2 - accept.alpha**2))
    return amplify(Completion((accept, root)))


@dataclass(frozen=True, eq=False, repr=False)
class Completion(Stack):
    """L above an even polynomial of it. With its phases off and its last U† too, that gives L."""

    branches: tuple[BlockEncoding, Qsvt]

    def _decompose(self, controls: int) -> Routine:
        accept, root = self.branches
        size, outputs, width = accept.registers
        if controls or outputs > size or not root.polynomial.degree:
            return super()._decompose(controls)
        system, (label,), own, (signal,) = split_qubits(size, 1, width - size, 1)
        scaled, zeros = Polynomial(root.polynomial.coefficients / root.alpha), [(1, range(size, width))]
        sequence = alternating_phases(accept._routine, zeros, zeros, scaled, True, ends_forward=True)
        return Routine(
            signal + 1,
            [
                prepare((accept.alpha**2, root.alpha**2))(label),
                sequence(label, *system, *own, signal),
                accept._routine(1)(label, *system, *own).inverse(),
            ],
        )
