"""Where the ZZ crosstalk of a device's links falls among the gates of a scheduled circuit.

A link's state |11> gains the phase −2πζt, where ζ is its crosstalk in hertz. That holds if each
qubit's frequency was calibrated with its neighbours in |0>, so unused qubits have no effect. The
phase grows at all times but during the link's own gates, which are calibrated with it.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import Clbit, Instruction, Qubit
from qiskit.circuit.library import CPhaseGate

from qgibbs.devices.service.calibration import Calibration, Pair
from qgibbs.gates.circuits import numbered
from qgibbs.gates.resets import RESETS

CROSSTALK = "cp"  # no device has this gate, so no noise model gives it an error
DIAGONAL = ("rz", "id", "delay")  # as is cz; a phase can wait until after these
_LEAST_ANGLE = 1e-12  # less is the rounding of the clocks


class Event(NamedTuple):
    name: str
    qubits: tuple[int, ...]
    operation: Instruction


def events(circuit: QuantumCircuit, calibration: Calibration) -> Iterator[Event]:
    """Its instructions in the order of time, without barriers, and with the crosstalk among them.

    A gate counts as acting at its middle. A reset acts at its end, since it first measures.
    """
    timed, end = _timed(circuit, calibration)
    used = {qubit for _, _, each in timed for qubit in each.qubits}
    links = defaultdict[int, list[Pair]](list)
    since = {link: 0.0 for link in calibration.crosstalk if used.issuperset(link)}
    for link in since:
        for qubit in link:
            links[qubit].append(link)

    def settled(link: Pair, time: float) -> Iterator[Event]:
        angle = -2 * math.pi * calibration.crosstalk[link] * (time - since[link])
        since[link] = time
        if abs(angle) > _LEAST_ANGLE:
            yield Event(CROSSTALK, link, CPhaseGate(angle))

    for time, seconds, event in timed:
        own = (min(event.qubits), max(event.qubits))
        if own in since:
            yield from settled(own, time - seconds / 2)
            since[own] += seconds
        if event.name not in (*DIAGONAL, "cz"):
            for link in (x for qubit in event.qubits for x in links[qubit] if x != own):
                yield from settled(link, time)
        yield event
    for link in since:
        yield from settled(link, end)


def with_crosstalk(circuit: QuantumCircuit, calibration: Calibration) -> QuantumCircuit:
    """The readout, which is all that follows the last barrier, has only its own listed errors."""
    barriers = [index for index, each in enumerate(circuit.data) if each.name == "barrier"]
    last = max(barriers, default=0) if circuit.num_clbits else len(circuit)
    before = QuantumCircuit.from_instructions(circuit.data[:last], qubits=circuit.qubits)
    found, bits = circuit.copy_empty_like(), defaultdict[Qubit, deque[Clbit]](deque)
    for each in before.data:  # a qubit's own measurements keep their order
        bits[each.qubits[0]].extend(each.clbits)
    for name, places, operation in events(before, calibration):
        qubits = [circuit.qubits[each] for each in places]
        found._append(operation, qubits, [bits[qubits[0]].popleft()] if name == "measure" else [])
    for each in circuit.data[last:]:
        found._append(each)
    return found


def _timed(
    circuit: QuantumCircuit, calibration: Calibration
) -> tuple[list[tuple[float, float, Event]], float]:
    """When each instruction acts and how long it takes, and when the last one ends."""
    clocks, timed = [0.0] * circuit.num_qubits, []
    for each, qubits in numbered(circuit):
        if (name := each.name) == "delay":
            seconds = each.params[0] * calibration.target.dt
        else:
            seconds = calibration.seconds(name, *qubits)
        start = max(clocks[qubit] for qubit in qubits)
        for qubit in qubits:
            clocks[qubit] = start + seconds
        if name != "barrier":
            time = start + (seconds if name in RESETS else seconds / 2)
            timed.append((time, seconds, Event(name, qubits, each.operation)))
    return sorted(timed, key=lambda each: each[0]), max(clocks)
