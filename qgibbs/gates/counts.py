"""What a circuit costs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Counts:
    """The cost of a circuit, equal to what the emitted circuit contains.

    Attributes:
        qubits: The number of all qubits, work qubits included.
        gates: The uses of each gate, by its Qiskit name. Apart from opaque gates in a user's
            oracle, the only gate on several qubits is ``cx``.
        queries: The calls of each oracle, by its name. Inverse and controlled calls are included.
        evolution_time: The time of Hamiltonian simulation, summed over all calls. A call whose time
            is in superposition counts with its longest time.

    >>> from qgibbs.encodings import Pauli
    >>> counts = (Pauli("XX", oracle="hop") + Pauli("YY", oracle="hop")).counts()
    >>> counts.qubits, counts.cx, counts.queries
    (3, 4, {'hop': 2})
    """

    qubits: int
    gates: Mapping[str, int] = field(default_factory=dict)
    queries: Mapping[str, int] = field(default_factory=dict)
    evolution_time: float = 0.0

    @property
    def cx(self) -> int:
        """The number of CX gates."""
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
