"""Controlling a circuit that someone else wrote, without controlling every gate."""

import math
from collections import defaultdict
from functools import cache

from qiskit.circuit.library import CCXGate, CHGate

from qgibbs.gates.circuits import from_circuit, to_circuit
from qgibbs.gates.routine import Gate, Operation, Routine, gate, within
from qgibbs.gates.synthesis import controlled_letter, controlled_rotation, under_controls

_PHASES = {"s": math.pi / 2, "sdg": -math.pi / 2, "t": math.pi / 4, "tdg": -math.pi / 4}


def controlled(flat: Routine) -> Routine:
    """A routine of gates only, applied when a new first qubit is 1.

    Gates that cancel when the control is off need none: an outer V†⋯V, and then the pairs that
    meet once the rotations are gone, such as the basis changes of a product formula.
    """
    gates = [
        each._replace(qubits=tuple(qubit + 1 for qubit in each.qubits))
        for each in flat.body
        if isinstance(each, Gate)
    ]
    outer = 0
    while 2 * outer + 1 < len(gates) and gates[outer].inverse() == gates[-1 - outer]:
        outer += 1
    core = gates[outer : len(gates) - outer]
    free = _cancelling(core)
    body: list[Operation] = [gate("p", 0, angle=flat.phase)] if flat.phase else []
    for index, each in enumerate(core):
        body += [each] if index in free else _under_control(each)
    return Routine(flat.width + 1, within(gates[:outer], body), flat.scratch)


def flat_under_controls(routine: Routine, controls: int) -> Routine:
    """Any routine, flattened so that `controlled` can take it, under one or more controls."""
    return under_controls(lambda _: controlled(from_circuit(to_circuit(routine))), controls)


def _cancelling(gates: list[Gate]) -> set[int]:
    """The places of gates that multiply to the identity by themselves."""
    waiting: dict[int, list[int]] = defaultdict(list)  # by qubit
    found: set[int] = set()
    for index, each in enumerate(gates):
        if each.name in ("p", "rz"):
            continue
        stacks = [waiting[qubit] for qubit in each.qubits]
        last, *others = {stack[-1] if stack else None for stack in stacks} or {None}
        if last is not None and not others and gates[last].inverse() == each:
            found |= {last, index}
            for stack in stacks:
                stack.pop()
        else:
            for stack in stacks:
                stack.append(index)
    return found


def _under_control(each: Gate) -> list[Operation]:
    name, qubits = each.name, each.qubits
    if name in ("cx", "h"):
        return [_from_library(name)(0, *qubits)]
    if name in ("x", "y", "z"):
        return controlled_letter(name.upper(), 0, *qubits)
    angle = _PHASES.get(name, each.angle)
    if angle is None:
        return [each._replace(name=f"c_{name}", qubits=(0, *qubits))]
    if name in ("ry", "rz"):
        return controlled_rotation(name, angle, 0, *qubits)
    return [gate("p", 0, angle=angle / 2), *controlled_rotation("rz", angle, 0, *qubits)]


@cache
def _from_library(name: str) -> Routine:
    return from_circuit({"cx": CCXGate, "h": CHGate}[name]().definition)
