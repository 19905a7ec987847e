"""The reject operator by unitary repair of √(I − D).

K is balanced exactly when its anti-Hermitian part a is −2S of its Hermitian part h. From
K₀ = √(I − D), each round sets Kⱼ₊₁ = exp(−2S[h] − a)·Kⱼ. The exponent is anti-Hermitian, so every
Kⱼ preserves the trace together with L.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qgibbs.encodings import BlockEncoding, Identity, amplify, reflection
from qgibbs.encodings.base import MatrixReader, Registers, split_qubits
from qgibbs.encodings.qsvt import Qsvt
from qgibbs.errors import InputError, TooLargeError, require_integer
from qgibbs.filters import Series, s, s_minus
from qgibbs.gates.routine import Operation, Routine
from qgibbs.gates.synthesis import flip_unless_zero
from qgibbs.oracles.base import Simulator
from qgibbs.polynomials import Polynomial
from qgibbs.polynomials.laurent import require_error
from qgibbs.sampler.complement import (
    MOST_DEGREE,
    ROOT_ALPHA,
    completed,
    least_degree,
    root_polynomial,
)
from qgibbs.sampler.polar import checked_decay
from qgibbs.sampler.reweigh import reweigh
from qgibbs.support.arrays import Matrix
from qgibbs.support.scalars import native_arguments

MOST_ROUNDS = 12  # each multiplies the gates by about 15
_LEAST_DECAY = 1e-6  # a fit needs an interval
_FIRST_SIZE = 0.4  # times ‖D‖: about the largest norm of the first exponent, as in the cold
SHRINKING = 0.4  # times ‖D‖: about the largest ratio of one exponent's norm to the last


@native_arguments
def repaired_reject(
    accept: BlockEncoding,
    series: Series,
    formula: Simulator,
    *,
    rounds: int,
    error: float = 1e-4,
    decay: float | None = None,
) -> BlockEncoding:
    """Encode √(I − D) for D = L†L, turned towards the exact reject operator K by unitaries.

    This construction is not in the paper. √(I − D) preserves the trace together with L, but is not
    balanced. Each round of repair multiplies it by exp(−2S[h] − a), where h and a are the Hermitian
    and the anti-Hermitian part of the operator so far. The trace stays preserved, and the distance
    from K is of order ‖D‖^(rounds + 1). No cost is exponential in the width of the spectrum, but
    each round after the first multiplies the gates by about 15.

    The root is an even polynomial of L. Each exp(X) is replaced by `amplify` of I + X, which is
    nearly unitary and equals it to second order. The encoding's `error` is relative to those
    factors. It covers neither the distance from K that the rounds leave, nor what the factors leak.

    Args:
        accept: The accept operator L, from `reweigh`, at any alpha.
        series: A series for `qgibbs.filters.s_minus`, whatever filter L was built with.
        formula: The evolution that L was built with.
        rounds: The number of rounds of repair. With 0 the result is √(I − D).
        error: A bound on all that this function adds, in operator norm, which is the error of the
            root. What L, the series and the evolution bring along comes on top, and the result's
            `error` includes it. A step neither accepts nor rejects with a probability of about the
            square of this argument.
        decay: A bound on ‖D‖ that is below 1; by default the square of L's alpha.

    >>> from qgibbs import encodings, filters, oracles, reference, sampler
    >>> formula = oracles.ProductFormula("tfim:2", max_step=0.02)
    >>> series = filters.fit_series(filters.s_minus, bandwidth=4.5, nodes=8)
    >>> accept = 0.7 * sampler.reweigh(encodings.Pauli("IZ"), series, formula)
    >>> exact = reference.Reference("tfim:2", beta=1).reject(encodings.gram(accept).matrix())
    >>> for rounds in (0, 1):
    ...     reject = sampler.repaired_reject(accept, series, formula, rounds=rounds, decay=0.4)
    ...     print(f"{abs(reject.matrix() - exact).max():.3f}")
    0.022
    0.002
    """
    require_error(error)
    require_integer("rounds", rounds, least=0)
    if rounds > MOST_ROUNDS:
        raise InputError(f"{rounds} rounds are above the limit of {MOST_ROUNDS}; lower the rate")
    if series.target is not s_minus:
        raise InputError("the repair needs a series for s_minus, whatever filter accepts")
    decay = max(_LEAST_DECAY, checked_decay(accept, formula, decay))
    degree = least_degree(lambda each: root_polynomial(accept.alpha, decay, each).error <= error)
    if degree is None:
        raise TooLargeError(
            f"√(I − D) needs a degree above {MOST_DEGREE} for an error of {error:g}; "
            "lower the rate, or allow a larger error"
        )
    root = Repaired(accept, root_polynomial(accept.alpha, decay, degree))
    odd = (series.coefficients[::-1] - series.coefficients) / 2  # S = ½ − S⁻
    if not rounds or not odd.any():
        return root
    # The gain comes twice, as it is also how much steeper √(1 − y) is up to ‖D‖ than at 0.
    first = _gain(decay) ** 2 * exponent_of(accept, Series(s, series.spacing, odd), formula)
    repair = Repair(series, formula, decay, _FIRST_SIZE * decay, error, error**2)
    return repair.of(root, first, rounds)


def exponent_of(accept: BlockEncoding, series: Series, formula: Simulator) -> BlockEncoding:
    """S[D], which is −2S[K₀] to first order in D. Constants drop out, so a reflection serves."""
    return accept.alpha**2 / 2 * reweigh(reflection(accept), series, formula)


def exponential(exponent: BlockEncoding, passes: int) -> BlockEncoding:
    """The polar factor of I + X. Each further pass triples the cost, and squares what leaks."""
    turn = amplify(Identity(exponent.registers.inputs) + exponent)
    for _ in range(passes - 1):
        turn = amplify(turn.padded(2))
    return turn


def passes_for(size: float, leak: float) -> int:
    """Of `exponential`, for an exponent of this norm. One pass leaks ¾ of its fourth power."""
    passes, leaked = 1, 0.75 * size**4
    while leaked > leak:
        passes, leaked = passes + 1, 0.75 * leaked**2
    return passes


def _gain(decay: float) -> float:
    """On an exponent. It acts through Kⱼ, so this is one over a typical value of that."""
    return 2 / (1 + math.sqrt(1 - decay))


@dataclass(frozen=True)
class Repair:
    """How the rounds are built.

    Attributes:
        series: For S⁻.
        size: About the norm of the first exponent.
        error: Of an exponential within a later exponent.
        leak: Of an exponential in the result.
    """

    series: Series
    formula: Simulator
    decay: float
    size: float
    error: float
    leak: float

    def of(self, root: "Repaired", first: BlockEncoding, rounds: int) -> "Repaired":
        """`first` is the first exponent. It may be rough, since later rounds see what it did."""
        result = seen = root
        exponent, size = first, self.size
        for done in range(rounds):
            if done:
                half = reweigh(seen.adjoint(), self.series, self.formula)
                exponent = _gain(self.decay) * (half - half.adjoint())  # −2S[h] − a
                size *= SHRINKING * self.decay
            result = result.turned(exponential(exponent, passes_for(size, self.leak)))
            seen = seen.turned(exponential(exponent, passes_for(size, 2 * self.error)))
        return result


@dataclass(frozen=True, eq=False, repr=False)
class Repaired(BlockEncoding):
    """√(I − D), and then each turn. They share their ancillas, which a flag records between them.

    Attributes:
        polynomial: Of the root.
        turns: Nearly unitaries, each with alpha 1.
        with_accept: Whether this is the whole dilation |0> ⊗ L + |1> ⊗ K, with alpha 1.
    """

    accept: BlockEncoding
    polynomial: Polynomial
    turns: tuple[BlockEncoding, ...] = ()
    with_accept: bool = False

    def dilation(self) -> BlockEncoding:
        return replace(self, with_accept=True)

    def turned(self, turn: BlockEncoding) -> "Repaired":
        return replace(self, turns=(*self.turns, turn))

    @cached_property
    def _start(self) -> BlockEncoding:
        if self.with_accept:
            return completed(self.accept, self.polynomial)
        return Qsvt(self.accept, self.polynomial, ROOT_ALPHA)

    @cached_property
    def registers(self) -> Registers:
        inputs, outputs, _ = self._start.registers
        shared = max(map(_ancillas, (self._start, *self.turns)))
        return Registers(inputs, outputs, outputs + shared + len(self.turns))

    @cached_property
    def alpha(self) -> float:
        return self._start.alpha

    @cached_property
    def error(self) -> float:
        error = self._start.error
        for turn in self.turns:
            error += turn.error * (self.alpha + error)
        return error

    def _decompose(self, controls: int) -> Routine:
        (size, outputs, width), count = self.registers, len(self.turns)
        outer, system, label, shared, flags = split_qubits(
            controls, size, outputs - size, width - outputs - count, count
        )
        used, rejected = shared[: _ancillas(self._start)], (*outer, *label[-1:])
        body: list[Operation] = [self._start._routine(controls)(*outer, *system, *label, *used)]
        for turn, flag in zip(self.turns, flags, strict=True):
            body += flip_unless_zero([*outer, *used, flag], used)
            used = shared[: _ancillas(turn)]
            body.append(turn._routine(len(rejected))(*rejected, *system, *used))
        return Routine(flags.stop, body)

    def _matrix(self, read: MatrixReader) -> Matrix:
        whole = np.array(read(self._start), dtype=complex)
        reject = whole[len(whole) // 2 * self.with_accept :][: whole.shape[1]]
        for turn in self.turns:
            reject[:] = read(turn) @ reject
        return whole


def _ancillas(encoding: BlockEncoding) -> int:
    return encoding.registers.width - encoding.registers.outputs
