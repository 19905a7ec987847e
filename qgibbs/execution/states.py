"""What is kept of a final state, so that any observable can be read from it afterwards."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np
from qiskit.quantum_info import DensityMatrix, Pauli, SparsePauliOp
from threadpoolctl import threadpool_limits

from qgibbs.errors import InputError
from qgibbs.execution.estimate import Estimate, mean_of
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import factors_of
from qgibbs.hamiltonians.terms import Term, pauli_sum, sparse_sum
from qgibbs.simulation.blocks import SectorState
from qgibbs.simulation.mpdo.strings import Chainlike, means_along
from qgibbs.simulation.mpdo.thermal import swing
from qgibbs.simulation.thermodynamics import LARGEST_DIAGONALISED, Exact
from qgibbs.support.arrays import Indices, Matrix, Reals

if TYPE_CHECKING:  # it imports the compiler of the loops, which only vectors need
    from qgibbs.simulation.vectors.mixture import Mixture


class FinalState(Protocol):
    def estimate(self, operator: SparsePauliOp) -> Estimate: ...

    def each(self, strings: Sequence[Term]) -> tuple[Reals, Reals]:
        """The value and the error of each Pauli string, without its coefficient."""


class Sampled(ABC):
    """Independent samples of a state, or the state itself as a single one."""

    @abstractmethod
    def samples(self, strings: Sequence[Term]) -> Reals:
        """A row for each string, with its mean in each sample."""

    def estimate(self, operator: SparsePauliOp) -> Estimate:
        strings = [Term("".join(x.values()), tuple(x), 1) for x in factors_of(operator.paulis)]
        values = operator.coeffs.real @ self.samples(strings)
        return Estimate(*map(float, mean_of(values, swing(operator))))

    def each(self, strings: Sequence[Term]) -> tuple[Reals, Reals]:
        return mean_of(self.samples(strings), 2.0)


@dataclass(frozen=True, eq=False)
class Dense(Sampled):
    matrix: Matrix

    def samples(self, strings: Sequence[Term]) -> Reals:
        state = DensityMatrix(self.matrix)
        means = [
            state.expectation_value(Pauli(letters[::-1]), qubits) if letters else 1
            for letters, qubits, _ in strings
        ]
        return np.real(means)[:, None]


@dataclass(frozen=True, eq=False)
class InSectors:
    """A density matrix with no coherence between numbers of particles."""

    blocks: Sequence[SectorState]

    def estimate(self, operator: SparsePauliOp) -> Estimate:
        return Estimate(sum(block.mean(operator) for block in self.blocks))

    def each(self, strings: Sequence[Term]) -> tuple[Reals, Reals]:
        size = self.blocks[0].sector.num_qubits
        means = [self.estimate(pauli_sum([each], size)).value for each in strings]
        return np.array(means), np.zeros(len(means))


@dataclass(frozen=True, eq=False)
class OnLine(Sampled):
    """A tensor train. `positions` are those of the qubits on its line."""

    state: Chainlike
    positions: Indices

    def samples(self, strings: Sequence[Term]) -> Reals:
        with threadpool_limits(1):
            return means_along(self.state, strings, self.positions.tolist())[:, None]


@dataclass(frozen=True, eq=False)
class OnVectors:
    """Trajectories, or the random vectors of a Gibbs state."""

    state: "Mixture"
    num_qubits: int

    def estimate(self, operator: SparsePauliOp) -> Estimate:
        return Estimate(*self.state.mean(SparseTerms.of(operator)))

    def each(self, strings: Sequence[Term]) -> tuple[Reals, Reals]:
        return self.state.each(sparse_sum(strings, self.num_qubits))


@dataclass(frozen=True)
class Lost:
    """Stands for a state that could not be kept."""

    reason: str

    def estimate(self, operator: SparsePauliOp) -> Estimate:
        raise InputError(self.reason)

    def each(self, strings: Sequence[Term]) -> tuple[Reals, Reals]:
        raise InputError(self.reason)


def gibbs_state(exact: Exact) -> FinalState | None:
    """Of a small system or sector, of a narrow line, or from random vectors. No other is known."""
    if exact.blocks:
        return InSectors(exact.blocks)
    if (size := exact.hamiltonian.num_qubits) <= LARGEST_DIAGONALISED:
        return Dense(exact.matrix)
    if (state := exact.purified) is not None:
        return OnLine(state, exact.line.positions)
    return None if exact.sampled is None else OnVectors(exact.sampled, size)
