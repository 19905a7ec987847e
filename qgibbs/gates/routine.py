"""A unitary written as calls of gates and of other routines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from qgibbs.gates.counts import Counts, in_sequence

FIXED_GATES = frozenset({"cx", "h", "s", "sdg", "t", "tdg", "x", "y", "z"})
ROTATIONS = frozenset({"p", "ry", "rz"})
_INVERSE = {"s": "sdg", "sdg": "s", "t": "tdg", "tdg": "t"}


class Gate(NamedTuple):
    """One of `FIXED_GATES`, or one of `ROTATIONS` with its angle, on given qubits."""

    name: str
    qubits: tuple[int, ...]
    angle: float | None = None

    def inverse(self) -> Gate:
        if self.angle is not None:
            return self._replace(angle=-self.angle)
        return self._replace(name=_INVERSE.get(self.name, self.name))


class Call(NamedTuple):
    """A routine, or its inverse, applied `times` times to given qubits."""

    routine: Routine
    qubits: tuple[int, ...]
    inverted: bool = False
    times: int = 1

    def inverse(self) -> Call:
        return self._replace(inverted=not self.inverted)

    def repeated(self, times: int) -> Call:
        return self._replace(times=self.times * times)


Operation = Gate | Call


def gate(name: str, *qubits: int, angle: float | None = None) -> Gate:
    return Gate(name, qubits, angle)


def within(outer: Iterable[Operation], core: Iterable[Operation]) -> list[Operation]:
    """V†·core·V, where V is `outer`. To control the whole it is enough to control the core."""
    outer = list(outer)
    return [*outer, *core, *(operation.inverse() for operation in reversed(outer))]


@dataclass(frozen=True, eq=False, repr=False)
class Routine:
    """A unitary on `width` qubits. Shared routines are stored once, so nothing is unrolled.

    Attributes:
        body: The operations in time order.
        scratch: Work qubits that the body uses, numbered from `width`. They start and end in |0>.
        phase: The global phase.
        oracle: The name under which a call counts as a query, if it does.
        evolution_time: The Hamiltonian-simulation time that a call accounts for.
    """

    width: int
    body: list[Operation]
    scratch: int = 0
    phase: float = 0.0
    oracle: str | None = None
    evolution_time: float = 0.0

    def __call__(self, *qubits: int) -> Call:
        if len(qubits) != self.width:
            raise ValueError(f"a routine on {self.width} qubits was given {len(qubits)}")
        return Call(self, qubits)

    @cached_property
    def work(self) -> int:
        """Its own work qubits, and after them those that its calls share."""
        return self.scratch + max((call.routine.work for call in self._calls), default=0)

    @cached_property
    def counts(self) -> Counts:
        own = Counts(
            qubits=self.width + self.work,
            gates=Counter(each.name for each in self.body if isinstance(each, Gate)),
            queries={self.oracle: 1} if self.oracle else {},
            evolution_time=self.evolution_time,
        )
        called = [
            (call.routine._inverse_counts if call.inverted else call.routine.counts, call.times)
            for call in self._calls
        ]
        return in_sequence([(own, 1), *called])

    @cached_property
    def _inverse_counts(self) -> Counts:
        gates = {_INVERSE.get(name, name): uses for name, uses in self.counts.gates.items()}
        return replace(self.counts, gates=gates)

    @property
    def _calls(self) -> list[Call]:
        return [each for each in self.body if isinstance(each, Call) and each.times]
