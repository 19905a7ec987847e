"""Many CZ at once, which share CX where two qubits have the same partners."""

from functools import lru_cache

import numpy as np

from qgibbs.gates.routine import Operation, Routine, gate, undone
from qgibbs.gates.synthesis import controlled_letter

_CZ = Routine(2, controlled_letter("Z", 0, 1))


def cz_network(graph: np.ndarray) -> Routine:
    """A CZ on each pair of qubits that is true in this symmetric matrix."""
    return _network(np.packbits(graph).tobytes(), len(graph))


@lru_cache(maxsize=4096)
def _network(bits: bytes, size: int) -> Routine:
    """After a CX, one CZ on its target stands for a CZ on each of its two qubits."""
    graph = np.unpackbits(np.frombuffer(bits, np.uint8), count=size**2).reshape(size, size) * 1.0
    qubits = np.flatnonzero(graph.any(axis=0)).tolist() or [0]
    graph = graph[np.ix_(qubits, qubits)]
    sums, body = list[Operation](), list[Operation]()
    while True:
        saved = 2 * graph @ graph + graph - graph.sum(axis=0)
        np.fill_diagonal(saved, 0)
        control, target = divmod(int(saved.argmax()), len(qubits))
        if saved[control, target] <= 2:  # the CX, and its undoing
            break
        sums.append(gate("cx", qubits[control], qubits[target]))
        body += [sums[-1], *[gate("z", qubits[control])] * int(graph[control, target])]
        graph[control] = graph[:, control] = graph[control] != graph[target]
        graph[control, control] = 0
    body += [_CZ(qubits[a], qubits[b]) for a, b in np.argwhere(np.triu(graph)).tolist()]
    return Routine(size, [*body, *undone(sums)])
