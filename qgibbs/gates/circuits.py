"""Between routines and Qiskit circuits."""

from functools import cache

from qiskit import QuantumCircuit

from qgibbs.gates.routine import FIXED_GATES, ROTATIONS, Gate, Operation, Routine
from qgibbs.limits import require_memory

BYTES_PER_GATE = 200  # in a flat Qiskit circuit, with the parts that it is put together from


def to_circuit(routine: Routine) -> QuantumCircuit:
    """The routine as a flat circuit of one-qubit gates and CX, with its work qubits last."""
    size = routine.counts.size
    require_memory(
        BYTES_PER_GATE * size, f"a circuit of {size:,} gates", "read its counts() instead"
    )

    @cache
    def unroll(part: Routine, inverted: bool) -> QuantumCircuit:
        circuit = QuantumCircuit(part.width + part.work)
        circuit.global_phase = -part.phase if inverted else part.phase
        first_free = part.width + part.scratch
        for each in [each.inverse() for each in part.body[::-1]] if inverted else part.body:
            if isinstance(each, Gate):
                angle = () if each.angle is None else (each.angle,)
                getattr(circuit, each.name)(*angle, *each.qubits)
                continue
            qubits = [*each.qubits, *range(first_free, first_free + each.routine.work)]
            for _ in range(each.times):
                called = unroll(each.routine, each.inverted)
                circuit.compose(called, qubits, inplace=True, copy=False)
        return circuit

    try:
        return unroll(routine, False)
    finally:
        unroll.cache_clear()  # the closure is a reference cycle, and the parts are large


def from_circuit(circuit: QuantumCircuit, *, scratch: int = 0) -> Routine:
    """A circuit from Qiskit's synthesis as a routine. Its last `scratch` qubits are work qubits."""
    body: list[Operation] = []
    for instruction in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)
        if instruction.name in FIXED_GATES:
            body.append(Gate(instruction.name, qubits))
        elif instruction.name in ROTATIONS:
            body.append(Gate(instruction.name, qubits, float(instruction.params[0])))
        else:
            body.append(from_circuit(instruction.operation.definition)(*qubits))
    return Routine(circuit.num_qubits - scratch, body, scratch, float(circuit.global_phase))
