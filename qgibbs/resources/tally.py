"""The gates that error correction pays for, by the component that they belong to."""

import math
from collections import Counter
from collections.abc import Iterable

from qiskit import QuantumCircuit

from qgibbs.gates.routine import Gate, Routine

Tally = Counter[tuple[str, str]]  # by component and kind of gate

UNNAMED = "control"
_ROUNDING = 1e-12  # of an angle, in eighths of a turn


class Tallies:
    """Reads each shared routine once."""

    def __init__(self) -> None:
        self._known: dict[Routine, Tally] = {}

    def of(self, routine: Routine) -> Tally:
        if routine not in self._known:
            self._known[routine] = self._read(routine)
        return self._known[routine]

    def _read(self, routine: Routine) -> Tally:
        own = Counter(_kind(each) for each in routine.body if isinstance(each, Gate))
        own["toffolis"] = routine.toffolis
        parts = [(self.of(each), times) for (each, _), times in routine.uses.items()]
        return added([(_named(UNNAMED, own), 1), *parts], routine.component)


def start_tally(circuit: QuantumCircuit) -> Tally:
    """Of a chain's start, in which a `u` gate is up to three rotations."""
    kinds: Counter[str] = Counter()
    for each in circuit.data:
        if each.name == "u":
            theta, phi, lam = map(float, each.params)
            kinds.update(map(_kind_of_angle, (theta, phi, lam) if theta else (phi + lam,)))
        else:
            kinds[_kind(Gate(each.name, ()))] += 1
    return _named("start", kinds)


def added(parts: Iterable[tuple[Tally, int]], component: str | None = None) -> Tally:
    """Each part its number of times, and all under one `component` if that is given."""
    total: Tally = Counter()
    for tally, times in parts:
        for (name, kind), uses in tally.items():
            total[component or name, kind] += times * uses
    return +total


def _named(component: str, kinds: Counter[str]) -> Tally:
    return Counter({(component, kind): uses for kind, uses in kinds.items() if kind != "other"})


def _kind(gate: Gate) -> str:
    if gate.angle is None:
        return {"cx": "cx", "t": "exact_t", "tdg": "exact_t"}.get(gate.name, "other")
    # Finding the angle in a slot is the slow work that counting avoids, so any is assumed.
    return _kind_of_angle(gate.angle) if gate.slot is None else "rotations"


def _kind_of_angle(angle: float) -> str:
    eighths = angle / (math.pi / 4)
    if abs(eighths - round(eighths)) > _ROUNDING:
        return "rotations"
    return "exact_t" if round(eighths) % 2 else "other"
