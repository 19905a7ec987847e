"""The second reset that some devices have, and that Aer and OpenQASM do not know."""

from collections.abc import Callable

from qiskit import QuantumCircuit
from qiskit.circuit import Instruction, Reset
from qiskit.transpiler import Target

FAST_RESET = "reset_2"
RESETS = ("reset", FAST_RESET)


class FastReset(Reset):  # type: ignore[misc]
    """In QPY, and so in an upload, it is the client's `MidCircuitReset`.

    OpenQASM has only one reset. Qiskit refuses to export the client's class, and writes this one
    as that reset.
    """

    _standard_instruction_type = None  # or a circuit would store it as a plain reset

    def __init__(self, label: str | None = None) -> None:
        Instruction.__init__(self, FAST_RESET, 1, 0, [], label=label)


def quickest_reset(target: Target, qubit: int) -> str:
    """The second one, if the device lists it as shorter on this qubit."""
    plain, fast = (getattr(target.get(x, {}).get((qubit,)), "duration", None) or 0 for x in RESETS)
    return FAST_RESET if 0 < fast < plain else "reset"


def with_fast_resets(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """On each qubit for which the device lists a shorter one."""

    def quickest(qubit: int) -> Instruction:
        return FastReset() if quickest_reset(target, qubit) == FAST_RESET else Reset()

    return _replaced(circuit, "reset", quickest) if FAST_RESET in target else circuit


def with_plain_resets(circuit: QuantumCircuit) -> QuantumCircuit:
    """For Aer and OpenQASM, also after QPY has lost the class. The delays stay as they are."""
    return _replaced(circuit, FAST_RESET, lambda qubit: Reset())


def _replaced(
    circuit: QuantumCircuit, name: str, reset: Callable[[int], Instruction]
) -> QuantumCircuit:
    if name not in circuit.count_ops():
        return circuit
    copy = circuit.copy()
    for index, each in enumerate(circuit.data):
        if each.name == name:
            copy.data[index] = each.replace(reset(circuit.find_bit(each.qubits[0]).index))
    return copy
