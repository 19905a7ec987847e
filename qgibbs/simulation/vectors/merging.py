"""A routine's gates, merged into as few passes over the amplitudes as pay."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping

from qgibbs.errors import InputError
from qgibbs.gates.routine import FIXED_GATES, ROTATIONS, Gate, Routine
from qgibbs.simulation.vectors.loops import IMAGINARY, REAL, Pattern
from qgibbs.support.arrays import Matrix

_ROUNDING = 1e-9  # far below single precision
_PER_AMPLITUDE, _PER_PRODUCT = 2.5, 0.5  # cycles, to move a line and to multiply half of one
_STRING_CYCLES = 7.0


@dataclass(frozen=True, eq=False)
class Small:
    """A matrix on up to two qubits, the first of which is its least significant.

    Attributes:
        is_added: Whether its result is added to other vectors, and does not replace its own.
    """

    matrix: Matrix
    qubits: tuple[int, ...]
    is_added: bool = False

    @cached_property
    def phase(self) -> complex:
        """Of the first entry. Without it, most gates of a product formula skip some amplitudes."""
        first = complex(self.matrix[0, 0])
        return 1 if self.is_added or not self.qubits or abs(first) < 1e-3 else first / abs(first)

    @cached_property
    def numbers(self) -> Matrix:
        return self.matrix / self.phase

    @cached_property
    def pattern(self) -> Pattern:
        numbers, rounding = self.numbers, _ROUNDING * np.abs(self.matrix).max()
        parts = REAL * (abs(numbers.real) > rounding) + IMAGINARY * (abs(numbers.imag) > rounding)
        is_moved = abs(numbers - np.eye(len(numbers)) * (not self.is_added)).max(axis=1) > rounding
        rows = zip(parts.tolist(), is_moved, strict=True)
        return tuple(tuple(row) if moved else None for row, moved in rows)

    @cached_property
    def cycles(self) -> float:
        """About those of the processor for each basis state."""
        rows = [row for row in self.pattern if row]
        products = sum(2 * each.bit_count() for row in rows for each in row)
        return max(_PER_AMPLITUDE * len(rows), _PER_PRODUCT * products) / len(self.pattern)

    def adjoint(self) -> Small:
        return Small(self.matrix.conj().T, self.qubits, self.is_added)

    def on(self, qubits: tuple[int, ...]) -> Matrix:
        """Its matrix on these, which include its own."""
        if self.qubits == qubits:
            return self.matrix
        if len(self.qubits) == 2:
            return self.matrix[[0, 2, 1, 3]][:, [0, 2, 1, 3]]
        whole, own = np.zeros((4, 4), dtype=complex), 1 + qubits.index(self.qubits[0])
        for other in (0, 3 - own):
            whole[other : other + own + 1 : own, other : other + own + 1 : own] = self.matrix
        return whole


class Wide(NamedTuple):
    """a + b·P, for a real a and a Pauli string P with these letters on the qubits."""

    a: float
    b: complex
    letters: str
    qubits: tuple[int, ...]

    @property
    def cycles(self) -> float:
        return _STRING_CYCLES

    def adjoint(self) -> Wide:
        return self._replace(b=self.b.conjugate())


Merged = Small | Wide


def merged_gates(routine: Routine) -> tuple[list[Merged], complex]:
    """Its unitary, as those gates and a global phase."""
    gates, phase = _merged_once(routine)
    return list(gates), phase


def merged(gates: Iterable[Merged]) -> list[Merged]:
    """Each gate takes in those just before it on its qubits, if that makes them quicker."""
    found: list[Merged | None] = []
    latest: dict[int, list[int]] = {}  # the places in `found` of the gates on each qubit
    for each in gates:
        while isinstance(each, Small):
            places = {latest[qubit][-1] for qubit in each.qubits if latest.get(qubit)}
            before = {x: y for x in places if (y := _if_last(found[x], x, latest, each))}
            whole = _product([*before.values(), each])
            if not before or whole.cycles > sum(x.cycles for x in [*before.values(), each]):
                break
            for place, other in before.items():
                found[place] = None
                for qubit in other.qubits:
                    latest[qubit].pop()
            each = whole
        for qubit in each.qubits:
            latest.setdefault(qubit, []).append(len(found))
        found.append(each)
    return [each for each in found if each is not None]


def _if_last(
    gate: Merged | None, place: int, latest: dict[int, list[int]], later: Small
) -> Small | None:
    """If nothing has acted on its qubits since, and one of the two gates spans the other."""
    if not isinstance(gate, Small) or any(latest[qubit][-1] != place for qubit in gate.qubits):
        return None
    first, second = set(gate.qubits), set(later.qubits)
    return gate if first <= second or second <= first else None


def _product(gates: Sequence[Small]) -> Small:
    """In time order. One of them acts on the qubits of all."""
    if len(gates) == 1:
        return gates[0]
    qubits = max((each.qubits for each in gates), key=len)
    matrix = gates[0].on(qubits)
    for each in gates[1:]:
        matrix = each.on(qubits) @ matrix
    return Small(matrix, qubits)


@lru_cache(maxsize=4096)
def _merged_once(routine: Routine) -> tuple[tuple[Merged, ...], complex]:
    width = routine.width + routine.work
    if routine.turns and width > 2:
        return tuple(map(_rotation, routine.turns)), 1
    gates, phase = list[Merged](), cmath.exp(1j * routine.phase)
    for each in routine.body:
        if isinstance(each, Gate):
            gates.append(Small(_matrix(each), each.qubits))
            continue
        assert each.rows is None
        own, factor = _merged_once(each.routine)
        gates += [*_placed(own, routine.places(each), each.inverted)] * each.times
        phase *= (factor.conjugate() if each.inverted else factor) ** each.times
    if gates and width <= 2:
        identity = Small(np.eye(2**width, dtype=complex), tuple(range(width)))
        return (_product([identity, *(x for x in gates if isinstance(x, Small))]),), phase
    return tuple(merged(gates)), phase


def _placed(gates: Sequence[Merged], places: Sequence[int], inverted: bool) -> Iterator[Merged]:
    for each in [x.adjoint() for x in reversed(gates)] if inverted else gates:
        qubits = tuple(places[qubit] for qubit in each.qubits)
        if isinstance(each, Wide):
            yield each._replace(qubits=qubits)
        else:
            vars(moved := Small(each.matrix, qubits)).update(vars(each) | {"qubits": qubits})
            yield moved


def _rotation(turn: tuple[str, float]) -> Wide:
    letters, angle = turn
    qubits = tuple(qubit for qubit, letter in enumerate(letters) if letter != "I")
    return Wide(math.cos(angle / 2), -1j * math.sin(angle / 2), letters.replace("I", ""), qubits)


def _matrix(gate: Gate) -> Matrix:
    if gate.name not in FIXED_GATES | ROTATIONS:
        raise InputError(
            f"the gate {gate.name!r} is opaque, so it cannot act on a state vector; give your "
            "oracle's gates definitions"
        )
    return _standard(gate.name, gate.angle)


@lru_cache(maxsize=4096)
def _standard(name: str, angle: float | None) -> Matrix:
    kind = get_standard_gate_name_mapping()[name].base_class
    return (kind() if angle is None else kind(angle)).to_matrix()
