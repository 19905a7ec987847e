"""The variance of an operator, in a density matrix and over matrix product states."""

import math
from collections.abc import Sequence

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.arrays import Matrix, Reals
from qgibbs.execution.result import Estimate
from qgibbs.mpdo.line import AFTER, BEFORE

AerState = tuple[Sequence[Sequence[Matrix]], Sequence[Reals]]  # each site's Γ, and each cut's λ


def in_state(operator: SparsePauliOp, state: Matrix) -> Estimate:
    matrix = operator.to_matrix(sparse=True)
    weighted = matrix @ state
    return Estimate(float(matrix.multiply(weighted.T).sum().real - weighted.trace().real ** 2))


def in_mixture(moments: Sequence[tuple[float, float]]) -> Estimate:
    """From <H> and <H²> of sampled states: the variance within them, and that between them."""
    (first, second), count = np.array(moments).T, len(moments)
    shares = second - first**2 + (first - first.mean()) ** 2 * count / (count - 1)
    return Estimate(float(shares.mean()), float(shares.std(ddof=1)) / math.sqrt(count))


def moments(product: Sequence[Matrix], state: AerState) -> tuple[float, float]:
    """<H> and <H²>, in one pass along the chain with H applied twice."""
    gammas, lambdas = state
    edge = np.zeros((1, 2, 2, 1), dtype=complex)  # the bra, the two copies of H, and the ket
    edge[0, BEFORE, BEFORE, 0] = 1
    for tensor, gamma, weights in zip(product, gammas, [*lambdas, np.ones(1)], strict=True):
        site = np.array(gamma) * weights
        edge = np.tensordot(edge, site, (3, 1))
        edge = np.tensordot(edge, tensor, ((2, 3), (0, 3)))
        edge = np.tensordot(edge, tensor, ((1, 4), (0, 3)))
        edge = np.tensordot(site.conj(), edge, ((1, 0), (0, 4))).transpose(0, 3, 2, 1)
    values = edge[0, :, :, 0].real / edge[0, BEFORE, BEFORE, 0].real
    return float(values[AFTER, BEFORE]), float(values[AFTER, AFTER])
