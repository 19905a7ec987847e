"""The Gibbs state, and the maps of the coherent construction."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs import filters
from qgibbs.errors import InputError
from qgibbs.filters.weights import Filter, evaluate
from qgibbs.hamiltonians import HamiltonianLike, load
from qgibbs.hamiltonians.structure import constant, without_constant
from qgibbs.reference.eigenbasis import Eigenbasis
from qgibbs.support.arrays import Matrix, dagger, real_if_close, trace_distance, triangular_factor
from qgibbs.support.limits import require_memory
from qgibbs.support.scalars import native_arguments, read_beta


class Reference:
    """The Gibbs state of a Hamiltonian at one temperature, and the paper's maps for it.

    Args:
        hamiltonian: Whatever `qgibbs.compile` takes, or a Hermitian matrix.
        beta: The inverse temperature.
        temperature: 1/beta, which may be given in place of `beta`.

    Attributes:
        state: e^{−βH}/Z, in Qiskit's qubit order.
        energy: Its expectation of H.

    >>> from qgibbs.reference import Reference
    >>> round(Reference("tfim:3", beta=1).energy, 6)
    -2.949125
    """

    @native_arguments
    def __init__(
        self,
        hamiltonian: HamiltonianLike | Matrix,
        beta: float | None = None,
        *,
        temperature: float | None = None,
    ) -> None:
        beta = read_beta(beta, temperature)
        given = hamiltonian if isinstance(hamiltonian, np.ndarray) else load(hamiltonian)
        self._operator = given if isinstance(given, SparsePauliOp) else None  # it knows its modes
        matrix, offset = _dense(given)
        levels, vectors = np.linalg.eigh(real_if_close(matrix))
        self._basis = basis = Eigenbasis(levels, vectors, beta)
        self.state: Matrix = basis.out_of(np.diag(basis.populations))
        self.energy = float(basis.populations @ levels) + offset

    @cached_property
    def purified_state(self) -> Matrix:
        """√ρ as a vector on twice the qubits: the first half is in ρ, and the second in ρ*."""
        return self._basis.out_of(np.diag(np.sqrt(self._basis.populations))).ravel(order="F")

    def reweigh(self, operator: Matrix, f: Filter) -> Matrix:
        """S^[f][A] = Σ f(ν)A_ν, where A_ν raises βH by ν."""
        return self._basis.out_of(evaluate(f, self._basis.nu) * self._basis.into(operator))

    def s(self, operator: Matrix) -> Matrix:
        """S[A] = Σ ½tanh(ν/4)A_ν (Eq. (25))."""
        return self.reweigh(operator, filters.s)

    def reject(self, decay: Matrix) -> Matrix:
        """K = √(√ρ(I − D)√ρ)·ρ^{−1/2} for 0 ≤ D < I (Lemma 3).

        That formula loses all digits at low temperature. This is K = I − S⁻[X] at the fixed point
        of X = D + S⁺[X]S⁻[X], which involves no power of ρ.
        """
        return self._basis.out_of(self._basis.reject(self._basis.into(decay)))

    def balance_residual(self, kraus: Sequence[Matrix] | Matrix) -> float:
        """‖Σ|M√ρ>><<M√ρ| − Σ|√ρM†>><<√ρM†|‖₁ over Kraus operators M: 0 for KMS detailed balance.

        It compares the flow forwards with the flow backwards, so unlike the discriminant it needs
        no inverse of ρ. For a channel Q it bounds ‖Q[ρ] − ρ‖₁.
        """
        forwards = self._basis.into(np.asarray(kraus)) * np.sqrt(self._basis.populations)
        count = len(forwards)
        flows = np.concatenate([forwards, dagger(forwards)]).reshape(2 * count, -1)
        there, back = np.hsplit(triangular_factor(flows.T), 2)
        return 2 * trace_distance(there @ dagger(there), back @ dagger(back))


def _dense(hamiltonian: SparsePauliOp | Matrix) -> tuple[Matrix, float]:
    """The matrix of H less a constant, which would only cost digits, and that constant."""
    if isinstance(hamiltonian, np.ndarray):
        square = hamiltonian.ndim == 2 and hamiltonian.shape == hamiltonian.T.shape
        if not (square and np.allclose(hamiltonian, dagger(hamiltonian))):
            raise InputError("the matrix of a Hamiltonian must be finite, square and Hermitian")
        return hamiltonian.astype(complex), 0.0
    size = hamiltonian.num_qubits
    require_memory(8 * 16 * 4**size, f"the dense reference on {size} qubits", "use fewer qubits")
    return without_constant(hamiltonian).to_matrix(), constant(hamiltonian)
