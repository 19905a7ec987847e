"""Pauli sums as matrix product operators."""

from collections.abc import Iterable, Sequence

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.problem.line import MOST_ACROSS, ends
from qgibbs.simulation.mpdo.train import Tensor
from qgibbs.support.arrays import PAULIS, Indices

BEFORE, AFTER = -2, -1  # on a bond of `as_product`: a term that has not begun, and one that ended


def letters(operator: SparsePauliOp) -> Indices:
    """0 to 3 for I, X, Y and Z, by term and qubit."""
    x, z = operator.paulis.x.astype(np.int8), operator.paulis.z.astype(np.int8)
    return np.asarray(x ^ (3 * z))


def as_product(operator: SparsePauliOp) -> list[Tensor] | None:
    """A matrix product operator without the constant, or None if too many terms cross a cut.

    A bond's index says which term is under way. Each site's axes are left, right, row and column.
    """
    (first, last), size = ends(SparseTerms.of(operator)), operator.num_qubits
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
