"""What a circuit costs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Counts:
    """The cost of a circuit, equal to what the emitted circuit contains.

    Attributes:
        qubits: All qubits, work qubits included.
        gates: Uses of each gate, by its Qiskit name. Beside opaque gates in a user's oracle, the
            only one on several qubits is ``cx``.
        queries: Calls of each oracle, inverse and controlled calls included.
        evolution_time: Hamiltonian-simulation time: for each call, the longest time it can take.
    """

    qubits: int
    gates: Mapping[str, int] = field(default_factory=dict)
    queries: Mapping[str, int] = field(default_factory=dict)
    evolution_time: float = 0.0

    @property
    def cx(self) -> int:
        return self.gates.get("cx", 0)

    @property
    def size(self) -> int:
        """The number of gates of all kinds."""
        return sum(self.gates.values())


def in_sequence(parts: Iterable[tuple[Counts, int]]) -> Counts:
    """The cost of running each part its number of times, on shared qubits."""
    gates: Counter[str] = Counter()
    queries: Counter[str] = Counter()
    qubits, time = 0, 0.0
    for counts, times in parts:
        qubits = max(qubits, counts.qubits)
        time += times * counts.evolution_time
        for name, uses in counts.gates.items():
            gates[name] += times * uses
        for name, uses in counts.queries.items():
            queries[name] += times * uses
    return Counts(qubits, dict(+gates), dict(+queries), time)
