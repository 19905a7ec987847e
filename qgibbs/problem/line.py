"""The order in which a system's qubits lie on a line."""

from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qgibbs.hamiltonians.sparse_terms import SparseTerms, TermsLike
from qgibbs.hamiltonians.structure import on_sites
from qgibbs.support.arrays import Indices

MOST_ACROSS = 30  # terms across one cut; the cost of a variance grows as the cube of their number
_MOST_BONDS_CUT = 3  # a ladder of three legs; each one multiplies a state's bond


class Line:
    """The qubits of a Hamiltonian in an order that keeps its terms short. A ring is folded."""

    def __init__(self, hamiltonian: TermsLike) -> None:
        self.terms = SparseTerms.of(hamiltonian)

    @property
    def hamiltonian(self) -> SparsePauliOp:
        return self.terms.operator

    @cached_property
    def qubits(self) -> Indices:
        """The qubit at each position."""
        acts = self.terms.bits()
        found = reverse_cuthill_mckee(sparse.csr_matrix(acts.T @ acts), symmetric_mode=True)
        return min(np.arange(acts.shape[1]), found.astype(np.intp), key=self._length)

    @cached_property
    def positions(self) -> Indices:
        """The position of each qubit."""
        return np.argsort(self.qubits)

    @cached_property
    def is_narrow(self) -> bool:
        """Whether few terms cross any cut, and they touch few qubits on one of its sides."""
        terms = self.terms.on(self.qubits.tolist())
        (first, last), size = ends(terms), terms.num_qubits
        # A term's qubit is touched from across every cut between it and that term's far end.
        qubits, reach = terms.codes.indices, np.tile(np.arange(size), (2, 1))
        np.minimum.at(reach[0], qubits, np.repeat(first, terms.widths))
        np.maximum.at(reach[1], qubits, np.repeat(last, terms.widths))

        def across(starts: Indices, stops: Indices) -> Indices:
            """How many of these spans cross each cut."""
            opened, closed = (np.bincount(each, minlength=size) for each in (starts, stops))
            return np.cumsum(opened - closed)

        fewest = np.minimum(across(reach[0], np.arange(size)), across(np.arange(size), reach[1]))
        crossing = across(first[first < last], last[first < last])
        return bool(crossing.max() <= MOST_ACROSS and fewest.max() <= _MOST_BONDS_CUT)

    def along(self, operator: SparsePauliOp) -> SparsePauliOp:
        """With each qubit at its position."""
        return on_sites(operator, self.qubits.tolist())

    def _length(self, qubits: Indices) -> float:
        """Squared, so that one long term counts for more than many short ones."""
        first, last = ends(self.terms.on(qubits.tolist()))
        return float(((last - first).clip(0) ** 2).sum())


def ends(terms: SparseTerms) -> tuple[Indices, Indices]:
    """The first and the last qubit of each term. A constant ends before it begins."""
    first, last = np.zeros(len(terms), dtype=np.intp), np.full(len(terms), -1)
    starts, qubits, is_varying = terms.codes.indptr, terms.codes.indices, terms.widths > 0
    first[is_varying] = qubits[starts[:-1][is_varying]]
    last[is_varying] = qubits[starts[1:][is_varying] - 1]
    return first, last
