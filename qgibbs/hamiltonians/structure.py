"""What can be said about a Pauli sum without its matrix."""

from collections.abc import Sequence

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp
from scipy import sparse

from qgibbs.arrays import Reals
from qgibbs.errors import InputError
from qgibbs.limits import require_memory


def supports(paulis: PauliList) -> np.ndarray:
    """Whether each string (row) acts on each qubit (column)."""
    return paulis.x | paulis.z


def anticommutation(first: PauliList, second: PauliList) -> sparse.csr_array:
    """1 where first[i] anticommutes with second[j]."""
    overlaps = int(supports(first).sum(axis=0) @ supports(second).sum(axis=0))
    require_memory(
        32 * min(overlaps, len(first) * len(second)),
        f"comparing {len(first):,} Pauli strings with {len(second):,}",
        "drop the Hamiltonian's smallest terms",
    )
    left = sparse.csr_array(np.hstack([first.x, first.z])).astype(np.int32)
    right = sparse.csr_array(np.hstack([second.z, second.x])).astype(np.int32)
    product = left @ right.T
    product.data %= 2
    product.eliminate_zeros()
    return product


def on_sites(operator: SparsePauliOp, sites: Sequence[int]) -> SparsePauliOp:
    """Each term's factors on the sites, which become the qubits 0, 1, …"""
    z, x = operator.paulis.z[:, list(sites)], operator.paulis.x[:, list(sites)]
    return SparsePauliOp(PauliList.from_symplectic(z, x), operator.coeffs)


def without_constant(hamiltonian: SparsePauliOp) -> SparsePauliOp:
    varying = supports(hamiltonian.paulis).any(axis=1)
    return SparsePauliOp(hamiltonian.paulis, hamiltonian.coeffs * varying).simplify(atol=0, rtol=0)


def constant(hamiltonian: SparsePauliOp) -> float:
    return float(hamiltonian.coeffs[~supports(hamiltonian.paulis).any(axis=1)].real.sum())


def width_bound(hamiltonian: SparsePauliOp) -> float:
    """A bound on the largest eigenvalue minus the smallest."""
    return 2 * float(np.abs(hamiltonian.coeffs[supports(hamiltonian.paulis).any(axis=1)]).sum())


def spreads(hamiltonian: SparsePauliOp, jumps: PauliList) -> Reals:
    """The root-mean-square energy change of each jump: the normalised Frobenius norm of [H, A]."""
    return 2 * np.sqrt(anticommutation(jumps, hamiltonian.paulis) @ hamiltonian.coeffs.real**2)


def scaled(hamiltonian: SparsePauliOp, beta: float) -> SparsePauliOp:
    """βH without its constant, which changes no Gibbs state."""
    if not beta * width_bound(hamiltonian) < 1e100:
        raise InputError(f"beta={beta:g} is beyond any temperature that can be resolved; lower it")
    return without_constant(without_constant(hamiltonian) * float(beta))
