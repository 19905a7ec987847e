"""The order in which a system's qubits lie on a line."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qgibbs.hamiltonians.structure import on_sites, pattern, supports
from qgibbs.support.arrays import Indices

MOST_ACROSS = 30  # terms across one cut; the cost of a variance grows as the cube of their number
_MOST_BONDS_CUT = 3  # a ladder of three legs; each one multiplies a state's bond


@dataclass(frozen=True, eq=False)
class Line:
    """The qubits of a Hamiltonian in an order that keeps its terms short. A ring is folded."""

    hamiltonian: SparsePauliOp

    @cached_property
    def qubits(self) -> Indices:
        """The qubit at each position."""
        acts = pattern(supports(self.hamiltonian.paulis))
        found = reverse_cuthill_mckee(sparse.csr_matrix(acts.T @ acts), symmetric_mode=True)
        return min(np.arange(acts.shape[1]), found.astype(np.intp), key=self._length)

    @cached_property
    def positions(self) -> Indices:
        """The position of each qubit."""
        return np.argsort(self.qubits)

    @cached_property
    def is_narrow(self) -> bool:
        """Whether few terms cross any cut, and they touch few qubits on one of its sides."""
        acts = supports(self.hamiltonian.paulis)[:, self.qubits]
        first, last = ends(acts)
        for cut in range(1, acts.shape[1]):
            across = acts[(first < cut) & (cut <= last)]
            touched = across.sum(axis=0) > 0
            fewest = min(touched[:cut].sum(), touched[cut:].sum())
            if len(across) > MOST_ACROSS or fewest > _MOST_BONDS_CUT:
                return False
        return True

    def along(self, operator: SparsePauliOp) -> SparsePauliOp:
        """With each qubit at its position."""
        return on_sites(operator, self.qubits.tolist())

    def _length(self, qubits: Indices) -> float:
        """Squared, so that one long term counts for more than many short ones."""
        first, last = ends(supports(self.hamiltonian.paulis)[:, qubits])
        return float(((last - first).clip(0) ** 2).sum())


def ends(acts: np.ndarray) -> tuple[Indices, Indices]:
    """The first and the last qubit of each term. A constant ends before it begins."""
    last = acts.shape[1] - 1 - acts[:, ::-1].argmax(axis=1)
    return acts.argmax(axis=1), np.where(acts.any(axis=1), last, -1)
