"""The exact maps as dense matrices, to compare circuits with. No gate is made from them."""

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from qgibbs import filters
from qgibbs.arrays import Matrix, dagger, real_if_close, trace_distance, triangular_factor
from qgibbs.errors import InputError, require_beta
from qgibbs.filters.weights import Filter, evaluate
from qgibbs.hamiltonians import HamiltonianLike, load
from qgibbs.hamiltonians.structure import constant, without_constant
from qgibbs.limits import require_memory

__all__ = ["Reference", "trace_distance"]


class Reference:
    """The Gibbs state of a Hamiltonian at one temperature, and the paper's maps for it.

    Args:
        hamiltonian: Whatever `qgibbs.compile` takes, or a Hermitian matrix.
        beta: The inverse temperature.

    Attributes:
        state: e^{−βH}/Z, in Qiskit's qubit order.
        energy: Its expectation of H.

    >>> round(Reference("tfim:3", beta=1).energy, 6)
    -2.949125
    """

    def __init__(self, hamiltonian: HamiltonianLike | Matrix, *, beta: float) -> None:
        require_beta(beta)
        matrix, offset = _dense(hamiltonian)
        levels, self._vectors = np.linalg.eigh(real_if_close(matrix))
        self._populations = softmax(-beta * levels)
        self._nu = beta * (levels[:, None] - levels)
        self.state: Matrix = self._from_eigenbasis(np.diag(self._populations))
        self.energy = float(self._populations @ levels) + offset

    def reweigh(self, operator: Matrix, f: Filter) -> Matrix:
        """S^[f][A] = Σ f(ν)A_ν, where A_ν raises βH by ν."""
        return self._from_eigenbasis(evaluate(f, self._nu) * self._to_eigenbasis(operator))

    def s(self, operator: Matrix) -> Matrix:
        """S[A] = Σ ½tanh(ν/4)A_ν (eq:CS)."""
        return self.reweigh(operator, filters.s)

    def reject(self, decay: Matrix) -> Matrix:
        """K = √(√ρ(I − D)√ρ)·ρ^{−1/2} for 0 ≤ D < I (lem:FindingDiscDecayTerm).

        That formula loses all digits at low temperature. This is K = I − S⁻[X] at the fixed point
        of X = D + S⁺[X]S⁻[X], which involves no power of ρ.
        """
        decay = real_if_close(self._to_eigenbasis(decay))
        extremes = np.linalg.eigvalsh(decay)[[0, -1]]
        if not np.allclose(decay, dagger(decay)) or extremes[0] < -1e-12 or extremes[1] >= 1:
            raise InputError("K needs a Hermitian D with eigenvalues in [0, 1); lower the rate")
        weights, x = filters.s_minus(self._nu), decay
        for _ in range(20_000):
            lowered = weights * x
            x, previous = decay + dagger(lowered) @ lowered, x
            change = np.abs(x - previous).max()
            if change < 2e-15:
                return self._from_eigenbasis(np.eye(len(x)) - weights * x)
            if change > 1e3:
                break
        raise InputError(f"K does not converge for ‖D‖ = {extremes[1]:.8g}; lower the rate")

    def balance_residual(self, kraus: Sequence[Matrix] | Matrix) -> float:
        """‖Σ|M√ρ>><<M√ρ| − Σ|√ρM†>><<√ρM†|‖₁ over Kraus operators M: 0 for KMS detailed balance.

        It compares the flow forwards with the flow backwards, so unlike the discriminant it needs
        no inverse of ρ. For a channel Q it bounds ‖Q[ρ] − ρ‖₁.
        """
        forwards = self._to_eigenbasis(np.asarray(kraus)) * np.sqrt(self._populations)
        count = len(forwards)
        flows = np.concatenate([forwards, dagger(forwards)]).reshape(2 * count, -1)
        there, back = np.hsplit(triangular_factor(flows.T), 2)
        return 2 * trace_distance(there @ dagger(there), back @ dagger(back))

    def _to_eigenbasis(self, operator: Matrix) -> Matrix:
        if np.shape(operator)[-2:] != self._vectors.shape:
            raise InputError(f"expected a matrix of shape {self._vectors.shape}, like H")
        return dagger(self._vectors) @ np.asarray(operator) @ self._vectors

    def _from_eigenbasis(self, operator: Matrix) -> Matrix:
        return (self._vectors @ operator @ dagger(self._vectors)).astype(complex, copy=False)


def _dense(hamiltonian: HamiltonianLike | Matrix) -> tuple[Matrix, float]:
    """The matrix of H less a constant, which would only cost digits, and that constant."""
    if isinstance(hamiltonian, np.ndarray):
        square = hamiltonian.ndim == 2 and hamiltonian.shape == hamiltonian.T.shape
        if not (square and np.allclose(hamiltonian, dagger(hamiltonian))):
            raise InputError("the matrix of a Hamiltonian must be finite, square and Hermitian")
        return hamiltonian.astype(complex), 0.0
    operator = load(hamiltonian)
    size = operator.num_qubits
    require_memory(8 * 16 * 4**size, f"the dense reference on {size} qubits", "use fewer qubits")
    return without_constant(operator).to_matrix(), constant(operator)
