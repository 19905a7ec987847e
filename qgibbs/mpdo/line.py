"""The order in which a system's qubits lie on a line, and Pauli sums along it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qgibbs.arrays import PAULIS, Indices
from qgibbs.hamiltonians.structure import on_sites, pattern, supports
from qgibbs.mpdo.train import Tensor

MOST_ACROSS = 30  # terms across one cut; the cost of a variance grows as the cube of their number
BEFORE, AFTER = -2, -1  # on a bond of `as_product`: a term that has not begun, and one that ended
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
        first, last = _ends(acts)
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
        first, last = _ends(supports(self.hamiltonian.paulis)[:, qubits])
        return float(((last - first).clip(0) ** 2).sum())


def letters(operator: SparsePauliOp) -> Indices:
    """0 to 3 for I, X, Y and Z, by term and qubit."""
    x, z = operator.paulis.x.astype(np.int8), operator.paulis.z.astype(np.int8)
    return np.asarray(x ^ (3 * z))


def as_product(operator: SparsePauliOp) -> list[Tensor] | None:
    """A matrix product operator without the constant, or None if too many terms cross a cut.

    A bond's index says which term is under way. Each site's axes are left, right, row and column.
    """
    (first, last), size = _ends(supports(operator.paulis)), operator.num_qubits
    across = [np.flatnonzero((first < cut) & (cut <= last)).tolist() for cut in range(size + 1)]
    if max(map(len, across)) > MOST_ACROSS:
        return None
    tensors, paulis = [], letters(operator)
    for site in range(size):
        left, right = ({term: i for i, term in enumerate(each)} for each in across[site : site + 2])
        tensor = np.zeros((len(left) + 2, len(right) + 2, 2, 2), dtype=complex)
        tensor[BEFORE, BEFORE] = tensor[AFTER, AFTER] = PAULIS[0]
        for term in np.flatnonzero((first <= site) & (site <= last)).tolist():
            factor = PAULIS[paulis[term, site]] * (1 if term in left else operator.coeffs[term])
            tensor[left.get(term, BEFORE), right.get(term, AFTER)] += factor
        tensors.append(tensor)
    return tensors


def purified_moments(product: Sequence[Tensor], state: Iterable[Tensor]) -> tuple[float, float]:
    """<H> and <H²>, in one pass along the line with H applied twice.

    Each site of the state has the axes left, qubit, traced out and right.
    """
    edge = np.zeros((1, 2, 2, 1), dtype=complex)  # the bra, the two copies of H, and the ket
    edge[0, BEFORE, BEFORE, 0] = 1
    for operator, site in zip(product, state, strict=True):
        edge = np.tensordot(edge, site, (3, 0))
        edge = np.tensordot(edge, operator, ((2, 3), (0, 3)))
        edge = np.tensordot(edge, operator, ((1, 5), (0, 3)))
        edge = np.tensordot(site.conj(), edge, ((0, 1, 2), (0, 5, 1))).transpose(0, 3, 2, 1)
    values = edge[0, :, :, 0].real / edge[0, BEFORE, BEFORE, 0].real
    return float(values[AFTER, BEFORE]), float(values[AFTER, AFTER])


def _ends(acts: np.ndarray) -> tuple[Indices, Indices]:
    """The first and the last qubit of each term. A constant ends before it begins."""
    last = acts.shape[1] - 1 - acts[:, ::-1].argmax(axis=1)
    return acts.argmax(axis=1), np.where(acts.any(axis=1), last, -1)
