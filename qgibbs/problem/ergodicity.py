"""Whether the jumps can take every state to the Gibbs state.

The chain is ergodic when only multiples of I commute with every e^{iHt}Ae^{−iHt} (Section 5).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components

from qgibbs import thresholds
from qgibbs.hamiltonians.labels import sparse_label
from qgibbs.hamiltonians.sector import WIDEST, Sector
from qgibbs.hamiltonians.sparse_terms import Z_BIT, SparseTerms
from qgibbs.hamiltonians.structure import anticommutation, commuting_pauli
from qgibbs.oracles.jumps import Jump, strings
from qgibbs.support.arrays import Matrix, dagger

_REMEDY = "the jumps XZ are ergodic for every Hamiltonian"


class Ergodicity(NamedTuple):
    ergodic: bool | None
    warning: str | None = None


def check_ergodicity(
    terms: SparseTerms, jumps: Sequence[Jump], sector: Sector | None = None
) -> Ergodicity:
    if is_plainly_ergodic(jumps, sector):
        return Ergodicity(True)
    if sector is not None:
        return _in_sector(terms, jumps, sector)
    if (conserved := commuting_pauli(_reachable(terms, strings(jumps)))) is not None:
        cause = f"they conserve {sparse_label(SparsePauliOp(conserved))}"
    elif terms.num_qubits > thresholds.LARGEST_WHOLE:
        return Ergodicity(
            None,
            "the jumps may not be ergodic: they conserve no Pauli string, but other symmetries "
            f"are checked only up to {thresholds.LARGEST_WHOLE} qubits; {_REMEDY}",
        )
    elif generates_everything(
        terms.operator.to_matrix(), np.concatenate([x.matrices() for x in jumps])
    ):
        return Ergodicity(True)
    else:
        cause = "they share a symmetry with the Hamiltonian"
    return Ergodicity(
        False,
        f"the jumps are not ergodic: {cause}, so the chain can stall short of the Gibbs state; "
        + _REMEDY,
    )


def is_plainly_ergodic(jumps: Sequence[Jump], sector: Sector | None) -> bool:
    """Whether they are so for every Hamiltonian.

    In a sector, Z's tell its states apart, and exchanges that connect each group reach them all.
    """
    if sector is None:
        single = [jump for jump in jumps if all(len(each) == 1 for each in jump.local)]
        return bool(single) and commuting_pauli(strings(single)) is None
    told = {x.sites[0] for x in jumps if x.is_pauli and x.local[0].codes.data.tolist() == [Z_BIT]}
    links = np.array([x.pairs[0] for x in jumps if len(x.pairs) == 1], dtype=int).reshape(-1, 2)
    graph = sparse.coo_array((np.ones(len(links)), links.T), 2 * (sector.num_qubits,))
    groups = connected_components(graph, directed=False)[0]
    return (len(told), groups) == (sector.num_qubits, len(sector.groups))


def _in_sector(terms: SparseTerms, jumps: Sequence[Jump], sector: Sector) -> Ergodicity:
    remedy = "the default jumps for a fixed number of particles are ergodic for every Hamiltonian"
    if (
        sector.dimension > (most := max(thresholds.LARGEST_WHOLE_SECTORS))
        or terms.num_qubits > WIDEST
    ):
        return Ergodicity(
            None,
            f"the jumps may not be ergodic: only up to {most} states are checked; {remedy}",
        )
    matrices = np.concatenate([each.matrices(sector) for each in jumps])
    matrices = matrices[matrices.any(axis=(1, 2))]
    if sector.dimension == 1 or generates_everything(sector.matrix(terms.operator), matrices):
        return Ergodicity(True)
    return Ergodicity(
        False,
        "the jumps are not ergodic: they conserve more than the number of particles, so the chain "
        f"can stall short of the Gibbs state; {remedy}",
    )


def _reachable(terms: SparseTerms, jumps: SparseTerms) -> SparseTerms:
    """The jumps and the terms that anticommutation links to them. They generate every A(t)."""
    paulis = SparseTerms.joined([jumps, terms])
    _, component = connected_components(anticommutation(paulis, paulis), directed=False)
    return paulis[np.isin(component, component[: len(jumps)])]


def generates_everything(hamiltonian: Matrix, jumps: Matrix) -> bool:
    """Whether two generic elements of the evolved jumps' algebra share no invariant subspace."""
    random = np.random.default_rng(0)
    energies, vectors = np.linalg.eigh(hamiltonian)
    nu = (energies[:, None] - energies) / (np.ptp(energies) or 1)
    matrices = dagger(vectors) @ jumps @ vectors
    matrices /= np.linalg.norm(matrices, 2, axis=(1, 2), keepdims=True)

    def generic_unitary() -> np.ndarray:
        product = np.eye(len(nu), dtype=complex)
        for _ in range(8):
            evolved = [each * np.exp(1j * nu * random.normal(scale=100)) for each in matrices]
            generator = np.tensordot(random.normal(size=len(matrices)), evolved, 1)
            product = product @ expm(1j * generator)
        return product

    # A single unitary could have degenerate levels that the algebra does not force.
    first = generic_unitary() + 1j * generic_unitary() + (0.6 + 0.8j) * generic_unitary()
    second = generic_unitary()
    levels, basis = np.linalg.eigh(first + dagger(first))
    if np.diff(levels).min() < 1e-10:
        return False
    links = np.abs(dagger(basis) @ second @ basis) > 1e-6
    return connected_components(links, directed=False)[0] == 1
