"""The variance of an operator, in a density matrix and over matrix product states."""

import math
from collections.abc import Sequence

import numpy as np
from qiskit.quantum_info import Pauli, SparsePauliOp

from qgibbs.arrays import Matrix, Reals
from qgibbs.execution.result import Estimate
from qgibbs.hamiltonians.labels import dense_labels
from qgibbs.hamiltonians.structure import supports

AerState = tuple[Sequence[Sequence[Matrix]], Sequence[Reals]]  # each site's Γ, and each cut's λ

MOST_ACROSS = 30  # terms across one cut; the cost grows as the cube of their number
_BEFORE, _AFTER = -2, -1  # a term that has not begun, and one that has ended
_PAULIS = {letter: Pauli(letter).to_matrix() for letter in "IXYZ"}


def in_state(operator: SparsePauliOp, state: Matrix) -> Estimate:
    matrix = operator.to_matrix(sparse=True)
    weighted = matrix @ state
    return Estimate(float(matrix.multiply(weighted.T).sum().real - weighted.trace().real ** 2))


def in_mixture(moments: Sequence[tuple[float, float]]) -> Estimate:
    """From <H> and <H²> of sampled states: the variance within them, and that between them."""
    (first, second), count = np.array(moments).T, len(moments)
    shares = second - first**2 + (first - first.mean()) ** 2 * count / (count - 1)
    return Estimate(float(shares.mean()), float(shares.std(ddof=1)) / math.sqrt(count))


def as_product(operator: SparsePauliOp) -> list[Matrix] | None:
    """A matrix product operator without the constant, or None if too many terms cross a cut.

    A bond's index says which term is under way. Each site's axes are left, right, row and column.
    """
    acts, size = supports(operator.paulis), operator.num_qubits
    first, last = acts.argmax(axis=1), size - 1 - acts[:, ::-1].argmax(axis=1)
    last[~acts.any(axis=1)] = -1
    across = [np.flatnonzero((first < cut) & (cut <= last)).tolist() for cut in range(size + 1)]
    if max(map(len, across)) > MOST_ACROSS:
        return None
    tensors, labels = [], dense_labels(operator)
    for site in range(size):
        left, right = ({term: i for i, term in enumerate(each)} for each in across[site : site + 2])
        tensor = np.zeros((len(left) + 2, len(right) + 2, 2, 2), dtype=complex)
        tensor[_BEFORE, _BEFORE] = tensor[_AFTER, _AFTER] = _PAULIS["I"]
        for term in np.flatnonzero((first <= site) & (site <= last)).tolist():
            weight = 1 if term in left else operator.coeffs[term]
            letter = labels[term][-1 - site]
            tensor[left.get(term, _BEFORE), right.get(term, _AFTER)] += weight * _PAULIS[letter]
        tensors.append(tensor)
    return tensors


def moments(product: Sequence[Matrix], state: AerState) -> tuple[float, float]:
    """<H> and <H²>, in one pass along the chain with H applied twice."""
    gammas, lambdas = state
    edge = np.zeros((1, 2, 2, 1), dtype=complex)  # the bra, the two copies of H, and the ket
    edge[0, _BEFORE, _BEFORE, 0] = 1
    for tensor, gamma, weights in zip(product, gammas, [*lambdas, np.ones(1)], strict=True):
        site = np.array(gamma) * weights
        edge = np.tensordot(edge, site, (3, 1))
        edge = np.tensordot(edge, tensor, ((2, 3), (0, 3)))
        edge = np.tensordot(edge, tensor, ((1, 4), (0, 3)))
        edge = np.tensordot(site.conj(), edge, ((1, 0), (0, 4))).transpose(0, 3, 2, 1)
    values = edge[0, :, :, 0].real / edge[0, _BEFORE, _BEFORE, 0].real
    return float(values[_AFTER, _BEFORE]), float(values[_AFTER, _AFTER])
