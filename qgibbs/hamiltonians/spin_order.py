"""Which modes share a site, as far as the terms of a fermionic Hamiltonian tell.

A few numberings are proposed, and the first that fits is taken. Two modes between which a particle
hops are never one site, so a ladder without spin is not mistaken for a chain with it.
"""

from collections.abc import Iterator

import numpy as np
import rustworkx
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qgibbs.hamiltonians.mode_couplings import ModeCouplings
from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.support.arrays import Indices

_MOST_MATCHES = 100_000  # partial ones, in the search for an isomorphism of two hopping graphs


def find_modes(terms: SparseTerms) -> Modes:
    """Of a Jordan-Wigner image. They are spinless unless the terms show two species.

    Where the spins are neither alternating nor blocked, that of mode 0 is called up.
    """
    if (size := terms.num_qubits) % 2:
        return Modes.spinless(size)
    couplings, others = ModeCouplings(terms), []
    for modes in _proposed(couplings, size):
        partners, spins = _partners(modes), np.array(modes.spins)
        if _between(couplings.hopping, partners).any():
            continue
        if not couplings.conserves(1 - 2 * spins):
            others.append((modes, partners, spins))
        elif _are_sites(couplings, partners):
            return modes
    fitting = (modes for modes, *each in others if _are_sites_that_flip(couplings, *each))
    return next(fitting, Modes.spinless(size))


def _proposed(couplings: ModeCouplings, size: int) -> Iterator[Modes]:
    yield Modes.alternating(size)
    yield Modes.blocked(size)
    binding = couplings.density if couplings.density.nnz else couplings.pairing
    if (partners := _strongest_pairs(binding)) is not None:
        yield _with_spins(couplings, partners)
    if (partners := _equal_graphs(couplings)) is not None:
        yield _with_spins(couplings, partners)


def _are_sites(couplings: ModeCouplings, partners: Indices) -> bool:
    """Where the spin is conserved: the strongest interaction is on a site, or both hop alike."""
    density, hops = couplings.density, couplings.hopping.sign()
    on_site = _between(density, partners)
    if not on_site[np.diff(density.indptr) == 1].all():  # a mode's only interaction is elsewhere
        return False
    if on_site.max() > _off_site(density, partners).max() + couplings.noise:
        return True
    return bool(hops.nnz) and not (hops - hops[partners][:, partners]).nnz


def _are_sites_that_flip(couplings: ModeCouplings, partners: Indices, spins: Indices) -> bool:
    """As under spin-orbit coupling. This takes more evidence, since no species stands apart."""
    density, hopping, noise = couplings.density, couplings.hopping, couplings.noise
    on_site = _between(density, partners)
    if (on_site > _off_site(density, partners) + noise).all():
        return True
    if (density.nnz and not on_site.any()) or len(partners) <= 4 or not hopping.nnz:
        return False
    if abs(hopping - hopping[partners][:, partners]).max() > noise:
        return False
    # A periodic lattice without spin, folded in two, also has that symmetry. But there the hops
    # that seem to flip the spin have bonds of their own, or the amplitude of those that keep it.
    hops = hopping.tocoo()
    flips = spins[hops.row] != spins[hops.col]
    keeping = hopping[hops.row, partners[hops.col]]
    return bool(((keeping > 0) & (abs(keeping - hops.data) > noise))[flips].all())


def _strongest_pairs(binding: sparse.csr_array) -> Indices | None:
    """Each mode's partner. In a molecule (pp|qq)² ≤ (pp|pp)(qq|qq), so greed finds the orbitals."""
    pairs, partners = sparse.triu(binding).tocoo(), [-1] * binding.shape[0]
    order = np.argsort(-pairs.data, kind="stable")
    for p, q in zip(pairs.row[order].tolist(), pairs.col[order].tolist(), strict=True):
        if partners[p] < 0 and partners[q] < 0:
            partners[p], partners[q] = q, p
    return np.array(partners) if min(partners) >= 0 else None


def _equal_graphs(couplings: ModeCouplings) -> Indices | None:
    """Each mode's partner, if the hopping falls into two graphs that are alike."""
    count, species = connected_components(couplings.hopping, directed=False)
    if count != 2 or 2 * species.sum() != len(species):
        return None
    hops, strengths = sparse.triu(couplings.hopping).tocoo(), couplings.density.sum(axis=1)
    graph: rustworkx.PyGraph = rustworkx.PyGraph()
    graph.add_nodes_from(strengths.tolist())
    graph.add_edges_from(zip(hops.row.tolist(), hops.col.tolist(), hops.data.tolist(), strict=True))
    up, down = (np.flatnonzero(species == each) for each in (0, 1))

    def are_equal(first: float, second: float) -> bool:
        return abs(first - second) <= couplings.noise

    halves = graph.subgraph(up.tolist()), graph.subgraph(down.tolist())
    found = rustworkx.graph_vf2_mapping(
        *halves, are_equal, are_equal, id_order=False, call_limit=_MOST_MATCHES
    )
    if (mapping := next(found, None)) is None:
        return None
    partners = np.empty(len(species), dtype=np.intp)
    partners[up] = down[[mapping[each] for each in range(len(up))]]
    partners[partners[up]] = up
    return partners


def _with_spins(couplings: ModeCouplings, partners: Indices) -> Modes:
    """Hopping keeps the spin, and exchange weakens the repulsion between equal spins."""
    density = couplings.density
    exchange = (density[:, partners] - density).multiply(density.sign()) > couplings.noise
    alike = couplings.hopping + exchange
    groups = connected_components(alike + alike[partners][:, partners], directed=False)[1]
    own = np.arange(len(partners))
    spins = np.where(groups == groups[partners], own > partners, groups > groups[partners])
    sites = np.unique(np.minimum(own, partners), return_inverse=True)[1]
    return Modes(tuple(sites.tolist()), tuple(spins.astype(int).tolist()))


def _partners(modes: Modes) -> Indices:
    up, down = np.array(modes.by_site).T
    partners = np.empty(len(modes.sites), dtype=np.intp)
    partners[up], partners[down] = down, up
    return partners


def _between(matrix: sparse.csr_array, partners: Indices) -> np.ndarray:
    """Each mode's entry for its partner."""
    return np.asarray(matrix[:, partners].diagonal())


def _off_site(matrix: sparse.csr_array, partners: Indices) -> np.ndarray:
    """Each mode's largest entry for any other."""
    entries, largest = matrix.tocoo(), np.zeros(len(partners))
    np.maximum.at(largest, entries.row, entries.data * (entries.col != partners[entries.row]))
    return largest
