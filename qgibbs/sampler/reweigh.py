"""S^[f] as a linear combination of Heisenberg evolutions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.arrays import Matrix, dagger
from qgibbs.encodings import BlockEncoding, Identity, lcu
from qgibbs.encodings.base import MatrixReader, Registers, split_qubits, square_size
from qgibbs.encodings.lcu import Sum, split_constant
from qgibbs.errors import InputError
from qgibbs.filters import Series
from qgibbs.filters.weights import evaluate
from qgibbs.gates.routine import Routine, within
from qgibbs.gates.synthesis import diagonal, index_qubits, prepare
from qgibbs.hamiltonians.structure import width_bound
from qgibbs.oracles import ProductFormula
from qgibbs.oracles.evolution import Evolution


def reweigh(operand: BlockEncoding, series: Series, formula: ProductFormula) -> BlockEncoding:
    """S^[f][A] ≈ Σⱼ cⱼ·e^{iHtⱼ}Ae^{−iHtⱼ} (eq:SmoothMapDef), with one use of A.

    A multiple of the identity in A does not evolve, so it is kept out of the sum over times.
    """
    evolution = formula.under_register(series.spacing, series.nodes)
    size = evolution.splitting.hamiltonian.num_qubits
    if square_size(operand, "reweigh") != size:
        raise InputError(f"H acts on {size} qubits and the operand on {operand.registers.inputs}")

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
    """PREPARE†·E†·(phases ⊗ A)·E·PREPARE, where E is the evolution under the time register."""

    operand: BlockEncoding
    series: Series
    evolution: Evolution

    @cached_property
    def registers(self) -> Registers:
        inner = self.operand.registers
        return inner._replace(width=inner.width + index_qubits(self.series.nodes))

    @cached_property
    def alpha(self) -> float:
        return self.series.alpha * self.operand.alpha

    @cached_property
    def error(self) -> float:
        width = width_bound(self.evolution.splitting.hamiltonian)
        of_map = self.series.error(width) + 2 * self.series.alpha * self.evolution.error
        norm = self.operand.alpha + self.operand.error
        return of_map * norm + self.series.alpha * self.operand.error

    def _decompose(self, controls: int) -> Routine:
        size, _, width = self.operand.registers
        outer, system, inner, clock = split_qubits(
            controls, size, width - size, index_qubits(self.series.nodes)
        )
        coefficients = self.series.coefficients
        evolve = [
            prepare(tuple(np.abs(coefficients)))(*clock),
            self.evolution._routine()(*system, *clock),
        ]
        core = [
            self.operand._routine(controls)(*outer, *system, *inner),
            diagonal(tuple(np.angle(coefficients)), controls)(*outer, *clock),
        ]
        return Routine(clock.stop, within(evolve if clock else [], core))

    def _matrix(self, read: MatrixReader) -> Matrix:
        energies, vectors = self.evolution.spectrum
        waves = np.exp(1j * np.outer(energies, self.series.times))
        weights = waves * self.series.coefficients @ dagger(waves)
        in_eigenbasis = dagger(vectors) @ read(self.operand) @ vectors
        return vectors @ (weights * in_eigenbasis) @ dagger(vectors)
