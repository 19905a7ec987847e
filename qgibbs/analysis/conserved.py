"""Whether a chain is ergodic, and what it conserves if it is not (Section 5).

What H and every jump commute with is conserved. For self-adjoint jumps and a filter without zeros,
a chain with no such quantity is ergodic.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp
from scipy.linalg import qr

from qgibbs.hamiltonians.labels import expression
from qgibbs.hamiltonians.sector import Sector, matrix_in
from qgibbs.hamiltonians.structure import commuting_pauli
from qgibbs.problem.ergodicity import generates_everything
from qgibbs.reference import BalancedMap
from qgibbs.reference.dynamics import Dynamics
from qgibbs.support.arrays import Matrix, Reals, sites_first, triangular_factor

_MOST_STRINGS = 500
_ROUNDING = 1e-9


def ergodicity(
    hamiltonian: SparsePauliOp, balanced: BalancedMap, dynamics: Dynamics, sector: Sector | None
) -> tuple[bool | None, str | None]:
    """Whether it is ergodic, and what it conserves. Either is None if it is not known.

    A gap proves ergodicity. Without one, the chain may still only be too slow to tell.
    `hamiltonian` includes beta: at infinite temperature it carries nothing between the sites.
    Within a sector, what it conserves is not looked for.
    """
    if dynamics.gap:
        return True, None
    jumps, energies = np.concatenate(balanced._proposals.sets), matrix_in(hamiltonian, sector)
    for name, quantity in () if sector else _symmetries(hamiltonian, np.array([energies, *jumps])):
        if dynamics._conserves(quantity):
            return False, name
    if not balanced._is_ergodicity_of_jumps:
        return None, None
    return generates_everything(energies, jumps), None


def _symmetries(hamiltonian: SparsePauliOp, matrices: Matrix) -> Iterator[tuple[str, Matrix]]:
    """What commutes with all the matrices: sums of short strings, a long string, or the mirror."""
    size, terms = hamiltonian.num_qubits, list[tuple[str, tuple[int, ...], int]]()
    for weight in range(1, size + 1):
        places = itertools.combinations(range(size), weight)
        letters = map("".join, itertools.product("ZXY", repeat=weight))
        terms += [(each, sites, 1) for sites, each in itertools.product(places, letters)]
        if len(terms) > _MOST_STRINGS:
            break
        for each in _commuting_sums(SparsePauliOp.from_sparse_list(terms, size).paulis, matrices):
            yield expression(each), each.to_matrix()

    jumps = (SparsePauliOp.from_operator(x, atol=1e-12, rtol=1e-12).paulis for x in matrices[1:])
    if (string := commuting_pauli(sum(jumps, hamiltonian.paulis))) is not None:
        yield expression(SparsePauliOp(string)), string.to_matrix()
    mirror = np.eye(2**size, dtype=complex)[sites_first(range(size)[::-1], size).ravel()]
    if size > 1 and np.allclose(mirror @ matrices, matrices @ mirror, rtol=0, atol=_ROUNDING):
        yield "the reversal of the qubits' order", mirror


def _commuting_sums(strings: PauliList, matrices: Matrix) -> Iterator[SparsePauliOp]:
    """Those with the fewest terms first. A commutator that kills some generic vectors vanishes."""
    dimension, sparse = matrices.shape[1], strings.to_matrix(sparse=True)
    vectors = np.random.default_rng(0).normal(size=(dimension, min(dimension, 8)))
    factor: Reals = np.zeros((0, len(strings)))
    for matrix in matrices:
        matrix = matrix / (np.abs(matrix).max() or 1)
        images = matrix @ vectors
        rows = np.array([(each @ images - matrix @ (each @ vectors)).ravel() for each in sparse]).T
        factor = triangular_factor(np.vstack([factor, rows.real, rows.imag])).real
    _, singular, right = np.linalg.svd(factor)
    null = right[np.count_nonzero(singular > _ROUNDING) :]
    if not len(null):
        return
    pivots = qr(null, mode="r", pivoting=True)[1][: len(null)]
    reduced = np.linalg.solve(null[:, pivots], null).round(9)
    for row in sorted(reduced, key=np.count_nonzero):
        weights = row[row != 0]
        yield SparsePauliOp(strings[np.flatnonzero(row)], (weights / weights[0]).round(9))
