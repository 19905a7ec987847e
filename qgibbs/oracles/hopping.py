"""Layers for fermions that hop or pair, and whose other terms are diagonal."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qgibbs.gates.hops import ROUNDING, Hops, first_side
from qgibbs.gates.layers import in_layers
from qgibbs.hamiltonians.majoranas import bare, on_modes
from qgibbs.hamiltonians.sparse_terms import X_BIT, SparseTerms, TermsLike
from qgibbs.hamiltonians.structure import anticommutation, factors_of
from qgibbs.oracles.frames import Grouping, close_frames, in_order
from qgibbs.oracles.splitting import Cluster, Layering, Turner
from qgibbs.oracles.tiling import Bond, Tile, Tiling, modes_of, on_tile, tiled
from qgibbs.support.arrays import Indices, Matrix, Reals, dagger

# What a string's two ends add to the amplitudes of aᵢ†aₖ and of aᵢ†aₖ†, where i < k.
_AMPLITUDES = {"XX": (1, 1), "YY": (1, -1), "XY": (-1j, 1j), "YX": (1j, 1j)}
_MOST_MODES = 200  # frames are dense matrices, and their networks take seconds beyond this


def best_layering(hamiltonian: TermsLike) -> Layering:
    """In tiles if it is made of hops and diagonal terms, and some hops have strings."""
    terms = SparseTerms.of(hamiltonian)
    if terms.num_qubits > _MOST_MODES:
        return Layering(terms)
    flips = np.diff(terms.bits(X_BIT).indptr) * (terms.coeffs != 0)
    if np.isin(flips, (0, 2)).all() and (terms.widths[flips > 0] > 2).any():
        hops = bare(terms[flips > 0])
        bonds = {tuple(each) for each in factors_of(hops)}
        # Lone strings, such as a cluster state's, are left to the staggered formulas.
        if (hops.widths == 2).all() and len(bonds) < len(hops):
            return HopLayering(terms)
    return Layering(terms)


class PlacedTile(NamedTuple):
    """A tile's modes in the order of its layer's frame, its hops in that order, and its terms."""

    modes: tuple[int, ...]
    hops: Hops
    terms: list[int]
    is_ordered: bool  # a lone hop is the same whichever of its modes comes first


class HopLayering(Layering):
    """One layer has the diagonal terms that are on no bond. The clusters of the others are tiles.

    A tile's terms need not commute, and have no letters. Each connected set of modes is tiled on
    its own, in the order of its sites, so that both spins get the same tiles.
    """

    def __init__(self, hamiltonian: SparseTerms) -> None:
        self._whole, size = hamiltonian, hamiltonian.num_qubits
        self.clashes = anticommutation(hamiltonian, hamiltonian)
        self._amplitudes = np.zeros((3, size, size), dtype=complex)
        self._on_bond: dict[Bond, list[int]] = defaultdict(list)
        diagonal = in_layers(self._read(), lambda each: each.sites)
        price = sum(2 * max(0, len(each.sites) - 1) for each in diagonal)
        self._parts = [
            (modes, _connected(self._among(modes).tobytes(), len(modes), price * len(modes) / size))
            for modes in self._components(diagonal)
        ]
        count = max(len(part.tiling) for _, part in self._parts)
        self.clusters = [
            [self._cluster(modes, x) for modes, part in self._parts for x in part.layer(n, count)]
            for n in range(count)
        ]
        # The diagonal terms act twice in a step, unless they cost more than a layer at an end.
        ends = [sum(4 * len(x.sites) - 6 for x in self.clusters[n]) for n in (0, -1)]
        self.diagonal = count // 2 if price < min(ends) else count if ends[0] > ends[1] else 0
        if diagonal:
            self.clusters.insert(self.diagonal, diagonal)
        else:
            self.diagonal = count
        self.terms = [np.concatenate([each.terms for each in layer]) for layer in self.clusters]

    def _read(self) -> list[Cluster]:
        """Notes each bond's hop, pairing and ZZ, and returns the other terms."""
        terms, (hops, pairs, couplings) = self._whole, self._amplitudes
        factors, order = factors_of(terms), np.argsort(terms.ranks(), kind="stable")
        diagonal = []
        for term in order[terms.coeffs[order] != 0].tolist():
            ends = {site: letter for site, letter in factors[term].items() if letter != "Z"}
            if not ends:
                diagonal.append(Cluster([term], tuple(factors[term]), ["Z" * len(factors[term])]))
                continue
            (a, b), (hop, pair) = ends, _AMPLITUDES["".join(ends.values())]
            self._on_bond[a, b].append(term)
            hops[a, b] += hop * terms.coeffs[term].real
            pairs[a, b] += pair * terms.coeffs[term].real
        for a, b, term in [(*x.sites, *x.terms) for x in diagonal if x.sites in self._on_bond]:
            self._on_bond[a, b].append(term)  # it takes one CX there, and two on its own
            couplings[a, b] += terms.coeffs[term].real
        pairs *= np.abs(pairs) > ROUNDING * np.abs(hops)
        self._amplitudes += [dagger(hops), -pairs.T, couplings.T]
        return [each for each in diagonal if each.sites not in self._on_bond]

    def _among(self, modes: Indices) -> Matrix:
        return self._amplitudes[:, modes[:, None], modes]

    def _components(self, diagonal: list[Cluster]) -> list[Indices]:
        """The sets of modes that hops connect. A site is the modes of several that a ZZ joins."""
        count, labels = connected_components(self._amplitudes.any(axis=0))
        sites = np.arange(len(labels))
        for a, b in (each.sites for each in diagonal if len(each.sites) == 2):
            sites[b] = min(sites[b], a) if labels[a] != labels[b] else sites[b]
        order = np.argsort(sites, kind="stable")
        return sorted((order[labels[order] == each] for each in range(count)), key=np.mean)

    def _cluster(self, modes: Indices, tile: Tile) -> Cluster:
        bonds = [sorted(modes[list(bond)].tolist()) for bond in tile]
        terms = [term for a, b in bonds for term in self._on_bond[a, b]]
        return Cluster(terms, tuple(sorted(modes[modes_of(tile)].tolist())), [])

    @cached_property
    def frames(self) -> list[Reals]:
        """Of each layer. Any would serve the diagonal terms, which take a neighbour's."""
        places = np.argsort(np.concatenate([modes for modes, _ in self._parts]))
        count = max(len(part.tiling) for _, part in self._parts)
        frames = [in_order(places) for _ in range(count)]
        for modes, part in self._parts:
            own = part.frames[0] * in_order(modes)
            sign = 1 if own.sum() >= 0 else -1  # whichever is nearer to Jordan-Wigner's
            for index, frame in enumerate(frames):
                frame[np.ix_(modes, modes)] = sign * part.frames[part.place(index, count)]
        frames.insert(self.diagonal, frames[max(0, self.diagonal - 1)])
        return frames[: len(self.clusters)]

    @cached_property
    def tiles(self) -> list[list[PlacedTile]]:
        """Of each layer. That of the diagonal terms has none."""
        layers = zip(self.clusters, self.frames, strict=True)
        return [[self._placed(x, frame) for x in own if not x.letters] for own, frame in layers]

    def _placed(self, cluster: Cluster, frame: Reals) -> PlacedTile:
        modes = sorted(cluster.sites, key=lambda mode: frame[mode, cluster.sites].sum())
        bonds = [(a, b) for a in modes for b in modes if (a, b) in self._on_bond]
        tile = tuple(bond for bond in bonds if self._on_bond[bond][0] in cluster.terms)
        _, pairing, coupling = self._amplitudes[:, modes[0], modes[1]].tolist()
        hops = Hops.of(on_tile(self._amplitudes[0], tile, modes), pairing, coupling.real)
        return PlacedTile(tuple(modes), hops, cluster.terms, len(modes) > 2 or bool(pairing))

    @cached_property
    def _together(self) -> sparse.csr_array:
        """1 where two terms are in one cluster."""
        clusters = [each.terms for layer in self.clusters for each in layer]
        rows, columns = np.transpose([(a, b) for own in clusters for a in own for b in own])
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=self.clashes.shape)

    @cached_property
    def links(self) -> sparse.csr_array:
        return self._together @ self.clashes @ self._together

    def with_partners(self, terms: np.ndarray) -> np.ndarray:
        return np.asarray(self._together @ terms > 0)

    def turners(self, index: int, weights: Reals, states: Indices) -> list[Turner]:
        if index == self.diagonal:
            return super().turners(index, weights, states)
        return [_turner(self._whole[x.terms], x.sites, states) for x in self.clusters[index]]


def _turner(terms: SparseTerms, modes: tuple[int, ...], states: Indices) -> Turner:
    """A tile's evolution on its own modes, with the signs of bringing them together."""
    energies, vectors = np.linalg.eigh(on_modes(terms, modes).operator.to_matrix())
    masks, own = 1 << np.array(modes), np.arange(len(energies))
    others, is_filled = states & ~masks.sum(), states[:, None] & masks > 0
    signs = (-1.0) ** (is_filled * np.bitwise_count(others[:, None] & masks - 1)).sum(axis=1)
    patterns = is_filled @ (1 << np.arange(len(modes)))
    changes = np.bitwise_count(patterns)[:, None] ^ np.bitwise_count(own)
    rows, after = np.nonzero(changes == 0 if len(modes) > 2 else changes % 2 == 0)
    reached = others[rows] | ((own[:, None] >> np.arange(len(modes)) & 1) @ masks)[after]
    columns = np.searchsorted(states, reached) % len(states)
    factors = signs[rows] * signs[columns] * (states[columns] == reached)
    starts = np.searchsorted(rows, np.arange(len(states) + 1))

    def turn(unitary: Matrix, time: float) -> Matrix:
        small = vectors * np.exp(-1j * time * energies) @ dagger(vectors)
        entries = factors * small[patterns[rows], after]
        return np.asarray(sparse.csr_array((entries, columns, starts), unitary.shape) @ unitary)

    return turn


class _Connected:
    """A connected set of modes. Equal ones share this, such as the two spins."""

    def __init__(self, amplitudes: Matrix, diagonal: float) -> None:
        self._hops, self._bonds = amplitudes[0], np.asarray(amplitudes.any(axis=0))
        bonds = [(a, b) for a, b in np.argwhere(np.triu(self._bonds)).tolist()]
        in_bonds = bool(amplitudes[1:].any())
        self.tiling: Tiling = tiled(self._hops, bonds, in_bonds, diagonal) if bonds else [[]]

    def place(self, index: int, count: int) -> int:
        """Its layer at one of so many, or else the one before. Its last is at the end."""
        own = len(self.tiling)
        return own - 1 if index == count - 1 else min(index, max(0, own - 2))

    def layer(self, index: int, count: int) -> list[Tile]:
        is_new = not index or self.place(index, count) != self.place(index - 1, count)
        return self.tiling[self.place(index, count)] if is_new else []

    @cached_property
    def frames(self) -> list[Reals]:
        return close_frames(self._bonds, [self._grouping(layer) for layer in self.tiling])

    def _grouping(self, layer: list[Tile]) -> Grouping:
        tiles, sides = np.arange(len(self._hops)), np.arange(len(self._hops))
        for tile in layer:
            modes = modes_of(tile)
            first = [modes[each] for each in first_side(on_tile(self._hops, tile, modes))]
            second = [each for each in modes if each not in first]
            tiles[modes], sides[first], sides[second] = modes[0], modes[0], second[0]
        return Grouping(tiles, sides)


@lru_cache(maxsize=256)
def _connected(entries: bytes, size: int, diagonal: float) -> _Connected:
    return _Connected(np.frombuffer(entries, complex).reshape(3, size, size), diagonal)
