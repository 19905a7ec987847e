"""The even superposition of all basis states with so many qubits in |1>.

The circuit is Bärtschi and Eidenbenz's (arXiv:1904.07358). It decides the qubits one by one from
the last, and keeps the ones that are left in a block at the end of the others.
"""

import math
from collections.abc import Sequence

from qiskit import QuantumCircuit


def add_dicke_state(circuit: QuantumCircuit, qubits: Sequence[int], ones: int) -> None:
    """From |0…0>, as u and cx gates."""
    fewer = min(ones, len(qubits) - ones)
    _flip(circuit, qubits[len(qubits) - fewer :])
    for size in range(len(qubits), 1, -1):
        # Once a qubit is decided, the block is one shorter at most.
        for left in range(max(1, fewer - len(qubits) + size), min(fewer, size - 1) + 1):
            last, free = qubits[size - 1], qubits[size - 1 - left]
            controls = [last] if left == 1 else [last, qubits[size - left]]
            circuit.cx(free, last)
            _turn(circuit, 2 * math.acos(math.sqrt(left / size)), controls, free)
            circuit.cx(free, last)
    _flip(circuit, qubits if fewer < ones else ())


def _flip(circuit: QuantumCircuit, qubits: Sequence[int]) -> None:
    for qubit in qubits:
        circuit.u(math.pi, 0, math.pi, qubit)


def _turn(circuit: QuantumCircuit, angle: float, controls: list[int], target: int) -> None:
    """Ry under one or two controls."""
    for index, control in enumerate(2 * controls):
        circuit.u((-1) ** index * angle / (2 * len(controls)), 0, 0, target)
        circuit.cx(control, target)
