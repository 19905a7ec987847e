"""The quantum singular value transformation (Gilyén, Su, Low and Wiebe, arXiv:1806.01838)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.encodings.amplification import chebyshev_errors
from qgibbs.encodings.base import (
    BlockEncoding,
    MatrixReader,
    Registers,
    require_encoding,
    split_qubits,
    square_size,
)
from qgibbs.errors import InputError, require_positive
from qgibbs.gates.rotations import controlled_rz
from qgibbs.gates.routine import Operation, Routine, gate, within
from qgibbs.gates.synthesis import on_value, under_controls
from qgibbs.polynomials import Polynomial, linear
from qgibbs.polynomials.phases import qsvt_phases
from qgibbs.support.arrays import Matrix, Reals, dagger
from qgibbs.support.scalars import native_arguments

# A sum of projectors: each has its sign, and the qubits on whose |0…0> it projects.
Projector = Sequence[tuple[int, Sequence[int]]]


def qsvt(encoding: BlockEncoding, polynomial: Polynomial) -> BlockEncoding:
    """Apply a polynomial p to the singular values of X/alpha = Σ s|u><v|, with one more ancilla.

    This is the quantum singular value transformation (QSVT). An odd p gives Σ p(s)|u><v| and an
    even p gives Σ p(s)|v><v|. Both work for a block of any shape, and use the encoding as many
    times as the degree of p. Any other p gives the sum of the results for its odd and even parts,
    which needs a square block. For a Hermitian X each of these is p(X/alpha).

    Returns:
        An encoding of the function that p approximates, provided that the singular values lie in
        that function's domain. For an odd or even p its alpha is 1, or just above the peak of p if
        that is more. Otherwise it is about the sum of the peaks of the two parts. Its `error`
        is that of p, once for each part, plus what p makes of the encoding's.

    >>> from qgibbs.encodings import Identity, Pauli, qsvt
    >>> from qgibbs.polynomials import sign
    >>> block = 0.3 * Identity(1) + 0.7 * Pauli("Z")  # the eigenvalues are 1 and -0.4
    >>> print(qsvt(block, sign(gap=0.4, error=1e-3)).matrix().diagonal().real.round(2))
    [ 1. -1.]
    """
    require_encoding(encoding)
    if not isinstance(polynomial, Polynomial):
        raise InputError(
            f"qsvt takes a qgibbs.polynomials.Polynomial, not a {type(polynomial).__name__}; "
            "make one from Chebyshev coefficients, or with approximate()"
        )
    if polynomial.parity is not None:
        return Qsvt(encoding, polynomial, max(1.0, least_alpha(polynomial)))
    square_size(encoding, "apply a polynomial of no parity to")
    even, odd = (polynomial.part(parity) for parity in (0, 1))
    return Qsvt(encoding, even, least_alpha(even)) + Qsvt(encoding, odd, least_alpha(odd))


@native_arguments
def amplify_linearly(
    encoding: BlockEncoding, alpha: float, *, norm: float, error: float
) -> BlockEncoding:
    """Encode the same X at a lower alpha, by `qsvt` with a polynomial that is nearly linear.

    Unlike `amplify`, this works for an X that is no isometry.

    Args:
        encoding: The encoding of X.
        alpha: The new subnormalisation. If it is no lower than the old one, X is only padded.
        norm: A bound on ‖X‖, below `alpha`. The closer the two are, the higher the cost.
        error: A bound on all that this function adds, in operator norm. What the encoding brings
            along comes on top, and the result's `error` includes it.

    >>> from qgibbs.encodings import Pauli, amplify_linearly
    >>> wasteful = (0.3 * Pauli("Z")).padded(4)
    >>> better = amplify_linearly(wasteful, 1, norm=0.3, error=1e-3)
    >>> better.alpha, better.matrix().diagonal().real.round(2).tolist()
    (1.0, [0.3, -0.3])
    """
    require_encoding(encoding)
    require_positive("alpha", alpha)
    require_positive("norm", norm)
    if norm >= alpha:
        raise InputError(f"a block of norm {norm:g} needs an alpha above that, not {alpha:g}")
    if alpha >= encoding.alpha:
        return encoding.padded(alpha)
    gain = linear(encoding.alpha / alpha, margin=1 - norm / alpha, error=min(0.5, error / alpha))
    return alpha * Qsvt(encoding, gain, max(1.0, least_alpha(gain)), norm)


def least_alpha(polynomial: Polynomial) -> float:
    return polynomial.peak / (1 - polynomial.headroom)


@dataclass(frozen=True, eq=False, repr=False)
class Qsvt(BlockEncoding):
    """The circuit applies `polynomial` over `alpha`.

    Attributes:
        norm: A bound on the norm of the operand's target. Only `error` reads it.
    """

    operand: BlockEncoding
    polynomial: Polynomial
    alpha: float = 1.0
    norm: float = math.inf

    @cached_property
    def registers(self) -> Registers:
        inputs, outputs, width = self.operand.registers
        return Registers(inputs, outputs if self.polynomial.parity else inputs, width + 1)

    @cached_property
    def error(self) -> float:
        moves = chebyshev_errors(self.operand, self.norm, np.arange(self.polynomial.degree + 1.0))
        inherited = float(np.abs(self.polynomial.coefficients) @ moves)
        return self.polynomial.error + min(2 * self.polynomial.peak, inherited)

    def _decompose(self, controls: int) -> Routine:
        inputs, outputs, width = self.operand.registers
        scaled = Polynomial(self.polynomial.coefficients / self.alpha)
        starts, ends = [(1, range(inputs, width))], [(1, range(outputs, width))]
        return under_controls(
            lambda on: alternating_phases(self.operand._routine, starts, ends, scaled, on), controls
        )

    def _matrix(self, read: MatrixReader) -> Matrix:
        block = read(self.operand) / self.operand.alpha
        if self.polynomial.parity:
            left, values, right = np.linalg.svd(block, full_matrices=False)
            return left * self.polynomial(values) @ right
        squares, vectors = np.linalg.eigh(dagger(block) @ block)
        return vectors * self.polynomial(np.sqrt(np.abs(squares))) @ dagger(vectors)


def alternating_phases(
    unitary: Callable[[int], Routine],
    starts: Projector,
    ends: Projector,
    polynomial: Polynomial,
    controlled: bool,
    *,
    ends_forward: bool = False,
) -> Routine:
    """U and U† in turn, with a phase about `ends` after each U and about `starts` after each U†.

    The qubits are the control if any, those of U, and a signal qubit whose |+> picks the real part.
    Only the phases and an unpaired last U need the control. The first phase and the last act on
    states inside their projectors, so they need no projector.

    Args:
        unitary: U, for a number of controls.
        ends_forward: Whether an even polynomial's last U† is left to the caller. With the control
            off, what remains is then one U.
    """
    degree = polynomial.degree
    control, own, (signal,) = split_qubits(controlled, unitary(0).width, 1)
    forward = unitary(0)(*own)

    def turn(zeros: Sequence[int], slot: int, factor: float) -> list[Operation]:
        places = [own[qubit] for qubit in zeros]
        rotation = controlled_rz(len(control) + len(places), slot, factor)
        return within(on_value(places, 0), [rotation(*control, *places, signal)])

    def phase(projector: Projector, slot: int) -> list[Operation]:
        """exp(iφ·Z ⊗ (2Π − I))."""
        inside = [each for sign, zeros in projector for each in turn(zeros, slot, -4.0 * sign)]
        return [*turn((), slot, 2.0), *inside]

    def repeated(body: list[Operation], times: int, rows: Callable[[Reals], Reals]) -> Operation:
        call = Routine(signal + 1, body)(*range(signal + 1))
        return call.repeated(times, lambda: rows(qsvt_phases(polynomial)[::-1]).reshape(times, -1))

    pairs = max(0, degree - 1) // 2
    there_and_back = [forward, *phase(ends, 0), forward.inverse()]
    body = [
        repeated(turn((), 0, -2.0), 1, lambda phases: phases[:: max(1, degree)].sum(keepdims=True)),
        repeated([*there_and_back, *phase(starts, 1)], pairs, lambda each: each[1 : 2 * pairs + 1]),
    ]
    if degree % 2:
        body.append(unitary(len(control))(*control, *own))
    elif degree:
        last = there_and_back[:-1] if ends_forward else there_and_back
        body.append(repeated(last, 1, lambda phases: phases[-2:-1]))
    return Routine(signal + 1, within([gate("h", signal)], body))
