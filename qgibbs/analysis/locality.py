"""How a step's operators decay with the distance from its jump."""

from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.sparse.csgraph import dijkstra

from qgibbs.hamiltonians.site_graph import SiteGraph
from qgibbs.reference import BalancedMap
from qgibbs.reference.dynamics import Dynamics
from qgibbs.support.arrays import Matrix, Reals, sites_first


class Tail(NamedTuple):
    """The share of an operator's Frobenius norm that acts beyond `radius` bonds from the jump.

    Attributes:
        sites: How many are within the radius.
        accept: Of the jump's Kraus operators together.
        completion: Of K − I, or in continuous time of the coherent term. 0 if that vanishes.
    """

    radius: int
    sites: int
    accept: float
    completion: float


def central_jump(hamiltonian: SparsePauliOp, balanced: BalancedMap) -> int:
    """Of those that H does not commute with, the first on the site nearest to all the others."""

    def rank(index: int) -> tuple[bool, float]:
        moves = np.abs(balanced._sets[index] * balanced._basis.nu).max() > 1e-10
        distances = _distances(hamiltonian, balanced._proposals.sets[index])
        return not moves, float(np.minimum(distances, len(distances)).sum())

    return min(range(len(balanced.jumps)), key=rank)


def tails(
    hamiltonian: SparsePauliOp, balanced: BalancedMap, dynamics: Dynamics, jump: int
) -> list[Tail]:
    basis = balanced._basis
    distances = _distances(hamiltonian, balanced._proposals.sets[jump])
    accept = basis.out_of(balanced._groups[jump].kraus())
    completion = basis.out_of(dynamics._completion(jump) - dynamics._identity * np.eye(len(basis)))
    found = []
    for radius in range(int(distances[np.isfinite(distances)].max(initial=0)) + 1):
        sites = np.flatnonzero(distances <= radius).tolist()
        shares = _beyond(accept, sites), _beyond(completion[None], sites)
        found.append(Tail(radius, len(sites), *shares))
    return found


def _distances(hamiltonian: SparsePauliOp, jumps: Matrix) -> Reals:
    """Of each site from those that the jumps act on."""
    everywhere = range(hamiltonian.num_qubits)
    own = [x for x in everywhere if _beyond(jumps, [y for y in everywhere if y != x])]
    joins = SiteGraph.of_spins(hamiltonian).joins
    return dijkstra(joins.T @ joins, indices=own, unweighted=True, min_only=True)


def _beyond(operators: Matrix, sites: list[int]) -> float:
    """Of what is left once the nearest operators on the sites alone are taken away."""
    states = sites_first(sites, operators.shape[1].bit_length() - 1)
    entries = slice(None), states[:, None], states
    rest = operators.copy()
    rest[entries] -= operators[entries].mean(axis=-1, keepdims=True)
    beyond = np.linalg.norm(rest)
    return float(beyond / np.linalg.norm(operators)) if beyond > 1e-13 * len(rest[0]) else 0.0
