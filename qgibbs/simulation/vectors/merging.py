"""A routine's gates, merged into as few passes over the amplitudes as pay."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, reduce

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping

from qgibbs.errors import InputError
from qgibbs.gates.routine import FIXED_GATES, ROTATIONS, Gate, Routine
from qgibbs.simulation.vectors.kinds import Diagonal, MatrixForm, Merged, Small, Wide, of_string

_WIDEST_DIAGONAL = 10  # qubits, so that its entries stay in the first-level cache
_SHARED_CYCLES = 0.75  # about a diagonal gate's share of the `Diagonal` that it will be in

_Plain = Small | Wide


@lru_cache(maxsize=1024)
def merged_gates(*routines: Routine) -> tuple[Sequence[Merged], complex]:
    """The unitary of these in turn, as gates and a global phase."""
    gates, phase = _unrolled(routines)
    gates = _absorbed(gates)
    phase *= math.prod(x.form.phase for x in gates if isinstance(x, Small) and not x.cycles)
    return _side_by_side([each for each in gates if each.cycles]), phase


def _unrolled(routines: Iterable[Routine]) -> tuple[list[_Plain], complex]:
    gates, phase = list[_Plain](), complex(1)
    for routine in routines:
        if routine.turns and routine.width > 2:
            gates += [_rotation(*each) for each in routine.turns]
            continue
        phase *= cmath.exp(1j * routine.phase)
        for each in routine.body:
            if isinstance(each, Gate):
                gates.append(Small(_form_of(each), each.qubits))
                continue
            assert each.rows is None
            own, factor = _called(each.routine)
            gates += [*_placed(own, routine.places(each), each.inverted)] * each.times
            phase *= (factor.conjugate() if each.inverted else factor) ** each.times
    return gates, phase


@lru_cache(maxsize=4096)
def _called(routine: Routine) -> tuple[Sequence[_Plain], complex]:
    gates, phase = _unrolled([routine])
    if gates and routine.width + routine.work <= 2:
        return [_joined([each for each in gates if isinstance(each, Small)])], phase
    return _absorbed(gates), phase


def _absorbed(gates: Iterable[_Plain]) -> list[_Plain]:
    """Each gate takes in those just before it on its qubits, if that makes them quicker."""
    found: dict[int, _Plain] = {}
    places = defaultdict[int, list[int]](list)  # in `found`, of the gates on each qubit
    for place, each in enumerate(gates):
        while isinstance(each, Small):
            before = {
                earlier: gate
                for earlier in {places[qubit][-1] for qubit in each.qubits if places[qubit]}
                if isinstance(gate := found[earlier], Small)
                and all(places[qubit][-1] == earlier for qubit in gate.qubits)
                and _is_nested(gate, each)
            }
            parts = [*before.values(), each]
            if not before or _price(whole := _joined(parts)) > sum(map(_price, parts)):
                break
            for earlier in before:
                for qubit in found.pop(earlier).qubits:
                    places[qubit].pop()
            each = whole
        found[place] = each
        for qubit in each.qubits if each.cycles else ():  # a mere phase is in no gate's way
            places[qubit].append(place)
    return list(found.values())


def _is_nested(first: Small, second: Small) -> bool:
    if first.string or second.string:
        return (first.qubits, first.string) == (second.qubits, second.string)
    return len({*first.qubits, *second.qubits}) == max(len(first.qubits), len(second.qubits))


def _price(gate: Small) -> float:
    return min(_SHARED_CYCLES, gate.cycles) if gate.form.is_diagonal else gate.cycles


def _side_by_side(gates: Iterable[_Plain]) -> list[Merged]:
    """Diagonal gates gather, and others on one qubit pair up.

    A gate passes only those on other qubits, unless both are diagonal.
    """
    groups: list[list[_Plain]] = []
    after_all, after_flips = defaultdict[int, int](int), defaultdict[int, int](int)  # by qubit
    for each in gates:
        first = max(
            ((after_flips if _is_diagonal(each) else after_all)[qubit] for qubit in each.qubits),
            default=0,
        )
        places = range(first, len(groups))
        place = next((x for x in places if _may_join(each, groups[x])), len(groups))
        if place == len(groups):
            groups.append([])
        groups[place].append(each)
        for qubit in each.qubits:
            after_all[qubit] = max(after_all[qubit], place + 1)
            if not _is_diagonal(each):
                after_flips[qubit] = place + 1
    return [each for group in groups for each in _as_one(group)]


def _is_diagonal(gate: _Plain) -> bool:
    return isinstance(gate, Small) and gate.form.is_diagonal and not gate.string


def _may_join(gate: _Plain, group: list[_Plain]) -> bool:
    if _is_diagonal(gate):
        return _is_diagonal(group[0]) and len(_qubits([*group, gate])) <= _WIDEST_DIAGONAL
    return len(group) == len(gate.qubits) == len(group[0].qubits) == 1 and not _is_diagonal(*group)


def _as_one(group: list[_Plain]) -> Sequence[Merged]:
    """Unless its gates are quicker apart."""
    if len(group) == 1:
        return group
    gates = tuple(each for each in group if isinstance(each, Small))
    whole = Diagonal(gates, _qubits(gates)) if _is_diagonal(gates[0]) else _joined(gates)
    return [whole] if whole.cycles <= sum(each.cycles for each in gates) else gates


def _qubits(gates: Iterable[_Plain]) -> tuple[int, ...]:
    return tuple(dict.fromkeys(qubit for each in gates for qubit in each.qubits))


def _joined(gates: Sequence[Small]) -> Small:
    """Their product, in time order."""
    qubits = _qubits(gates)
    matrix = reduce(np.dot, [each.on(qubits) for each in reversed(gates)])
    return Small(MatrixForm.of(matrix), qubits)


def _placed(gates: Sequence[_Plain], places: Sequence[int], inverted: bool) -> Iterator[_Plain]:
    for each in [x.adjoint() for x in reversed(gates)] if inverted else gates:
        yield each._replace(qubits=tuple(places[qubit] for qubit in each.qubits))


def _rotation(letters: str, angle: float) -> _Plain:
    factors = {qubit: letter for qubit, letter in enumerate(letters) if letter != "I"}
    return of_string(math.cos(angle / 2), -1j * math.sin(angle / 2), factors)


def _form_of(gate: Gate) -> MatrixForm:
    if gate.name not in FIXED_GATES | ROTATIONS:
        raise InputError(
            f"the gate {gate.name!r} is opaque, so it cannot act on a state vector; give your "
            "oracle's gates definitions"
        )
    return _standard(gate.name, gate.angle)


@lru_cache(maxsize=4096)
def _standard(name: str, angle: float | None) -> MatrixForm:
    kind = get_standard_gate_name_mapping()[name].base_class
    return MatrixForm.of((kind() if angle is None else kind(angle)).to_matrix())
