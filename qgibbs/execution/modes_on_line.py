"""Gathered steps in a circuit for a matrix product state, where far gates are dear."""

from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import Instruction


class ModesOnLine:
    """It appends channels on modes, which lie at these `places` of a circuit.

    A step that changes the parity needs that of all lower modes. A ladder of CX puts it on the
    highest of them, and is only extended or shortened for the next step.
    """

    def __init__(self, circuit: QuantumCircuit, places: Sequence[int]) -> None:
        self._circuit, self._places = circuit, places
        self._top = 0  # each qubit up to this one holds the parity of the modes up to its own

    def append(
        self, channel: Instruction, modes: Sequence[int], *, is_gathered: bool, is_odd: bool
    ) -> None:
        below, places = max(0, modes[0] - 1), self._places
        self._move(below if is_odd else min(below, self._top))
        first = below if is_odd else modes[0]
        passed = [x for x in range(first, modes[-1]) if is_gathered and x not in modes]
        pairs = [(places[x], places[mode]) for x in passed for mode in modes if x < mode]
        for pair in pairs:
            self._circuit.cz(*pair)
        self._circuit.append(channel, [places[x] for x in modes], copy=False)
        for pair in reversed(pairs):
            self._circuit.cz(*pair)

    def restore(self) -> None:
        """After the last channel, so that each qubit is its mode again."""
        self._move(0)

    def _move(self, top: int) -> None:
        for qubit in [*range(self._top, top), *reversed(range(top, self._top))]:
            self._circuit.cx(self._places[qubit], self._places[qubit + 1])
        self._top = top
