"""The variance of an operator, in a density matrix and over matrix product states."""

from collections.abc import Sequence

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from qgibbs.execution.estimate import Estimate, guarded, mean_of
from qgibbs.hamiltonians.sector import Sector
from qgibbs.simulation.mpdo.operators import purified_moments
from qgibbs.simulation.mpdo.thermal import swing
from qgibbs.support.arrays import Matrix, Reals

AerState = tuple[Sequence[Sequence[Matrix]], Sequence[Reals]]  # each site's Γ, and each cut's λ


def in_state(operator: SparsePauliOp, state: Matrix, basis: Sector | None = None) -> Estimate:
    """With a sector for a basis, the operator must keep to it."""
    matrix = sparse.csr_array(basis.matrix(operator)) if basis else operator.to_matrix(sparse=True)
    weighted = matrix @ state
    return Estimate(float(matrix.multiply(weighted.T).sum().real - weighted.trace().real ** 2))


def in_mean_state(operator: SparsePauliOp, state: Matrix, count: int) -> Estimate:
    """In the mean of so many sampled states, which scatter no more than measurements would."""
    matrix = operator.to_matrix()
    deviation = matrix - np.vdot(matrix, state).real * np.eye(len(state))
    square = deviation @ deviation
    value = float(np.vdot(square, state).real)
    scatter = np.sqrt(max(0.0, np.vdot(square, square @ state).real - value**2) / count)
    return Estimate(value, float(guarded(scatter, swing(operator) ** 2, count)))


def in_mixture(moments: Sequence[tuple[float, float]], largest_swing: float) -> Estimate:
    """From <H> and <H²> of sampled states: the variance within them, and that between them.

    `largest_swing` is the `swing` of H, as in `guarded`.
    """
    (first, second), count = np.array(moments).T, len(moments)
    shares = second - first**2 + (first - first.mean()) ** 2 * count / (count - 1)
    return Estimate(*map(float, mean_of(shares, largest_swing**2)))


def moments(product: Sequence[Matrix], state: AerState) -> tuple[float, float]:
    """<H> and <H²>. A pure state has nothing to trace out."""
    gammas, lambdas = state
    sites = (
        np.array(gamma) * weights
        for gamma, weights in zip(gammas, [*lambdas, np.ones(1)], strict=True)
    )
    return purified_moments(product, (each.swapaxes(0, 1)[:, :, None] for each in sites))
