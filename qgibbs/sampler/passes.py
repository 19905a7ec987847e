"""A jump at every time of a grid, from one pass of the evolution.

The register has a qubit, or mode, for each Pauli string P of the jump at each time, and one mode is
occupied. The strings act between plain evolutions, so that a pass gives Σ|P, t><P, t| ⊗ P(t). An
exchange is its own inverse as a string is, and counts as one.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.encodings import pauli_sum
from qgibbs.encodings.base import split_qubits
from qgibbs.gates.routine import Label, Operation, Routine
from qgibbs.hamiltonians.sector import matrix_in
from qgibbs.oracles.jumps import Jump
from qgibbs.oracles.stepping import Stepped
from qgibbs.support.arrays import Matrix, Reals, dagger
from qgibbs.support.deadline import check_time


@dataclass(frozen=True)
class PauliExpansion:
    """A jump's Hermitian operators, as a row of coefficients on its strings for each.

    Rotating the operators among themselves changes no channel. After that, operator a is
    scales[a]·Σₛ basis[a, s]·amplitudes[s]·Pₛ, with an orthogonal basis and amplitudes of norm 1.
    """

    rows: tuple[tuple[float, ...], ...] = ((1.0,),)

    @classmethod
    def of(cls, jump: Jump) -> PauliExpansion:
        return cls(tuple(map(tuple, jump.expansion[1].real.tolist())))

    @cached_property
    def is_diagonal(self) -> bool:
        """Whether each operator is a string of its own, so that its square is a multiple of I."""
        return np.array_equal(self.rows, np.diag(np.diagonal(self.rows)))

    @cached_property
    def amplitudes(self) -> Reals:
        sizes = np.abs(np.transpose(self.rows) @ self.rows).sum(axis=0)
        return np.sqrt(sizes / sizes.sum())

    @cached_property
    def factors(self) -> tuple[Reals, Reals]:
        """The scales and the basis."""
        scaled = self.rows / self.amplitudes
        if self.is_diagonal:
            return scaled.diagonal(), np.eye(len(scaled))
        left, scales, basis = np.linalg.svd(scaled)
        return np.copysign(scales, left.diagonal()[: len(scales)]), basis

    @cached_property
    def rotated(self) -> Reals:
        scales, basis = self.factors
        return scales[:, None] * basis[: len(scales)] * self.amplitudes


@dataclass(frozen=True, eq=False)
class Passes:
    """One jump along `nodes` times around 0, which are `evolution.steps` steps apart.

    If the grid spans an odd number of steps, its middle comes half a step late. The jump is then A
    at that time, which is as balanced as A.
    """

    jump: Jump
    nodes: int
    evolution: Stepped

    @cached_property
    def expansion(self) -> PauliExpansion:
        return PauliExpansion.of(self.jump)

    @cached_property
    def times(self) -> Reals:
        steps = self.evolution.steps
        return self.evolution.step * (steps * np.arange(self.nodes) - steps * (self.nodes - 1) // 2)

    @property
    def size(self) -> int:
        """The system's qubits."""
        return self.evolution.hamiltonian.num_qubits

    @property
    def dimension(self) -> int:
        """Of its matrices."""
        return len(self.evolution.spectrum[0])

    @property
    def modes(self) -> int:
        """All times of the first string come first."""
        return len(self._strings) * self.nodes

    @cached_property
    def evolutions(self) -> tuple[Routine, list[Routine]]:
        """The opening, and the legs from each time to the next."""
        return self.evolution._pass(SparsePauliOp.sum(self._strings).paulis, self.nodes - 1)

    @cached_property
    def routines(self) -> tuple[Routine, Routine]:
        """The opening, on the system, and the pass, on the system and the modes."""
        system, modes = split_qubits(self.size, self.modes)
        opening, legs = self.evolutions
        encodings = [
            pauli_sum(x, "jump") if len(x) == 1 else self.jump.encoding for x in self._strings
        ]
        strings = [each._routine(1) for each in encodings]
        body: list[Operation] = []
        for node in range(self.nodes):
            body += [legs[node - 1](*system)] if node else []
            own = modes[node :: self.nodes]
            body += [string(mode, *system) for string, mode in zip(strings, own, strict=True)]
        return opening, Routine(modes.stop, body, clock=modes, label=Label("pass"))

    def singles(self, rows: Matrix) -> Matrix:
        """Σ cₚA(tₚ) for each operator and then each row c, in the eigenbasis of the evolution."""
        each = self._weights(rows) * self._operators[:, None]
        return each.reshape(-1, *each.shape[2:])

    def pairs(self, matrices: Matrix) -> Matrix:
        """Σ M_qp·A(t_q)A(tₚ) for each M of a stack, summed over the operators, in that basis."""
        total = np.zeros((len(matrices), *self._operators.shape[1:]), dtype=complex)
        for lag in range(self.nodes):
            check_time()
            product = self._product(lag)
            total += self._weights(matrices.diagonal(lag, 1, 2)) * product
            if lag:
                total += self._weights(matrices.diagonal(-lag, 1, 2)) * dagger(product)
        return total

    def in_qubits(self, matrices: Matrix) -> Matrix:
        """From that basis to the computational one."""
        _, vectors = self.evolution.spectrum
        return vectors @ matrices @ dagger(vectors)

    def _product(self, lag: int) -> Matrix:
        """A·A(t) for a time so many nodes later."""
        later = self._phases[:, lag] * self._phases[:, 0].conj()
        return reduce(add, (each * later.conj() @ each for each in self._operators)) * later

    @cached_property
    def _strings(self) -> list[SparsePauliOp]:
        return self.jump.expansion[0]

    @cached_property
    def _operators(self) -> Matrix:
        strings = [matrix_in(each, self.evolution._sector) for each in self._strings]
        operators = np.tensordot(self.expansion.rotated, strings, 1)
        return np.array([self.evolution._as_passed(each) for each in operators])

    @cached_property
    def _phases(self) -> Matrix:
        """e^{−iEt}, with a row for each energy and a column for each time."""
        return np.exp(-1j * np.outer(self.evolution.spectrum[0], self.times))

    def _weights(self, coefficients: Matrix) -> Matrix:
        """Σ cₚe^{iνtₚ} over the first times, for each row c."""
        phases = self._phases[:, : coefficients.shape[1]]
        rows = (phases.conj() * coefficients[:, None]).reshape(-1, phases.shape[1])
        return (rows @ phases.T).reshape(-1, len(phases), len(phases))
