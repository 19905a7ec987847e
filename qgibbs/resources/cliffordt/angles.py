"""Which gates need synthesis, and the angles of signal processing that decide it."""

import math
from collections.abc import Iterable
from dataclasses import replace

from qiskit import QuantumCircuit

from qgibbs.gates.circuits import numbered, rows_of
from qgibbs.gates.routine import Call, Gate, Operation, Routine, gate
from qgibbs.support.arrays import Reals

UNNAMED = "control"  # the component of gates that no routine names
_KINDS = {"cx": "cx", "t": "exact_t", "tdg": "exact_t"}
_ROUNDING = 1e-12  # of an angle, in eighths of a turn
_SOLVING_SECONDS, _ROW_SECONDS = 0.01, 4e-4  # for each call with rows, and for each of its rows


def eighths(each: Gate) -> int | None:
    """A rotation's angle in eighths of a turn, or None if that is not known to be whole."""
    if each.angle is None or each.slot is not None:
        return None
    count = each.angle / (math.pi / 4)
    return round(count) if abs(count - round(count)) <= _ROUNDING else None


def kind(each: Gate) -> str:
    """``"rotations"`` if it needs synthesis, ``"exact_t"``, ``"cx"`` or ``"other"``."""
    if each.angle is None:
        return _KINDS.get(each.name, "other")
    if (count := eighths(each)) is None:
        return "rotations"
    return "exact_t" if count % 2 else "other"


def start_routine(circuit: QuantumCircuit) -> Routine:
    """A chain's start, in which a `u` gate is up to three rotations and a reset stays."""
    body: list[Operation] = []
    for each, qubits in numbered(circuit):
        if each.name == "u":
            theta, phi, lam = map(float, each.params)
            turns = [("p", lam), ("ry", theta), ("p", phi)] if theta else [("p", phi + lam)]
            body += [gate(axis, *qubits, angle=angle) for axis, angle in turns]
        else:
            body.append(gate(each.name, *qubits))
    return Routine(circuit.num_qubits, body, component="start")


def filling_seconds(routines: Iterable[Routine]) -> float:
    """A forecast for `Filler`."""
    seen = {each for each in routines if each.has_rows}
    waiting, seconds = list(seen), 0.0
    while waiting:
        for call in waiting.pop().calls:
            if call.rows is not None:
                seconds += _SOLVING_SECONDS + _ROW_SECONDS * call.times
            if call.routine.has_rows and call.routine not in seen:
                seen.add(call.routine)
                waiting.append(call.routine)
    return seconds


class Filler:
    """Solves for the angles in slots, and writes them in. Shared routines stay shared."""

    def __init__(self) -> None:
        self._known: dict[tuple[Routine, bytes | None], Routine] = {}

    def filled(self, routine: Routine, row: Reals | None = None) -> Routine:
        if row is not None and not routine.has_open_slots:
            row = None
        if row is None and not routine.has_rows:
            return routine
        if (key := (routine, None if row is None else row.tobytes())) not in self._known:
            body = [x for each in routine.body for x in self._operations(each, row)]
            self._known[key] = replace(routine, body=body)
        return self._known[key]

    def _operations(self, each: Operation, row: Reals | None) -> list[Operation]:
        if isinstance(each, Gate):
            if each.slot is None:
                return [each]
            assert each.angle is not None
            assert row is not None
            return [Gate(each.name, each.qubits, each.angle * float(row[each.slot]))]
        if each.rows is None:
            return [each._replace(routine=self.filled(each.routine, row))] if each.times else []
        return [
            Call(self.filled(each.routine, own), each.qubits, each.inverted)
            for own in rows_of(each, row)
        ]
