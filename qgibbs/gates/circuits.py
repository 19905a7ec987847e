"""Between routines and Qiskit circuits."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit import circuit as qiskit_circuit
from qiskit.circuit import CircuitInstruction, Instruction
from qiskit.circuit.library import CCXGate, PermutationGate, RC3XGate, RCCXGate, UnitaryGate
from qiskit.quantum_info import Operator
from qiskit.transpiler import TranspilerError

from qgibbs.errors import InputError
from qgibbs.gates.routine import FIXED_GATES, ROTATIONS, Call, Gate, Routine, gate, undone
from qgibbs.support.arrays import Reals
from qgibbs.support.limits import require_memory

BYTES_PER_GATE = 200  # in a flat Qiskit circuit, with the parts that it is put together from
_WITHOUT_EFFECT = ("barrier", "delay", "id")
_WIDEST_READ, _ROUNDING = 6, 1e-14

_Shape = tuple[tuple[str | int, ...], ...]


def to_circuit(routine: Routine) -> QuantumCircuit:
    """The routine as a flat circuit of one-qubit gates and CX, with its work qubits last."""
    size = routine.counts.size
    require_memory(
        BYTES_PER_GATE * size, f"a circuit of {size:,} gates", "read its counts() instead"
    )

    @cache
    def unroll(part: Routine, inverted: bool) -> QuantumCircuit:
        circuit = QuantumCircuit(part.width + part.work)
        emit(circuit, part, inverted, range(circuit.num_qubits), None)
        return circuit

    def emit(
        circuit: QuantumCircuit,
        part: Routine,
        inverted: bool,
        places: Sequence[int],
        row: Reals | None,
    ) -> None:
        circuit.global_phase += -part.phase if inverted else part.phase
        free = places[part.width + part.scratch :]
        for each in undone(part.body) if inverted else part.body:
            qubits = [places[qubit] for qubit in each.qubits]
            if isinstance(each, Gate):
                _append(circuit, each, qubits, row)
                continue
            qubits += free[: each.routine.work]
            for inner in rows_of(each, row):
                if each.routine.has_open_slots:
                    emit(circuit, each.routine, each.inverted, qubits, inner)
                else:
                    called = unroll(each.routine, each.inverted)
                    circuit.compose(called, qubits, inplace=True, copy=False)

    try:
        return unroll(routine, False)
    finally:
        unroll.cache_clear()  # the closure is a reference cycle, and the parts are large


def rows_of(call: Call, outer: Reals | None) -> Iterator[Reals | None]:
    """For each of its times, in the order in which they run."""
    if call.rows is None or not call.times:
        return (outer for _ in range(call.times))
    rows = call.rows()
    assert len(rows) == call.times
    return iter(rows[::-1] if call.inverted else rows)


def _append(circuit: QuantumCircuit, each: Gate, qubits: list[int], row: Reals | None) -> None:
    if each.name in FIXED_GATES:
        getattr(circuit, each.name)(*qubits)
    elif each.angle is None:
        circuit.append(qiskit_circuit.Gate(each.name, len(qubits), list(each.parameters)), qubits)
    elif each.slot is None:
        getattr(circuit, each.name)(each.angle, *qubits)
    else:
        assert row is not None
        getattr(circuit, each.name)(each.angle * float(row[each.slot]), *qubits)


def numbered(circuit: QuantumCircuit) -> Iterator[tuple[CircuitInstruction, tuple[int, ...]]]:
    """Each of its instructions, with the numbers of its qubits."""
    numbers = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    return ((each, tuple(map(numbers.__getitem__, each.qubits))) for each in circuit.data)


def from_circuit(
    circuit: QuantumCircuit, *, scratch: int = 0, slips: list[float] | None = None
) -> Routine:
    """A unitary circuit as a flat routine. Its last `scratch` qubits are work qubits.

    Every gate is replaced by its definition. One that has none stays, as an opaque gate.

    Qiskit's definition of a gate that is given as a matrix may miss it by 1e-5. By how much each
    small one does, beyond rounding, is appended to `slips`.
    """
    if circuit.parameters:
        raise InputError("the oracle's circuit has unbound parameters; assign them numbers")
    body: list[Gate] = []
    if circuit.layout is not None:
        circuit = _without_layout(circuit)
    phase = _flatten(circuit, range(circuit.num_qubits), body, slips)
    return Routine(circuit.num_qubits - scratch, [*body], scratch, phase, toffolis=_toffolis(body))


def _toffolis(gates: list[Gate]) -> int:
    """Qiskit's syntheses hand their Toffolis over decomposed, so they are found by their gates."""
    found = place = 0
    if not any(each.name == "t" for each in gates):
        return 0
    while place < len(gates):
        for shape, toffolis in _toffoli_shapes().items():
            run = gates[place : place + len(shape)]
            if (run[0].name, run[-1].name) == (shape[0][0], shape[-1][0]) and _shape(run) == shape:
                found, place = found + toffolis, place + len(shape)
                break
        else:
            place += 1
    return found


@cache
def _toffoli_shapes() -> dict[_Shape, int]:
    shapes = {}
    for toffoli in (RC3XGate(), CCXGate(), RCCXGate()):
        gates: list[Gate] = []
        _flatten(toffoli.definition, range(toffoli.num_qubits), gates)
        shapes[_shape(gates)] = shapes[_shape(undone(gates))] = toffoli.num_qubits - 2
    return shapes


def _shape(gates: list[Gate]) -> _Shape:
    """The gates, with the qubits numbered as they first appear."""
    numbers: dict[int, int] = {}
    return tuple(
        (each.name, *(numbers.setdefault(qubit, len(numbers)) for qubit in each.qubits))
        for each in gates
    )


def _without_layout(circuit: QuantumCircuit) -> QuantumCircuit:
    """Undo a transpiler's renaming of qubits, which may stand for swaps that it removed."""
    starts = circuit.layout.initial_index_layout(filter_ancillas=False)
    ends = circuit.layout.final_index_layout(filter_ancillas=False)
    wires = [starts.index(physical) for physical in range(circuit.num_qubits)]
    plain = QuantumCircuit(circuit.num_qubits, circuit.num_clbits).compose(circuit, wires)
    plain.append(PermutationGate([wires[physical] for physical in ends]), plain.qubits)
    return plain


def _flatten(
    circuit: QuantumCircuit,
    places: Sequence[int],
    body: list[Gate],
    slips: list[float] | None = None,
) -> float:
    """Add the circuit's gates to the body, and return its global phase."""
    phase = float(circuit.global_phase)
    for instruction in circuit.data:
        name, operation = instruction.name, instruction.operation
        qubits = tuple(places[circuit.find_bit(qubit).index] for qubit in instruction.qubits)
        standard = instruction.is_standard_gate()
        if standard and name in FIXED_GATES:
            body.append(Gate(name, qubits))
        elif standard and name in ROTATIONS:
            body.append(Gate(name, qubits, float(instruction.params[0])))
        elif standard and name == "u":
            theta, phi, lam = map(float, instruction.params)
            turns = [("p", lam), ("ry", theta), ("p", phi)]
            body += [gate(axis, *qubits, angle=angle) for axis, angle in turns if angle]
        elif name in _WITHOUT_EFFECT:
            continue
        elif instruction.clbits or instruction.is_control_flow() or name == "reset":
            raise InputError(f"an oracle must be unitary, and this one has a {name}; remove it")
        elif isinstance(operation, PermutationGate) or not isinstance(operation, Instruction):
            phase += _flatten(_synthesised(operation), qubits, body)
        elif operation.definition is not None:
            is_read = isinstance(operation, UnitaryGate) and len(qubits) <= _WIDEST_READ
            if is_read and slips is not None:
                miss = Operator(operation.definition).data - operation.to_matrix()
                if (slip := float(np.linalg.norm(miss, 2))) > _ROUNDING:
                    slips.append(slip)
            phase += _flatten(operation.definition, qubits, body, None if is_read else slips)
        else:
            body.append(_opaque(operation, qubits))
    return phase


def _synthesised(operation: qiskit_circuit.Operation) -> QuantumCircuit:
    """Permutations, Cliffords and annotated gates have no definition, but are not opaque."""
    alone = QuantumCircuit(operation.num_qubits)
    alone.append(operation, alone.qubits)
    try:
        return transpile(
            alone, basis_gates=["cx", "u"], optimization_level=0, qubits_initially_zero=False
        )
    except TranspilerError:
        raise InputError(
            f"cannot decompose the {operation.name!r} operation in an oracle; make a controlled or "
            "inverted opaque gate a Gate of its own"
        ) from None


def _opaque(operation: Instruction, qubits: tuple[int, ...]) -> Gate:
    standard = qiskit_circuit.library.get_standard_gate_name_mapping()
    if not isinstance(operation, qiskit_circuit.Gate) or operation.name in standard:
        raise InputError(
            f"cannot use {operation.name!r} in an oracle: it has no definition. An opaque gate "
            "must be a Gate with a name of its own"
        )
    return Gate(operation.name, qubits, parameters=tuple(map(float, operation.params)))
