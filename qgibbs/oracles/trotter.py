"""The gates of a product formula under a time register."""

from dataclasses import dataclass
from functools import cache

from qiskit.quantum_info import SparsePauliOp

from qgibbs.arrays import Matrix
from qgibbs.encodings.base import split_qubits
from qgibbs.gates.routine import Operation, Routine, gate, within
from qgibbs.gates.synthesis import controlled_rotation
from qgibbs.oracles.splitting import Splitting
from qgibbs.oracles.stepping import Stepped

_TO_Z_BASIS = {"X": ["h"], "Y": ["sdg", "h"], "Z": []}


@dataclass(frozen=True, eq=False, repr=False)
class Trotterised(Stepped):
    """The direction of time adds one Z to each Pauli rotation, and needs no controlled gate."""

    splitting: Splitting

    def _step_error(self) -> float:
        return self.splitting.error(self.step)

    def _step_matrix(self) -> Matrix:
        return self.splitting.matrix(self.step)

    def _stretches(self, controlled: bool) -> Routine:
        size = self.hamiltonian.num_qubits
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
            turn = controlled_rotation("rz", angle, 0, direction)
        body += within(parity, turn)
    return Routine(direction + 1, body)
