"""S^[f] as a linear combination of Heisenberg evolutions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.arrays import Matrix, dagger
from qgibbs.encodings import BlockEncoding, Identity, lcu
from qgibbs.encodings.base import MatrixReader, Registers, split_qubits
from qgibbs.encodings.lcu import Sum, split_constant
from qgibbs.errors import InputError
from qgibbs.filters import Series
from qgibbs.filters.weights import evaluate
from qgibbs.gates.routine import Routine, within
from qgibbs.gates.synthesis import controlled_x, diagonal, index_qubits, prepare
from qgibbs.hamiltonians.structure import width_bound
from qgibbs.oracles.base import Evolution, Simulator


def reweigh(operand: BlockEncoding, series: Series, formula: Simulator) -> BlockEncoding:
    """S^[f][A] ≈ Σⱼ cⱼ·e^{iHtⱼ}Ae^{−iHtⱼ} (eq:SmoothMapDef), with one use of A.

    A dilation Σ|a> ⊗ Aᵃ gives Σ|a> ⊗ S^[f][Aᵃ]. A multiple of the identity in A does not
    evolve, so it is kept out of the sum over times.
    """
    evolution = formula.under_register(series.spacing, series.nodes)
    size, (inputs, outputs, _) = formula.hamiltonian.num_qubits, operand.registers
    if not size == inputs <= outputs:
        raise InputError(f"H acts on {size} qubits and the operand on {min(inputs, outputs)}")

    whole = lcu([(1, operand)])
    assert isinstance(whole, Sum)
    constant, varying = split_constant(whole.terms)
    if not constant:
        return Reweighed(operand, series, evolution)
    exact, fitted = evaluate(series.target, np.zeros(1))[0], series.coefficients.sum()
    slack = abs(constant * (exact - fitted)) + abs(exact) * whole.slack
    still = Sum(((constant * fitted, Identity(size)),), slack)
    return still + Reweighed(lcu(varying), series, evolution) if varying else still


@dataclass(frozen=True, eq=False, repr=False)
class Reweighed(BlockEncoding):
    """PREPARE†·E†·(phases ⊗ A)·E·PREPARE, where E is the evolution under the time register.

    If E has signal qubits, flags record them before A. While the flags stay |0>, E's other ancillas
    are clean, and E† cannot clean them when A has not. So A uses the same ones.
    """

    operand: BlockEncoding
    series: Series
    evolution: Evolution

    @cached_property
    def registers(self) -> Registers:
        inner = self.operand.registers
        return inner._replace(width=inner.outputs + sum(self._ancillas))

    @property
    def _ancillas(self) -> tuple[int, int, int, int]:
        """How many are shared, time qubits, signal qubits and flags."""
        own, signals = self.operand.registers, self.evolution.signals
        shared = max(own.width - own.outputs, self._borrowed)
        return shared, index_qubits(self.series.nodes), signals, signals

    @property
    def _borrowed(self) -> int:
        return self.evolution.registers.width - self.evolution.num_qubits - self.evolution.signals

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
        size, outputs, width = self.operand.registers
        outer, system, label, shared, clock, signals, flags = split_qubits(
            controls, size, outputs - size, *self._ancillas
        )
        coefficients = self.series.coefficients
        evolve = [
            prepare(tuple(np.abs(coefficients)))(*clock),
            self.evolution._routine()(*system, *clock, *shared[: self._borrowed], *signals),
        ]
        core = [
            *(
                controlled_x(controls + 1)(*outer, *pair)
                for pair in zip(signals, flags, strict=True)
            ),
            self.operand._routine(controls)(*outer, *system, *label, *shared[: width - outputs]),
            diagonal(tuple(np.angle(coefficients)), controls)(*outer, *clock),
        ]
        return Routine(flags.stop, within(evolve if clock else [], core))

    def _matrix(self, read: MatrixReader) -> Matrix:
        vectors, factors = self.evolution.spectrum[1], self.evolution.factors
        weights = factors.conj() * self.series.coefficients @ factors.T
        in_eigenbasis = dagger(vectors) @ read(self.operand).reshape(-1, *vectors.shape) @ vectors
        return (vectors @ (weights * in_eigenbasis) @ dagger(vectors)).reshape(-1, len(vectors))
