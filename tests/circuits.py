"""Oracles as a user would write them, in plain Qiskit. Nothing here imports qgibbs."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import PauliEvolutionGate, PauliGate, StatePreparation


def scrambler(size):
    """A unitary with every kind of elementary gate, and a global phase."""
    circuit = QuantumCircuit(size, global_phase=0.4)
    for qubit in range(size):
        circuit.h(qubit)
        circuit.u(0.3 + qubit, 0.7, -1.1, qubit)
        circuit.cx(qubit, (qubit + 1) % size)
        circuit.rz(0.9, qubit)
        for name in ("s", "x", "tdg", "y", "sx", "t", "z", "sdg")[qubit::2]:
            getattr(circuit, name)(qubit)
    return circuit


def product_formula(hamiltonian):
    """One step of the first-order formula, which is no palindrome."""

    def evolve(time):
        circuit = QuantumCircuit(hamiltonian.num_qubits)
        circuit.append(PauliEvolutionGate(hamiltonian, time), circuit.qubits)
        return circuit

    return evolve


def linear_combination(operator):
    """A circuit that encodes the operator, and its alpha."""
    size, bits = operator.num_qubits, (len(operator) - 1).bit_length()
    weights = np.pad(np.abs(operator.coeffs), (0, 2**bits - len(operator)))
    prepare = StatePreparation(np.sqrt(weights / weights.sum())).definition
    circuit, index = QuantumCircuit(size + bits), list(range(size, size + bits))
    circuit.compose(prepare, index, inplace=True)
    for value, (label, weight) in enumerate(operator.to_list()):
        term = QuantumCircuit(size, global_phase=np.angle(weight))
        term.compose(PauliGate(label).definition, inplace=True)
        gate = term.to_gate().control(bits, ctrl_state=value, annotated=False)
        circuit.append(gate, [*index, *range(size)])
    circuit.compose(prepare.inverse(), index, inplace=True)
    return circuit, weights.sum()


def lowering():
    """|0><1| on qubit 0, with one ancilla."""
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.cx(0, 1)
    return circuit


def opaque(name, size, *parameters):
    circuit = QuantumCircuit(size)
    circuit.append(Gate(name, size, list(parameters)), circuit.qubits)
    return circuit
