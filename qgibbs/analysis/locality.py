"""How a step's operators decay with the distance from its jump."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.sparse.csgraph import dijkstra

from qgibbs.gates.gathering import signs
from qgibbs.hamiltonians.site_graph import SiteGraph
from qgibbs.oracles.jumps import Jump
from qgibbs.problem.space import Space
from qgibbs.reference import BalancedMap
from qgibbs.reference.dynamics import Dynamics
from qgibbs.support.arrays import Matrix, Reals, sites_first


class Tail(NamedTuple):
    """The share of an operator's Frobenius norm that acts beyond `radius` bonds from the jump.

    Attributes:
        sites: How many are within the radius. With fermionic jumps a site has all its modes.
        accept: Of the jump's Kraus operators together.
        completion: Of K − I, or in continuous time of the coherent term. 0 if that vanishes.
    """

    radius: int
    sites: int
    accept: float
    completion: float


def jump_distances(
    hamiltonian: SparsePauliOp, balanced: BalancedMap, space: Space, jumps: Sequence[Jump]
) -> list[Reals]:
    """Of each qubit from each jump. Without the `jumps`, their matrices tell where they act."""
    if not jumps:
        return [_distances(hamiltonian, each) for each in balanced._proposals.sets]
    graph = space.graph(hamiltonian)
    return [graph.hops(each.sites) for each in jumps]


def central_jump(balanced: BalancedMap, distances: Sequence[Reals]) -> int:
    """Of those that H does not commute with, the first on the site nearest to all the others."""

    def rank(index: int) -> tuple[bool, float]:
        moves = np.abs(balanced._sets[index] * balanced._basis.nu).max() > 1e-10
        return not moves, float(np.minimum(distances[index], len(distances[index])).sum())

    return min(range(len(balanced.jumps)), key=rank)


def tails(
    balanced: BalancedMap, dynamics: Dynamics, jump: int, distances: Reals, space: Space
) -> list[Tail]:
    """None in a sector, whose states are no product over the sites."""
    if space.sector:
        return []
    basis = balanced._basis
    accept = basis.out_of(balanced._groups[jump].kraus())
    completion = basis.out_of(dynamics._completion(jump) - dynamics._identity * np.eye(len(basis)))
    found = []
    for radius in range(int(distances[np.isfinite(distances)].max(initial=0)) + 1):
        qubits = np.flatnonzero(distances <= radius).tolist()
        sites = len(qubits)
        gathering: Reals = np.ones(len(basis))
        if space.modes:  # once they are gathered, an operator on modes is one on their qubits
            sites = len(space.modes.on(qubits).by_site)
            gathering = signs(qubits, np.arange(len(basis)))
        shares = (
            _beyond(gathering[:, None] * each * gathering, qubits)
            for each in (accept, completion[None])
        )
        found.append(Tail(radius, sites, *shares))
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
