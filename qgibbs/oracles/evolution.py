"""Hamiltonian simulation under a time register."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import block_diag, schur

from qgibbs.arrays import Matrix, Reals, dagger
from qgibbs.encodings.base import MatrixReader, Unitary, split_qubits
from qgibbs.filters.series import time_grid
from qgibbs.gates.routine import Operation, Routine, gate, within
from qgibbs.gates.synthesis import index_qubits, under_controls
from qgibbs.oracles.splitting import Splitting

_TO_Z_BASIS = {"X": ["h"], "Y": ["sdg", "h"], "Z": []}


@dataclass(frozen=True, eq=False, repr=False)
class Evolution(Unitary):
    """Σⱼ|j><j| ⊗ e^{−iHtⱼ} on the system and, after it, the time register.

    Time qubit b runs 2ᵇ·`steps` steps forwards if it is 1 and backwards if it is 0. That adds one
    Z to each Pauli rotation and needs no controlled gate.
    """

    splitting: Splitting
    spacing: float
    nodes: int
    steps: int

    @property
    def num_qubits(self) -> int:
        return self.splitting.hamiltonian.num_qubits + index_qubits(self.nodes)

    @cached_property
    def times(self) -> Reals:
        return time_grid(self.spacing, self.nodes)

    @property
    def step(self) -> float:
        """The time that one step of the product formula covers."""
        return self.spacing / 2 / self.steps

    @cached_property
    def error(self) -> float:
        return min(2.0, (self.nodes - 1) * self.steps * self.splitting.error(self.step))

    @cached_property
    def spectrum(self) -> tuple[Reals, Matrix]:
        """Energies and eigenvectors of the effective Hamiltonian, which the gates evolve exactly.

        This is the matrix reading of the oracle. No gate is made from it.
        """
        triangle, vectors = schur(self.splitting.matrix(self.step), output="complex")
        # The step fixes an energy up to multiples of 2π/step: take the one nearest to <H>.
        hamiltonian = self.splitting.hamiltonian.to_matrix(sparse=True)
        expected = (vectors.conj() * (hamiltonian @ vectors)).sum(axis=0).real
        shift = np.angle(np.diag(triangle) * np.exp(1j * expected * self.step))
        return expected - shift / self.step, vectors

    def _matrix(self, read: MatrixReader) -> Matrix:
        energies, vectors = self.spectrum
        return block_diag(
            *(vectors * np.exp(-1j * energies * time) @ dagger(vectors) for time in self.times)
        )

    def _decompose(self, controls: int) -> Routine:
        call = under_controls(self._rotations, controls)(*range(controls + self.num_qubits))
        longest = float(self.times[-1])
        return Routine(len(call.qubits), [call], oracle="evolution", evolution_time=longest)

    def _rotations(self, controlled: bool) -> Routine:
        size = self.splitting.hamiltonian.num_qubits
        control, system, clock = split_qubits(controlled, size, self.num_qubits - size)

        @cache
        def layer(index: int, fraction: float) -> Routine:
            return _directed_layer(self.splitting.layers[index], fraction * self.step, controlled)

        body: list[Operation] = []
        for bit, direction in enumerate(clock if self.splitting.stages else ()):
            qubits, steps = (*control, *system, direction), self.steps * 2**bit
            (edge, fraction), *rest = self.splitting.stages
            if not rest:  # all terms commute
                body.append(layer(edge, steps)(*qubits))
                continue
            # One step's last layer and the next one's first are the same, and run as one.
            own = range(len(qubits))
            middle = Routine(len(own), [layer(*stage)(*own) for stage in rest[:-1]])
            joined = Routine(len(own), [middle(*own), layer(edge, 2 * fraction)(*own)])
            end = layer(edge, fraction)(*qubits)
            body += [end, joined(*qubits).repeated(steps - 1), middle(*qubits), end]
        return Routine(clock.stop, body)


def _directed_layer(terms: SparsePauliOp, time: float, controlled: bool) -> Routine:
    """exp(i·time·Z ⊗ Σ hP) for commuting P. The qubits: a control if any, the system, Z's own."""
    direction = controlled + terms.num_qubits
    body: list[Operation] = []
    for letters, sites, weight in terms.to_sparse_list():
        parity: list[Operation] = []
        for letter, site in zip(letters, sites, strict=True):
            parity += [gate(name, controlled + site) for name in _TO_Z_BASIS[letter]]
            parity.append(gate("cx", controlled + site, direction))
        angle = -2 * time * float(weight.real)
        turn: list[Operation] = [gate("rz", direction, angle=angle)]
        if controlled:
            half = gate("rz", direction, angle=angle / 2)
            turn = [half, *within([gate("cx", 0, direction)], [half.inverse()])]
        body += within(parity, turn)
    return Routine(direction + 1, body)
