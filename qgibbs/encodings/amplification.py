"""Oblivious amplitude amplification."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import eval_chebyt

from qgibbs.encodings.base import BlockEncoding, MatrixReader, Registers, split_qubits
from qgibbs.encodings.padding import ROUNDING, Padded
from qgibbs.encodings.reflection import Reflection
from qgibbs.errors import TooLargeError
from qgibbs.gates.routine import Routine
from qgibbs.gates.synthesis import controlled_sign, reflect_about_zero
from qgibbs.support.arrays import Matrix, Reals

LARGEST_ALPHA = 1e6


def amplify(encoding: BlockEncoding) -> BlockEncoding:
    """Encode an isometry V with alpha 1, by oblivious amplitude amplification.

    The encoding is first padded to alpha = 1/sin(π/(4k + 2)) for the smallest possible number of
    rounds k, and is then used 2k + 1 times. One round serves any alpha up to 2.

    If V is no isometry, its singular values s are mapped to (−1)ᵏT₂ₖ₊₁(s/alpha), where T is
    Chebyshev's polynomial, and that operator is the target of the result. For one round it is
    V(3 − V†V)/2. To keep such an operator as it is, use `amplify_linearly`.

    >>> from qgibbs.encodings import Pauli, amplify
    >>> unitary = 0.6 * Pauli("X", oracle="x") + 0.8 * Pauli("Z")
    >>> amplified = amplify(unitary)
    >>> unitary.alpha, amplified.alpha, amplified.counts().queries["x"]
    (1.4, 1.0, 3)
    """
    rounds = amplification_rounds(encoding.alpha)
    alpha = amplifiable_alpha(rounds)
    padded = encoding.padded(alpha) if alpha > encoding.alpha * (1 + ROUNDING) else encoding
    return Amplified(padded, rounds, norm=encoding.alpha)


def amplifiable_alpha(rounds: int) -> float:
    return 1 / math.sin(math.pi / (4 * rounds + 2))


def amplification_rounds(alpha: float) -> int:
    if not alpha <= LARGEST_ALPHA:
        raise TooLargeError(
            f"amplifying a subnormalisation of {alpha:.3g} takes about as many rounds; "
            "in a sampler, lower the rate or the order"
        )
    return math.ceil(math.pi / (4 * math.asin(min(1.0, (1 + ROUNDING) / alpha))) - 0.5)


def chebyshev_errors(operand: BlockEncoding, norm: float, degrees: Reals) -> Reals:
    """Bounds on how far the operand's error moves Tₖ(X/alpha), for each degree k."""
    size, relative = _block_norm(operand, norm), operand.error / operand.alpha
    # ‖Tₖ(A) − Tₖ(B)‖ ≤ k²‖A − B‖ for two contractions.
    steepest = degrees**2 * relative
    if size + relative >= 1:
        return steepest
    # Tₖ = cos(k·π/2 − k·arcsin), and the power series of arcsin has no negative coefficient.
    return np.minimum(steepest, degrees * (math.asin(size + relative) - math.asin(size)))


def _block_norm(encoding: BlockEncoding, norm: float) -> float:
    """A bound on the norm of the target or of the matrix, over alpha. Padding lowers it."""
    inner = encoding
    while isinstance(inner, Padded):
        inner = inner.operand
    return min(norm, inner.alpha) / encoding.alpha


@dataclass(frozen=True, eq=False, repr=False)
class Amplified(BlockEncoding):
    """U(−R_in·U†·R_out·U)^rounds. R_in reflects about the label qubits too; R_out does not.

    Attributes:
        norm: A bound on the norm of the operand's target or of its matrix. Only `error` reads it.
    """

    operand: BlockEncoding
    rounds: int
    norm: float = math.inf

    alpha = 1.0

    @cached_property
    def registers(self) -> Registers:
        return self.operand.registers

    @cached_property
    def error(self) -> float:
        degree, relative = 2 * self.rounds + 1, self.operand.error / self.operand.alpha
        (error,) = chebyshev_errors(self.operand, self.norm, np.array([degree]))
        # A target B that is no contraction adds the factor max_{j<d}‖T_j(B)‖, by the recurrence.
        largest = _block_norm(self.operand, self.norm) + relative
        return float(error * eval_chebyt(degree - 1, max(1.0, largest)))

    def _decompose(self, controls: int) -> Routine:
        inputs, _, width = self.registers
        outer, _, ancillas = split_qubits(controls, inputs, width - inputs)
        qubits = range(ancillas.stop)
        one_round = Routine(
            len(qubits),
            [
                Reflection(self.operand)._routine(controls)(*qubits),
                reflect_about_zero(len(ancillas), controls)(*outer, *ancillas),
                controlled_sign(controls)(*outer),
            ],
        )
        last = self.operand._routine(controls)(*qubits)
        return Routine(len(qubits), [one_round(*qubits).repeated(self.rounds), last])

    def _matrix(self, read: MatrixReader) -> Matrix:
        # (−1)ᵏT₂ₖ₊₁(x)/x obeys pₖ₊₁ = −2(2x² − 1)pₖ − pₖ₋₁, from p₀ = 1 and p₋₁ = −1.
        square = read(Reflection(self.operand))
        current: Matrix = np.eye(len(square), dtype=complex)
        previous = -current
        for _ in range(self.rounds):
            previous, current = current, -2 * square @ current - previous
        return read(self.operand) @ current / self.operand.alpha
