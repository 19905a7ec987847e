"""Blocks as circuits of Clifford and T gates, with their rotations synthesised or left as Rz."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import zip_longest
from typing import NamedTuple

from qiskit import QuantumCircuit

from qgibbs.gates.routine import Gate, Routine, gate, undone
from qgibbs.resources.cliffordt.angles import UNNAMED, eighths
from qgibbs.resources.cliffordt.blocks import Block
from qgibbs.resources.cliffordt.moments import moments, rounds
from qgibbs.resources.cliffordt.phasing import Weigher, weighers
from qgibbs.resources.cliffordt.sequences import sequence

_EIGHTHS = ((), ("t",), ("s",), ("s", "t"), ("z",), ("z", "t"), ("sdg",), ("tdg",))
_ONTO_Z = {"ry": ("sdg", "h")}  # the gates before which a rotation is one about Z

_Turn = tuple[Gate, int]  # a rotation, and its qubit in the circuit


class _Running(NamedTuple):
    routine: Routine
    inverted: bool
    component: str | None
    qubits: Sequence[int]


class Writer:
    """It writes each block on all `width` qubits.

    Args:
        error: Of each rotation that is synthesised. With None, the rotations stay.
        bits: For the measurements that undo adders. With 0, gates undo them.
    """

    def __init__(self, width: int, error: float | None, bits: int) -> None:
        self._width, self._error, self._bits = width, error, bits
        self._moments, self._adding = cache(moments), cache(self._adders)

    def circuit(self, block: Block) -> QuantumCircuit:
        circuit = QuantumCircuit(self._width, self._bits)
        members = [_Running(x.routine, False, x.routine.component, x.qubits) for x in block.members]
        for fan in block.before:
            circuit.compose(fan.circuit, fan.call.qubits, inplace=True)
        self._together(circuit, block, members)
        for _, qubits, resets in block.members:
            for qubit in qubits[len(qubits) - resets :]:
                circuit.reset(qubit)
        for fan in block.after:
            circuit.compose(fan.circuit, fan.call.qubits, inplace=True)
        for holder in block.holders:
            circuit.reset(holder)
        return circuit

    def _together(self, circuit: QuantumCircuit, block: Block, members: list[_Running]) -> None:
        circuit.global_phase += sum(x.routine.phase * (-1) ** x.inverted for x in members)
        for own in zip_longest(*(self._moments(x.routine, x.inverted) for x in members)):
            equal: dict[tuple[str, float | None], list[_Turn]] = defaultdict(list)
            calls: list[tuple[_Running, int]] = []
            for moment, (routine, _, component, qubits) in zip(own, members, strict=True):
                if moment is None:
                    continue
                for each in (*moment.cliffords, *moment.t_gates):
                    _exactly(circuit, each, [qubits[x] for x in each.qubits])
                for angle, alike in moment.rotations.items():
                    equal[component or UNNAMED, angle] += [(x, qubits[x.qubits[0]]) for x in alike]
                for call in moment.calls:
                    places = [qubits[x] for x in routine.places(call)]
                    name = component or call.routine.component
                    calls.append((_Running(call.routine, call.inverted, name, places), call.times))
            for turns in equal.values():
                self._equal(circuit, block, turns)
            for company, times in rounds(calls):
                for _ in range(times):
                    self._together(circuit, block, company)

    def _equal(self, circuit: QuantumCircuit, block: Block, turns: list[_Turn]) -> None:
        """Rotations by one angle, or by its negative."""
        for each in weighers(len(turns), block.spare):
            own, turns = turns[: each.size], turns[each.size :]
            self._phased(circuit, each, own, block.first_free)
        for rotation, qubit in turns:
            frame = _frame(rotation, qubit)
            _add(circuit, frame)
            self._rz(circuit, _angle(rotation), qubit)
            _add(circuit, undone(frame))
            circuit.global_phase += _phase(rotation)

    def _phased(
        self, circuit: QuantumCircuit, weigher: Weigher, turns: list[_Turn], first_free: int
    ) -> None:
        angle, frames = abs(_angle(turns[0][0])), []
        for rotation, qubit in turns:
            frames += _frame(rotation, qubit)
            if _angle(rotation) < 0:
                frames.append(gate("x", qubit))
            circuit.global_phase += _phase(rotation)
        carries = range(first_free, first_free + len(weigher.adders))
        qubits, (there, back) = [*(qubit for _, qubit in turns), *carries], self._adding(weigher)
        _add(circuit, frames)
        circuit.compose(there, qubits, inplace=True, copy=False)
        for qubit, value in weigher.bits:
            self._rz(circuit, value * angle, qubits[qubit])
        circuit.compose(back, qubits, range(back.num_clbits), inplace=True)
        _add(circuit, undone(frames))
        # Each Rz is a phase on |1>, less half of that on both states.
        circuit.global_phase += angle * (sum(x for _, x in weigher.bits) - weigher.size) / 2

    def _adders(self, weigher: Weigher) -> tuple[QuantumCircuit, QuantumCircuit]:
        """The gates that compute the weight, and those that undo that."""
        width = weigher.size + len(weigher.adders)
        there = QuantumCircuit(width)
        for adder in weigher.adders:
            before, after = adder.gates()
            _add(there, [*before, *adder.conjunction(), *after])
        if not self._bits:
            return there, there.inverse()
        back = QuantumCircuit(width, len(weigher.adders))
        for adder in reversed(weigher.adders):
            (before, after), (*_, a, b) = adder.gates(), adder.inputs
            _add(back, undone(after))
            back.h(adder.carry)
            back.measure(adder.carry, bit := adder.carry - weigher.size)
            with back.if_test((back.clbits[bit], 1)):  # the outcome 1 leaves a CZ behind
                _add(back, [gate("h", b), gate("cx", a, b), gate("h", b), gate("x", adder.carry)])
            _add(back, undone(before))
        return there, back

    def _rz(self, circuit: QuantumCircuit, angle: float, qubit: int) -> None:
        if self._error is None:
            circuit.rz(angle, qubit)
        else:
            found = sequence(abs(angle), self._error)
            circuit.compose(found if angle > 0 else found.inverse(), [qubit], inplace=True)


def _exactly(circuit: QuantumCircuit, each: Gate, qubits: list[int]) -> None:
    """A gate that needs no synthesis."""
    if (count := eighths(each)) is None:
        getattr(circuit, each.name)(*qubits)
        return
    if names := _EIGHTHS[count % 8]:
        frame = _frame(each, *qubits)
        _add(circuit, [*frame, *(Gate(name, tuple(qubits)) for name in names), *undone(frame)])
    circuit.global_phase += _phase(each) - count * math.pi / 8


def _angle(rotation: Gate) -> float:
    assert rotation.angle is not None
    return rotation.angle


def _phase(rotation: Gate) -> float:
    """By which it differs from an Rz in its frame."""
    return _angle(rotation) / 2 if rotation.name == "p" else 0.0


def _frame(rotation: Gate, qubit: int) -> list[Gate]:
    return [Gate(name, (qubit,)) for name in _ONTO_Z.get(rotation.name, ())]


def _add(circuit: QuantumCircuit, gates: list[Gate]) -> None:
    for each in gates:
        getattr(circuit, each.name)(*each.qubits)
