"""The state that the chain starts from."""

from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import DensityMatrix

from qgibbs.arrays import Matrix
from qgibbs.errors import InputError, require_choice

NAMED_STARTS = ("mixed", "zero")


@dataclass(frozen=True, eq=False)
class Start:
    """`name` is one of `NAMED_STARTS` or ``"circuit"``.

    `circuit` prepares the state on the system; the mixed state borrows the first ancilla.
    """

    name: str
    num_qubits: int
    circuit: QuantumCircuit

    def density_matrix(self) -> Matrix:
        if self.name == "mixed":
            return np.eye(2**self.num_qubits, dtype=complex) / 2**self.num_qubits
        return DensityMatrix(self.circuit).data


def read_start(initial: str | QuantumCircuit, num_qubits: int) -> Start:
    if isinstance(initial, QuantumCircuit):
        return Start("circuit", num_qubits, _decomposed(initial, num_qubits))
    require_choice("initial", initial, NAMED_STARTS)
    if initial == "zero":
        return Start(initial, num_qubits, QuantumCircuit(num_qubits))
    circuit, ancilla = QuantumCircuit(num_qubits + 1), num_qubits
    for qubit in range(num_qubits):  # half of a Bell pair
        circuit.h(qubit)
        circuit.cx(qubit, ancilla)
        circuit.reset(ancilla)
    return Start(initial, num_qubits, circuit)


def _decomposed(circuit: QuantumCircuit, num_qubits: int) -> QuantumCircuit:
    if circuit.num_qubits != num_qubits:
        raise InputError(
            f"the initial circuit has {circuit.num_qubits} qubits and the Hamiltonian "
            f"{num_qubits}; they must be equal"
        )
    if circuit.parameters:
        raise InputError("the initial circuit has unbound parameters; assign them numbers")
    if any(each.clbits or each.is_control_flow() for each in circuit.data):
        raise InputError("the initial circuit measures or branches; keep only gates and resets")
    try:
        gates = transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)
    except QiskitError as error:
        raise InputError(f"the initial circuit does not decompose into gates: {error}") from None
    plain = QuantumCircuit(num_qubits)
    for each in gates.data:
        if each.name not in ("barrier", "delay"):
            plain.append(each.operation, [gates.find_bit(qubit).index for qubit in each.qubits])
    return plain
