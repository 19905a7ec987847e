"""The phases of crosstalk, simplified for forecasts, tuning and tensor networks."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from qiskit.circuit.library import CPhaseGate

from qgibbs.devices.service.crosstalk import CROSSTALK, DIAGONAL, Event
from qgibbs.gates.resets import RESETS


def opening(sweep: Iterable[Event]) -> tuple[list[Event], list[Event]]:
    """The wait with which a sweep begins, as its ancillas are reset, and the rest.

    The wait has only phases, delays and the X pulses of decoupling. Running it first changes only
    the order of phases and relaxation, which are both small.
    """
    wait, rest = list[Event](), list[Event]()
    begun, owed = set[int](), set[int]()  # the second still have a phase to come in the rest
    for event in sweep:
        name, qubits, _ = event
        is_flip = name == "x" and owed.isdisjoint(qubits)
        if begun.isdisjoint(qubits) and (is_flip or name in (CROSSTALK, *DIAGONAL)):
            wait.append(event)
        else:
            rest.append(event)
            (owed if name == CROSSTALK else begun).update(qubits)
    return wait, rest


def echoed(events: Iterable[Event]) -> Iterator[Event]:
    """With one phase for all that X pulses alone divide, as each of those turns its sign."""
    angles, links = dict[tuple[int, ...], float](), defaultdict[int, set[tuple[int, ...]]](set)
    for event in events:
        name, qubits, operation = event
        if name == CROSSTALK:
            angles[qubits] = angles.get(qubits, 0.0) + operation.params[0]
            for qubit in qubits:
                links[qubit].add(qubits)
            continue
        if name not in DIAGONAL:
            for link in sorted({x for qubit in qubits for x in links[qubit] if x in angles}):
                if name == "x":
                    angles[link] *= -1
                else:
                    yield Event(CROSSTALK, link, CPhaseGate(angles.pop(link)))
        yield event
    yield from (Event(CROSSTALK, link, CPhaseGate(angle)) for link, angle in angles.items())


def infidelity(angle: float) -> float:
    """The chance of a fault that a controlled phase amounts to, if it adds up with no other."""
    return 3 / 4 * math.sin(angle / 2) ** 2


def faults(events: Sequence[Event]) -> float:
    """The expected number from their crosstalk. Those of a qubit that awaits a reset do no harm."""
    total, spent = 0.0, set[int]()
    for name, qubits, operation in reversed(events):
        if name == CROSSTALK:
            harmful = (1, 2 / 3, 0)[len(spent.intersection(qubits))]  # of ZI, IZ and ZZ
            total += harmful * infidelity(operation.params[0])
        elif name in RESETS:
            spent.update(qubits)
        elif len(qubits) == 2:
            spent.difference_update(qubits)
    return total


def averaged(phase: Event) -> list[Event]:
    """What each of its qubits feels if the other is maximally mixed."""
    return [phase._replace(qubits=(qubit,)) for qubit in phase.qubits]


def within_gates(events: Iterable[Event], zeros: Iterable[int] = ()) -> Iterator[Event]:
    """With no channel on two qubits but those that merge with the gate before them.

    Any other phase is `averaged`, or left out while one of its qubits is in |0>. That is so for
    the `zeros` at first, and for any qubit after its reset.
    """
    latest, zero = dict[int, int](), set(zeros)  # each qubit's last gate with another
    for time, event in enumerate(events):
        name, qubits, _ = event
        if name != CROSSTALK or latest.get(qubits[0], -1) == latest.get(qubits[1]):
            yield event
        elif zero.isdisjoint(qubits):
            yield from averaged(event)

        if name in RESETS:
            zero.update(qubits)
        elif name not in (CROSSTALK, *DIAGONAL):
            zero.difference_update(qubits)
        if name in RESETS or (len(qubits) == 2 and name != CROSSTALK):
            latest.update(dict.fromkeys(qubits, time))
