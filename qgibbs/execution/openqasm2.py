"""OpenQASM 2 in the form that every reader takes alike.

Qiskit's own writer does not serve. It rounds an angle to 0 or a fraction of π if it is within 1e-12
of one, uses gates that the standard qelib1.inc lacks, and keeps the registers, which pytket sorts
by name so that the ancillas would come before the system.
"""

import math
from collections.abc import Iterator

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CONTROL_FLOW_OP_NAMES
from qiskit.exceptions import QiskitError

from qgibbs.errors import InputError
from qgibbs.gates.routine import FIXED_GATES

# By their names in Qiskit, their names in qelib1.inc.
_GATES = {name: name for name in (*FIXED_GATES, "cz", "rx", "ry", "rz")} | {"p": "u1", "u": "u3"}
_NOT_GATES = ("reset", "measure", "barrier")
_BEYOND_VERSION_2 = frozenset({*CONTROL_FLOW_OP_NAMES, "delay", "store"})
_WIDEST = 32  # of the classical registers that pytket reads


def lines(circuit: QuantumCircuit) -> Iterator[str]:
    """The program, with all qubits in one register, in the circuit's order."""
    circuit = _in_standard_gates(circuit)
    yield "OPENQASM 2.0;\n"
    yield 'include "qelib1.inc";\n'
    yield f"qreg q[{circuit.num_qubits}];\n"
    places = {qubit: f"q[{index}]" for index, qubit in enumerate(circuit.qubits)}
    for first in range(0, circuit.num_clbits, _WIDEST):
        name = f"c{first // _WIDEST}" if circuit.num_clbits > _WIDEST else "c"
        bits = circuit.clbits[first : first + _WIDEST]
        places |= {bit: f"{name}[{index}]" for index, bit in enumerate(bits)}
        yield f"creg {name}[{len(bits)}];\n"
    for each in circuit.data:
        qubits = ",".join(places[qubit] for qubit in each.qubits)
        if each.name == "measure":
            yield f"measure {qubits} -> {places[each.clbits[0]]};\n"
        elif each.name in _NOT_GATES:
            yield f"{each.name} {qubits};\n"
        elif each.is_standard_gate():
            angles = f"({','.join(map(_real, each.params))})" if each.params else ""
            yield f"{_GATES[each.name]}{angles} {qubits};\n"
        else:
            raise InputError(f"{each.name!r} is a standard gate's name; give your gate another")


def _in_standard_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    if circuit.parameters:
        raise InputError(
            "OpenQASM 2 has no unbound parameters; assign them numbers, or write version 3"
        )
    others = circuit.count_ops().keys() - {*_GATES, *_NOT_GATES}
    if newer := others & _BEYOND_VERSION_2:
        raise InputError(
            f"OpenQASM 2 cannot hold this circuit's {min(newer)}; write .qpy or OpenQASM 3"
        )
    if not others:
        return circuit
    try:
        return transpile(
            circuit, basis_gates=sorted(_GATES), optimization_level=0, qubits_initially_zero=False
        )
    except QiskitError:
        raise InputError(
            f"OpenQASM 2 cannot hold this circuit, as one of {', '.join(sorted(others))} does not "
            "decompose; for opaque gates write .qpy"
        ) from None


def _real(angle: float) -> str:
    """Every digit, and the decimal point that the grammar asks for also before an exponent."""
    if not math.isfinite(angle := float(angle)):
        raise InputError(f"the circuit has an angle of {angle}; every angle must be finite")
    return repr(angle) if "." in repr(angle) else repr(angle).replace("e", ".0e")
