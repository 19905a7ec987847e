"""A unitary written as calls of gates and of other routines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar, cast

from qgibbs.gates.counts import Counts, in_sequence
from qgibbs.support.arrays import Reals

FIXED_GATES = frozenset({"cx", "h", "s", "sdg", "t", "tdg", "x", "y", "z"})
ROTATIONS = frozenset({"p", "ry", "rz"})
_ELEMENTARY = FIXED_GATES | ROTATIONS
_INVERSE = {"s": "sdg", "sdg": "s", "t": "tdg", "tdg": "t"}
_OWN_INVERSE = FIXED_GATES - _INVERSE.keys()


def inverse_name(name: str) -> str:
    if name in _ELEMENTARY:
        return _INVERSE.get(name, name)
    return name.removesuffix("_dg") if name.endswith("_dg") else f"{name}_dg"


class Gate(NamedTuple):
    """One of `FIXED_GATES`, one of `ROTATIONS` with its angle, or a user's opaque gate.

    Attributes:
        slot: If set, the angle is a factor on this entry of the row that a `Call` supplies.
        parameters: Those of an opaque gate.
    """

    name: str
    qubits: tuple[int, ...]
    angle: float | None = None
    slot: int | None = None
    parameters: tuple[float, ...] = ()

    def inverse(self) -> Gate:
        if self.name in _OWN_INVERSE:
            return self
        name, qubits, angle, slot, parameters = self  # `_replace` is too slow for every gate
        if angle is not None:
            return Gate(name, qubits, -angle, slot, parameters)
        return Gate(inverse_name(name), qubits, None, slot, parameters)


class Call(NamedTuple):
    """A routine, or its inverse, applied `times` times to given qubits.

    Attributes:
        rows: Gives one row of angles for each time, to fill the routine's slots. `Routine.counts`
            never asks for them, so it takes no phases and no time that grows with `times`.
    """

    routine: Routine
    qubits: tuple[int, ...]
    inverted: bool = False
    times: int = 1
    rows: Callable[[], Reals] | None = None

    def inverse(self) -> Call:
        return Call(self.routine, self.qubits, not self.inverted, self.times, self.rows)

    def repeated(self, times: int, rows: Callable[[], Reals] | None = None) -> Call:
        return self._replace(times=times, rows=rows)


Operation = Gate | Call
_Kind = TypeVar("_Kind", bound=Operation)


def gate(name: str, *qubits: int, angle: float | None = None, slot: int | None = None) -> Gate:
    return Gate(name, qubits, angle, slot)


def undone(operations: Sequence[_Kind]) -> list[_Kind]:
    """The inverse of each, from the last to the first."""
    distinct = {id(each): each for each in operations}  # a long sum repeats the same few gates
    inverses = {key: each.inverse() for key, each in distinct.items()}
    return cast(list[_Kind], list(map(inverses.__getitem__, map(id, reversed(operations)))))


def within(outer: Iterable[Operation], core: Iterable[Operation]) -> list[Operation]:
    """V†·core·V, where V is `outer`. To control the whole it is enough to control the core."""
    outer = list(outer)
    return [*outer, *core, *undone(outer)]


class Label(NamedTuple):
    """How a routine is drawn as a block.

    Attributes:
        controls: How many of its first qubits are controls.
        opens: Whether the blocks within it are worth showing.
    """

    text: str
    controls: int = 0
    opens: bool = True
    is_hermitian: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Routine:
    """A unitary on `width` qubits. Shared routines are stored once, so nothing is unrolled.

    Attributes:
        body: The operations in time order.
        scratch: Work qubits that the body uses, numbered from `width`. They start and end in |0>.
        phase: The global phase.
        oracle: The name under which a call counts as a query, if it does.
        evolution_time: The Hamiltonian-simulation time that a call accounts for.
        component: What its gates are for, in a breakdown. The outermost name counts.
        toffolis: How many Toffoli gates its own gates are the decomposition of.
        clock: Those of its qubits that are a time register.
        turns: The rotations about Pauli strings that its gates amount to, if they are known.
    """

    width: int
    body: list[Operation]
    scratch: int = 0
    phase: float = 0.0
    oracle: str | None = None
    evolution_time: float = 0.0
    component: str | None = None
    toffolis: int = 0
    clock: Sequence[int] = ()
    label: Label | None = None
    turns: Sequence[tuple[str, float]] = ()

    def __call__(self, *qubits: int) -> Call:
        if len(qubits) != self.width:
            raise ValueError(f"a routine on {self.width} qubits was given {len(qubits)}")
        return Call(self, qubits)

    @cached_property
    def work(self) -> int:
        """Its own work qubits, and after them those that its calls share."""
        return self.scratch + max((routine.work for routine, _ in self.uses), default=0)

    @cached_property
    def has_open_slots(self) -> bool:
        gates = (each.slot is not None for each in self.body if isinstance(each, Gate))
        return any(gates) or any(c.routine.has_open_slots for c in self.calls if c.rows is None)

    @cached_property
    def has_rows(self) -> bool:
        """Whether any call within it, however deep, fills slots."""
        return any(call.rows is not None or call.routine.has_rows for call in self.calls)

    @cached_property
    def counts(self) -> Counts:
        own = Counts(
            qubits=self.width + self.work,
            gates=Counter(each.name for each in self.body if isinstance(each, Gate)),
            queries={self.oracle: 1} if self.oracle else {},
            evolution_time=self.evolution_time,
        )
        called = [
            (routine._inverse_counts if inverted else routine.counts, times)
            for (routine, inverted), times in self.uses.items()
        ]
        return in_sequence([(own, 1), *called])

    @cached_property
    def _inverse_counts(self) -> Counts:
        gates = {inverse_name(name): uses for name, uses in self.counts.gates.items()}
        return replace(self.counts, gates=gates)

    @cached_property
    def calls(self) -> list[Call]:
        return [each for each in self.body if isinstance(each, Call) and each.times]

    @cached_property
    def uses(self) -> Counter[tuple[Routine, bool]]:
        """How often it calls each routine, and each inverse."""
        uses = Counter[tuple[Routine, bool]]()
        for call in self.calls:
            uses[call.routine, call.inverted] += call.times
        return uses

    @cached_property
    def clocks(self) -> frozenset[int]:
        """The qubits that are a time register, for it or for any call within it."""
        found = set(self.clock)
        for call in self.calls:
            if inner := call.routine.clocks:
                places = self.places(call)
                found.update(places[qubit] for qubit in inner)
        return frozenset(found)

    def places(self, call: Call) -> tuple[int, ...]:
        """Where the qubits of one of its calls are, work qubits included."""
        if not call.routine.work:
            return call.qubits
        first = self.width + self.scratch
        return (*call.qubits, *range(first, first + call.routine.work))


def opaque_gates(counts: Counts) -> dict[str, int]:
    """The uses of users' gates that have no definition, by name."""
    known = _ELEMENTARY | {"u", "reset"}
    return {name: uses for name, uses in counts.gates.items() if name not in known}
