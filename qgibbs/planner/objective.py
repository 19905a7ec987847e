"""What the planner minimises."""

from typing import Protocol

from qgibbs.gates.counts import Counts
from qgibbs.gates.routine import opaque_gates
from qgibbs.planner import heuristics


class Objective(Protocol):
    """A plan costs its sweeps times the `cost` of its widest step."""

    def gates(self, counts: Counts) -> float:
        """The price of some gates. Prices add, so that a step can be forecast from its parts."""

    def cost(self, gates: float, qubits: int) -> float:
        """Of a step whose gates have this price."""


class CxTimesQubits:
    """A few percent of the gates are not worth a much wider circuit."""

    def gates(self, counts: Counts) -> float:
        return counts.cx + heuristics.OPAQUE_CX * sum(opaque_gates(counts).values())

    def cost(self, gates: float, qubits: int) -> float:
        return gates * qubits
