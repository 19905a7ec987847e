"""What the terms that a probe cuts would do to it."""

from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse
from scipy.special import exprel

from qgibbs.arrays import Matrix, Reals, dagger, real_if_close
from qgibbs.hamiltonians.structure import are_products, on_sites, reach_beyond, supports
from qgibbs.planner.probes.probe import Probe
from qgibbs.reference import Reference


class Boundary:
    """Each cut term acts on the probe as a field, through its factor on the inside."""

    def __init__(self, hamiltonian: SparsePauliOp, probe: Probe) -> None:
        self._whole, self._probe, qubits = hamiltonian, probe, list(probe.qubits)
        touching = supports(hamiltonian.paulis)[:, qubits].any(axis=1)
        self._cut = hamiltonian[np.flatnonzero(touching & reach_beyond(hamiltonian.paulis, qubits))]
        inside = on_sites(self._cut, qubits).paulis
        bits = np.hstack([inside.x, inside.z])
        _, self._firsts, self._owners = np.unique(bits, True, True, axis=0)
        self._factors = inside[self._firsts]
        self._pulls = np.tanh(np.abs(self._cut.coeffs))

    def __len__(self) -> int:
        """The number of distinct factors."""
        return len(self._factors)

    @cached_property
    def transmission(self) -> float:
        """How much of a push through one cut term the probe passes on through all the others.

        On a tree of such probes, order sets in when this reaches 1, as in Bethe's approximation.
        """
        if not len(self._cut):
            return 0.0
        roots = np.sqrt(self._summed(self._pulls))
        passed = roots[:, None] * np.abs(self._response) * roots
        returned = np.diag(self._response) * self._summed(self._pulls**2) / roots**2
        return float(np.linalg.eigvalsh(passed - np.diag(returned))[-1])

    @cached_property
    def push(self) -> Matrix:
        """The change of its Gibbs state if the cut terms pull together, where it gives most."""
        gibbs = self._probe.reference.state
        if not len(self._cut):
            return np.zeros_like(gibbs)
        fields = np.sqrt(self._summed(np.abs(self._cut.coeffs) ** 2))
        signs = np.sign(np.linalg.eigh(fields[:, None] * self._response * fields)[1][:, -1])
        pushed = self._probe.hamiltonian + SparsePauliOp(self._factors, signs * fields)
        return Reference(pushed, beta=1).state - gibbs

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether symmetries of the whole system make all these fields vanish on average."""
        factors = self._cut.paulis[self._firsts]
        outside = np.setdiff1d(np.arange(factors.num_qubits), self._probe.qubits)
        factors.x[:, outside] = factors.z[:, outside] = False
        return not any(are_products(factors, self._whole.paulis))

    @cached_property
    def _response(self) -> Reals:
        """Kubo's susceptibilities: how each factor's mean changes with a field on another."""
        basis, gibbs = self._probe.reference._basis, self._probe.reference.state
        populations, vectors = basis.populations, real_if_close(basis.vectors)
        weights = np.maximum(populations[:, None], populations) * exprel(-np.abs(basis.nu))
        factors = self._factors.to_matrix(sparse=True)
        reader = sparse.vstack([each.conj().reshape(1, -1) for each in factors], format="csr")

        def moved(factor: sparse.csr_matrix) -> Reals:
            """A molecule has hundreds of factors, so only one at a time is made dense."""
            phase = factor.data[0]  # without which a Pauli string is real
            change = weights * (dagger(vectors) @ ((factor / phase).real @ vectors))
            return np.asarray(
                (phase * (reader @ (vectors @ change @ dagger(vectors)).ravel())).real
            )

        means = (reader @ gibbs.ravel()).real
        return np.array([moved(each) for each in factors]) - np.outer(means, means)

    def _summed(self, values: Reals) -> Reals:
        """Over the cut terms that share a factor."""
        return np.bincount(self._owners, values).astype(float)
