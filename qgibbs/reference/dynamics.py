"""A balanced map completed to a channel or to a Lindbladian (Section 3.3)."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from qgibbs import filters
from qgibbs.errors import import_extra
from qgibbs.reference.eigenbasis import Eigenbasis
from qgibbs.reference.krylov import SLOWEST
from qgibbs.reference.superoperator import Generator, Transitions, packed, require_matrix, unpacked
from qgibbs.support.arrays import Matrix, Reals, dagger

_LARGEST_DENSE = 16  # the dimension up to which all eigenvalues are found
_LANCZOS_VECTORS, _RESTARTS = 60, 40
_POWER_STEPS = 3
_CONSERVED = 1e-8
_LARGEST_CHANGE = 600.0  # beyond it nothing is left of a balanced operator, which falls as e^{−ν/2}


class Dynamics(ABC):
    """What a channel and a Lindbladian have in common.

    As matrices they act on a state's stacked columns, as in Qiskit's `SuperOp` and in QuTiP. The
    members with a leading underscore work in the eigenbasis, and are for `qgibbs.analysis`.

    Attributes:
        rate: The factor on the balanced map.
    """

    _identity: float  # what the map has beside its generator

    def __init__(self, basis: Eigenbasis, groups: Sequence[Transitions], rate: float) -> None:
        self._basis, self._groups, self.rate = basis, groups, rate

    def __call__(self, state: Matrix) -> Matrix:
        """The map applied to a matrix, without the superoperator's own where that is quicker."""
        inside = self._basis.into(state)
        real, imaginary = (
            unpacked(self._generator(packed((each + dagger(each)) / 2)))
            for each in (inside, -1j * inside)
        )
        return self._basis.out_of(self._identity * inside + real + 1j * imaginary)

    def matrix(self) -> Matrix:
        """The superoperator, as a 4ⁿ × 4ⁿ matrix for n qubits.

        It acts on a state's stacked columns, as in Qiskit's `SuperOp` and in QuTiP.
        """
        return self._as_matrix(self._generator)

    def discriminant(self) -> Matrix:
        """The matrix of X ↦ ρ^{−1/4}·map[ρ^{1/4}·X·ρ^{1/4}]·ρ^{−1/4} (Section 3.2).

        It has the map's eigenvalues, and detailed balance makes it Hermitian. Its top eigenvector
        is `Reference.purified_state`. For a Lindbladian it is the parent Hamiltonian of
        Section 4.2.1.
        """
        return self._as_matrix(self._tilted)

    def populations(self) -> Reals:
        """The matrix whose entry (i, j) is <i|map[|j><j|]|i>, in the computational basis.

        For a diagonal H it is the matrix of the classical Markov chain.
        """
        units = np.eye(len(self._basis), dtype=complex)
        return np.array([self(np.diag(each)).diagonal().real for each in units]).T

    @cached_property
    def gap(self) -> float | None:
        """The spectral gap, which is the distance from the top eigenvalue to the next.

        A gap within rounding of 0 is returned as 0. Above four qubits it is found by Lanczos'
        iteration, and is None if that does not converge.
        """
        root, shift = packed(np.diag(np.sqrt(self._basis.populations))), 2 * self._scale
        if len(self._basis) <= _LARGEST_DENSE:
            second = np.linalg.eigvalsh(self._tilted.packed_matrix)[-2]
        else:

            def deflated(vector: Reals) -> Reals:
                return self._tilted(vector) + shift * (vector - (root @ vector) * root)

            operator = LinearOperator((root.size, root.size), deflated, dtype=float)
            settings = {"ncv": _LANCZOS_VECTORS, "maxiter": _RESTARTS, "tol": 1e-9}
            try:
                (top,), _ = eigsh(operator, k=1, which="LA", v0=self._generic, **settings)
            except ArpackError:
                return None
            second = top - shift
        return float(-second) if -second > self._resolution else 0.0

    @cached_property
    def balance_residual(self) -> float:
        """How far the map is from detailed balance, which is 0 up to rounding if it holds.

        This is the operator norm of the discriminant minus its adjoint, estimated by power
        iteration. For a Lindbladian it is divided by ‖D‖, the fastest rate of decay.
        """
        backwards, vector, length = self._tilted.adjoint(), self._generic, 0.0
        for _ in range(_POWER_STEPS):
            vector = (self._tilted(vector) - backwards(vector)) / self._scale
            if not (length := float(np.linalg.norm(vector))):
                break
            vector = vector / length
        return length

    @cached_property
    @abstractmethod
    def _generator(self) -> Generator: ...

    @cached_property
    @abstractmethod
    def _scale(self) -> float:
        """A bound on half the generator's spectral radius."""

    @abstractmethod
    def _completion(self, group: int) -> Matrix:
        """The operator that keeps one jump's step balanced and trace-preserving."""

    @property
    def _resolution(self) -> float:
        return SLOWEST * self._scale

    def _conserves(self, quantity: Matrix) -> bool:
        vector = packed(self._basis.into(quantity))
        change = np.linalg.norm(self._generator.adjoint()(vector))
        return bool(change <= _CONSERVED * self._scale * np.linalg.norm(vector))

    @cached_property
    def _tilted(self) -> Generator:
        """With ρ^{−1/4}·M·ρ^{1/4} in place of each operator M."""
        return self._generator.tilted(np.exp(np.minimum(self._basis.nu, _LARGEST_CHANGE) / 4))

    @cached_property
    def _generic(self) -> Reals:
        vector = np.random.default_rng(0).normal(size=len(self._basis) ** 2)
        return vector / np.linalg.norm(vector)

    def _as_matrix(self, generator: Generator) -> Matrix:
        vectors = self._basis.vectors
        require_matrix(len(vectors))
        factors = vectors, vectors.conj(), vectors.conj(), vectors
        turned = np.einsum("ai,bk,cj,dl,ikjl->badc", *factors, generator.tensor(), optimize=True)
        identity = np.eye(vectors.size, dtype=complex)
        return turned.reshape(identity.shape) + self._identity * identity


class Channel(Dynamics):
    """The exact step Q of the discrete chain, which `BalancedMap.channel` returns.

    Q draws one jump at random, and then either accepts it or applies that jump's reject operator K
    (Lemma 3). Call it on a density matrix to take one step.

    Attributes:
        rate: The factor on the balanced map T′.

    >>> import numpy as np
    >>> from qgibbs.reference import BalancedMap, Reference, trace_distance
    >>> exact = Reference("tfim:2", beta=1)
    >>> channel, state = BalancedMap(exact).channel(), np.eye(4) / 4
    >>> for _ in range(50):
    ...     state = channel(state)
    >>> round(channel.gap, 3), round(trace_distance(state, exact.state), 3)
    (0.063, 0.001)
    """

    _identity = 1.0
    _scale = 1.0

    @property
    def _strength(self) -> float:
        """‖D‖ of the mean step."""
        return float(np.linalg.eigvalsh(self._generator.parts[0].decay)[-1])

    def kraus(self) -> Matrix:
        """The accept operators and then each jump's K, stacked along the first axis."""
        return self._basis.out_of(np.concatenate([x.kraus() for x in self._generator.parts]))

    @cached_property
    def _generator(self) -> Generator:
        count = len(self._groups)
        rejects = np.array([self._completion(each) for each in range(count)]) / np.sqrt(count)
        parts = [Transitions.joined(self._groups, self.rate / count), Transitions.of(rejects)]
        return Generator(parts, np.eye(len(self._basis), dtype=rejects.dtype) / 2)

    def _completion(self, group: int) -> Matrix:
        return self._basis.reject(self.rate * self._groups[group].decay)


class Lindbladian(Dynamics):
    """The exact generator of the continuous chain, which `BalancedMap.lindbladian` returns:

        𝓛[σ] = T[σ] − ½{D, σ} − i[C, σ].

    Here T = rate·T′ is summed over the jumps, D = T†[I] is its decay, and C is the coherent term
    that keeps 𝓛 balanced (Lemma 1). Call it on a density matrix σ to get dσ/dt.

    Attributes:
        rate: The factor on the balanced map T′.

    >>> from qgibbs.reference import BalancedMap, Reference
    >>> exact = Reference("tfim:3", beta=1)
    >>> generator = BalancedMap(exact, "XYZ").lindbladian()
    >>> round(generator.gap, 6), round(float(abs(generator(exact.state)).max()), 12)
    (0.380302, 0.0)
    """

    _identity = 0.0

    def jumps(self) -> Matrix:
        """The Lindblad operators, which are the Kraus operators of T, along the first axis."""
        return self._basis.out_of(self._accepted.kraus())

    def coherent_term(self) -> Matrix:
        """The Hermitian matrix C = i·S[D] of Eq. (24)."""
        return self._basis.out_of(1j * filters.s(self._basis.nu) * self._accepted.decay)

    def to_qutip(self) -> tuple[Any, list[Any]]:
        """C and the jumps, as `qutip.steadystate` and `qutip.liouvillian` take them.

        The matrices stay as they are, so QuTiP's first tensor factor is the last qubit.
        """
        qobj = import_extra("qutip", "qutip", "exporting to QuTiP").Qobj
        size = len(self._basis)
        factors = [2] * (size.bit_length() - 1) if size.bit_count() == 1 else [size]
        dims = [factors, factors]
        return qobj(self.coherent_term(), dims), [qobj(each, dims) for each in self.jumps()]

    @cached_property
    def _accepted(self) -> Transitions:
        return Transitions.joined(self._groups, self.rate)

    @cached_property
    def _generator(self) -> Generator:
        drift = filters.s_minus(self._basis.nu) * self._accepted.decay  # D/2 + iC
        return Generator([self._accepted], drift)

    @cached_property
    def _scale(self) -> float:
        return float(np.linalg.eigvalsh(self._accepted.decay)[-1])

    def _completion(self, group: int) -> Matrix:
        return 1j * filters.s(self._basis.nu) * self._groups[group].decay
