"""S^[f] as a linear combination of Heisenberg evolutions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.encodings import BlockEncoding, Identity, lcu
from qgibbs.encodings.base import MatrixReader, Registers, split_qubits
from qgibbs.encodings.lcu import Sum, split_constant
from qgibbs.errors import InputError
from qgibbs.filters import Series
from qgibbs.filters.weights import evaluate
from qgibbs.gates.routine import Label, Operation, Routine, within
from qgibbs.gates.synthesis import controlled_x, diagonal, index_qubits, prepare
from qgibbs.hamiltonians.structure import width_bound
from qgibbs.oracles.base import Evolution, Simulator
from qgibbs.support.arrays import Matrix, dagger


def reweigh(operand: BlockEncoding, series: Series, formula: Simulator) -> BlockEncoding:
    """Encode S^[f][A] = Σ f(ν)A_ν, the operator A weighed by its energy changes ν (Eq. (33)).

    The circuit applies Σⱼ cⱼ·e^{iHtⱼ}Ae^{−iHtⱼ}, with one use of A between two evolutions under a
    register of times. For a jump A and a balanced filter f, the result times √rate is the accept
    operator L that the other builders take. A multiple of the identity in A does not evolve, so it
    is kept out of the sum over times.

    Args:
        operand: A. A dilation Σ|a> ⊗ Aᵃ gives Σ|a> ⊗ S^[f][Aᵃ].
        series: The times tⱼ and the coefficients cⱼ that approximate f.
        formula: An evolution from `qgibbs.oracles`, whose H includes β.

    Returns:
        An encoding whose alpha is at most Σ|cⱼ| times that of A. Qubitization adds a little.

    >>> from qgibbs import encodings, filters, oracles, sampler
    >>> formula = oracles.ProductFormula("Z0", max_step=1)  # |1> lies 2 below |0>
    >>> series = filters.fit_series(filters.glauber, bandwidth=2, nodes=8)
    >>> accept = sampler.reweigh(encodings.Pauli("X"), series, formula)
    >>> print(abs(accept.matrix()).round(2))  # going down is favoured
    [[0.   0.27]
     [0.73 0.  ]]
    """
    evolution = formula.under_register(series.spacing, series.nodes)
    size, (inputs, outputs, _) = formula.hamiltonian.num_qubits, operand.registers
    if not size == inputs <= outputs:
        raise InputError(f"H acts on {size} qubits and the operand on {min(inputs, outputs)}")

    whole = lcu([(1, operand)])
    assert isinstance(whole, Sum)
    constant, varying = split_constant(whole.terms)
    if not constant:
        return Reweighed(operand, evolution, series)
    exact, fitted = evaluate(series.target, np.zeros(1))[0], series.coefficients.sum()
    slack = abs(constant * (exact - fitted)) + abs(exact) * whole.slack
    still = Sum(((constant * fitted, Identity(size)),), slack)
    return still + Reweighed(lcu(varying), evolution, series) if varying else still


@dataclass(frozen=True, eq=False, repr=False)
class Conjugated(BlockEncoding):
    """An encoding with E†·A·E at its core, where E is the evolution under a time register.

    If E has signal qubits, flags record them before A. While the flags stay |0>, E's other ancillas
    are clean, and E† cannot clean them when A has not. So A uses the same ones.
    """

    operand: BlockEncoding
    evolution: Evolution

    @property
    def _ancillas(self) -> tuple[int, int, int]:
        """Beside the time register: how many are shared, signal qubits and flags."""
        own, signals = self.operand.registers, self.evolution.signals
        return max(own.width - own.outputs, self._borrowed), signals, signals

    @property
    def _borrowed(self) -> int:
        return self.evolution.registers.width - self.evolution.num_qubits - self.evolution.signals

    @property
    def _clock(self) -> int:
        return index_qubits(self.evolution.nodes)

    def _parts(
        self, outer: range, data: range, clock: range, shared: range, signals: range, flags: range
    ) -> tuple[Operation, list[Operation]]:
        """E, and what goes between it and its inverse. `data` is the system and A's label."""
        size, outputs, width = self.operand.registers
        evolve = self.evolution._routine()
        record = controlled_x(len(outer) + 1)
        return evolve(*data[:size], *clock, *shared[: self._borrowed], *signals), [
            *(record(*outer, *pair) for pair in zip(signals, flags, strict=True)),
            self.operand._routine(len(outer))(*outer, *data, *shared[: width - outputs]),
        ]

    def _weighed(self, read: MatrixReader, weights: Matrix) -> Matrix:
        """A times each matrix of weights, entry by entry in the evolution's eigenbasis."""
        vectors = self.evolution.spectrum[1]
        in_eigenbasis = dagger(vectors) @ read(self.operand).reshape(-1, *vectors.shape) @ vectors
        return (vectors @ (weights * in_eigenbasis) @ dagger(vectors)).reshape(-1, len(vectors))


@dataclass(frozen=True, eq=False, repr=False)
class Reweighed(Conjugated):
    """PREPARE†·E†·(phases ⊗ A)·E·PREPARE."""

    series: Series

    @cached_property
    def registers(self) -> Registers:
        inner = self.operand.registers
        return inner._replace(width=inner.outputs + self._clock + sum(self._ancillas))

    @cached_property
    def alpha(self) -> float:
        return self.series.alpha * self.operand.alpha * self.evolution.alpha**2

    @cached_property
    def error(self) -> float:
        width, drift = width_bound(self.evolution.hamiltonian), self.evolution.error
        weight = self.series.alpha * self.evolution.alpha
        of_map = self.series.error(width) + 2 * weight * drift
        norm = self.operand.alpha + self.operand.error
        return of_map * norm + weight * self.evolution.alpha * self.operand.error

    def _decompose(self, controls: int) -> Routine:
        sharing, *signalling = self._ancillas
        outer, data, shared, clock, signals, flags = split_qubits(
            controls, self.registers.outputs, sharing, self._clock, *signalling
        )
        coefficients = self.series.coefficients
        evolve, core = self._parts(outer, data, clock, shared, signals, flags)
        choose = prepare(tuple(np.abs(coefficients)))(*clock)
        phases = diagonal(tuple(np.angle(coefficients)), controls)(*outer, *clock)
        body = within([choose, evolve] if clock else [], [*core, phases])
        return Routine(flags.stop, body, label=Label("S", controls))

    def _matrix(self, read: MatrixReader) -> Matrix:
        factors = self.evolution.factors
        return self._weighed(read, factors.conj() * self.series.coefficients @ factors.T)
