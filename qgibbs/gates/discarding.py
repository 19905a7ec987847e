"""The state that a circuit with resets leaves on its first qubits, once the others are discarded.

The circuit holds only u, cx and reset, and begins in a mixture of basis states.
"""

import numpy as np
from qiskit import QuantumCircuit

from qgibbs.errors import TooLargeError
from qgibbs.gates.circuits import numbered
from qgibbs.support.arrays import PAULIS, Matrix, Reals, dagger, triangular_factor
from qgibbs.support.deadline import check_time

_MOST_ENTRIES = 2**23  # of all the vectors that make up a state
_ENTRY_SECONDS = 1e-8  # for one gate
_ROUNDING = 1e-9  # of an amplitude


def state_left(circuit: QuantumCircuit, chances: Reals) -> Matrix:
    """On as many qubits as have `chances` to begin in |1>.

    The state is a sum of |ψ><ψ| over vectors, which hold an ancilla only while it is in use.
    """
    size, gates = len(chances), list(numbered(circuit))
    last = {qubit: index for index, (_, qubits) in enumerate(gates) for qubit in qubits}
    weights = np.ones(1)
    for chance in chances:
        weights = np.kron([1 - chance, chance], weights)
    rows = np.zeros((len(drawn := np.flatnonzero(weights)), 2**size), dtype=complex)
    rows[range(len(drawn)), drawn] = np.sqrt(weights[drawn])
    state = _Vectors(rows.reshape(-1, *[2] * size), [*reversed(range(size))])
    for index, (each, qubits) in enumerate(gates):
        if each.name != "reset":
            state.apply(each.matrix, qubits)
            check_time(_ENTRY_SECONDS * state.tensor.size * (len(gates) - index) / 10)
        for qubit in qubits:
            if each.name == "reset" or (qubit >= size and last[qubit] == index):
                state.discard(qubit)
    axes = state.axes([*reversed(range(size))])
    rows = state.tensor.transpose(0, *axes).reshape(-1, 2**size)
    return np.asarray(rows.T @ rows.conj())


class _Vectors:
    """The first axis counts the vectors, and each other is one of `qubits`. The rest are |0>."""

    def __init__(self, tensor: Matrix, qubits: list[int]) -> None:
        self.tensor, self.qubits, self._is_least = tensor, qubits, True

    def axes(self, qubits: list[int]) -> list[int]:
        if not self._is_least:
            self._shrink()
        for qubit in qubits:
            if qubit not in self.qubits:
                if 2 * self.tensor.size > _MOST_ENTRIES:
                    raise TooLargeError(
                        "the initial circuit keeps too many qubits entangled at once for its state "
                        "to be found; reset each ancilla as soon as it is done with, or if the "
                        "circuit is a sampler's, give that sampler as initial"
                    )
                self.tensor = np.stack([self.tensor, np.zeros_like(self.tensor)], axis=-1)
                self.qubits.append(qubit)
        return [1 + self.qubits.index(qubit) for qubit in qubits]

    def apply(self, matrix: Matrix, qubits: tuple[int, ...]) -> None:
        axes, count = self.axes([*reversed(qubits)]), len(qubits)
        gate = matrix.reshape([2] * 2 * count)
        applied = np.tensordot(gate, self.tensor, (range(count, 2 * count), axes))
        self.tensor = np.moveaxis(applied, range(count), axes)

    def discard(self, qubit: int) -> None:
        if qubit in self.qubits:
            self.tensor = np.concatenate(np.moveaxis(self.tensor, 1 + self.qubits.index(qubit), 0))
            self.qubits.remove(qubit)
            self._is_least = False

    def _shrink(self) -> None:
        """No more vectors are needed than they have entries."""
        rows = self.tensor.reshape(len(self.tensor), -1)
        rows = rows[np.linalg.norm(rows, axis=1) > _ROUNDING]
        rows = triangular_factor(rows) if len(rows) > rows.shape[1] else rows
        self.tensor, self._is_least = rows.reshape(-1, *self.tensor.shape[1:]), True


def spins_left(circuit: QuantumCircuit, chances: Reals) -> Reals | None:
    """The Bloch vectors of the same qubits, or None if they may not be independent.

    A qubit may be correlated with one other at a time, until either is reset or discarded.
    """
    size = len(chances)
    padded = np.pad(chances, (0, circuit.num_qubits - size))
    states = [np.diag([1 - each, each + 0j]) for each in padded]
    pairs: dict[int, tuple[tuple[int, ...], Matrix]] = {}
    gates = list(numbered(circuit))
    last = {qubit: index for index, (_, qubits) in enumerate(gates) for qubit in qubits}

    def part(qubit: int) -> None:
        if qubit in pairs:
            (low, high), both = pairs[qubit]
            states[low], states[high] = _halves(both)
            del pairs[low], pairs[high]

    for index, (each, qubits) in enumerate(gates):
        if each.name == "reset":
            part(qubits[0])
            states[qubits[0]] = np.diag([1, 0j])
        elif len(qubits) == 1 and qubits[0] not in pairs:
            states[qubits[0]] = each.matrix @ states[qubits[0]] @ dagger(each.matrix)
        else:
            held = [pairs[qubit] for qubit in qubits if qubit in pairs]
            own, both = held[0] if held else (qubits, np.kron(*(states[x] for x in qubits[::-1])))
            if not {*qubits} <= {*own}:
                return None
            gate = each.matrix if len(qubits) == 2 else np.kron(np.eye(2), each.matrix)
            if qubits[0] != own[0]:
                gate = gate.reshape(2, 2, 2, 2).transpose(1, 0, 3, 2).reshape(4, 4)
            pairs.update(dict.fromkeys(own, (own, both := gate @ both @ dagger(gate))))
            if np.abs(both - np.kron(*_halves(both)[::-1])).max() < _ROUNDING:
                part(own[0])
        for qubit in qubits:
            if qubit >= size and last[qubit] == index:
                part(qubit)
    return None if pairs else np.einsum("qij,aji->qa", np.array(states[:size]), PAULIS[1:]).real


def _halves(both: Matrix) -> tuple[Matrix, Matrix]:
    """The state of the lower of two qubits, and that of the higher."""
    tensor = both.reshape(2, 2, 2, 2)
    return np.einsum("iaib->ab", tensor), np.einsum("aibi->ab", tensor)
