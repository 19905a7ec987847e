"""A scheduled native circuit with the same effect and an odd multiple of its noise."""

import math
from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Delay
from qiskit.circuit.library import RZGate, SXGate

from qgibbs.devices.chip import Chip
from qgibbs.errors import InputError
from qgibbs.gates.circuits import BYTES_PER_GATE
from qgibbs.gates.resets import RESETS
from qgibbs.support.limits import require_memory

_OWN_INVERSES = ("x", "id", "cx", "cz", "ecr")
_TIMELESS = ("rz", "barrier")
_THERE_AND_BACK = (RZGate(math.pi), SXGate(), RZGate(-math.pi), SXGate())  # SX† and SX


def folded(circuit: QuantumCircuit, factor: int, chip: Chip) -> QuantumCircuit:
    """Each gate G becomes G(G†G)…(G†G), and each delay and reset takes `factor` times as long.

    Everything is stretched alike, so the schedule still holds.
    """
    require_memory(
        2 * factor * BYTES_PER_GATE * len(circuit),
        f"amplifying the noise of {len(circuit):,} gates",
        "use a smaller radius, or no zero-noise extrapolation",
    )

    def stretched(each: CircuitInstruction) -> Sequence[CircuitInstruction]:
        if each.name in _TIMELESS:
            return [each]
        if each.name in _OWN_INVERSES:
            return [each] * factor
        if each.name == "sx":
            there_and_back = [CircuitInstruction(x, each.qubits) for x in _THERE_AND_BACK]
            return [each, *there_and_back * (factor // 2)]
        if each.name == "delay":
            return [each.replace(Delay(factor * each.params[0], each.operation.unit))]
        if each.name in RESETS:
            seconds = chip.seconds(each.name, circuit.find_bit(each.qubits[0]).index)
            return [each.replace(Delay((factor - 1) * chip.target.seconds_to_dt(seconds))), each]
        raise InputError(
            f"the gate {each.name} of {chip.name} cannot be folded; choose another device, or no "
            "zero-noise extrapolation"
        )

    amplified = circuit.copy_empty_like()
    for instruction in circuit.data:
        for each in stretched(instruction):
            amplified._append(each)
    return amplified
