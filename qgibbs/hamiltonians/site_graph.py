"""Which sites are near each other. Every choice of the terms around a site is made here."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from qgibbs.hamiltonians.majoranas import bare
from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.sparse_terms import SparseTerms, TermsLike
from qgibbs.support.arrays import Indices, Reals


@dataclass(frozen=True, eq=False)
class SiteGraph:
    """The sites of a system and the terms that join them. A site is given by its qubits.

    It has one, or for fermions with spin two, which are always joined and chosen together. A term
    need not join every qubit that its Pauli string touches: the Z's that Jordan and Wigner put
    between two fermionic modes bring no site closer to another.

    Attributes:
        joins: 1 where a term (row) joins the site of a qubit (column).
        strengths: The size of each term.
        mates: 1 where two qubits are on one site.
    """

    joins: sparse.csr_array
    strengths: Reals
    mates: sparse.csr_array

    @classmethod
    def of_spins(cls, hamiltonian: TermsLike) -> Self:
        """Each term joins all the qubits that it acts on."""
        terms = SparseTerms.of(hamiltonian)
        alone = sparse.eye_array(terms.num_qubits, dtype=np.int32, format="csr")
        return cls(terms.bits(), np.abs(terms.coeffs), alone)

    @classmethod
    def of_fermions(cls, terms: SparseTerms, modes: Modes) -> Self:
        size = terms.num_qubits
        sites = sparse.csr_array((np.ones(size, np.int32), (np.arange(size), modes.sites)))
        mates = ones(sites @ sites.T)
        return cls(ones(bare(terms).bits() @ mates), np.abs(terms.coeffs), mates)

    @cached_property
    def widths(self) -> Indices:
        """The number of sites that each term joins."""
        return np.rint(self.joins @ (1 / np.diff(self.mates.indptr))).astype(np.intp)

    @cached_property
    def sizes(self) -> Indices:
        """The number of their qubits."""
        return np.diff(self.joins.indptr).astype(np.intp)

    def whole(self, qubits: Iterable[int]) -> list[int]:
        """Each with the other qubits of its site, in their order and none twice."""
        starts, mates = self.mates.indptr, self.mates.indices
        return list(
            dict.fromkeys(x for q in qubits for x in mates[starts[q] : starts[q + 1]].tolist())
        )

    def term_sites(self) -> list[tuple[int, ...]]:
        """The qubits of each term's sites, and of each idle site, unless another set has them."""
        both = sparse.vstack([self.joins, self.mates], format="csr")
        sets = {tuple(x.tolist()) for x in np.split(both.indices, both.indptr[1:-1]) if len(x)}
        kept, holding = [], defaultdict[int, list[set[int]]](list)
        for sites in sorted(sets, key=lambda each: (-len(each), each)):
            if not any(each.issuperset(sites) for each in holding[sites[0]]):
                kept.append(sites)
                for site in (own := set(sites)):
                    holding[site].append(own)
        return kept

    def touching(self, sites: Sequence[int]) -> np.ndarray:
        """Whether each term joins any of the sites."""
        return self._count(sites) > 0

    def inside(self, sites: Sequence[int]) -> np.ndarray:
        """Whether each term joins none but these."""
        return np.asarray(self._count(sites) == self.sizes)

    def strongest_around(self, centre: int, size: int) -> list[int]:
        """Up to so many qubits, site by site: each is the most strongly coupled to those before."""
        chosen, pull = self.whole([centre]), np.zeros(self.joins.shape[1])
        each = len(chosen)
        while len(chosen) + each <= size:
            pull += (self.strengths * self.touching(chosen[-1:])) @ self.joins / len(chosen)
            pull[chosen] = -np.inf
            chosen += self.whole([int(pull.argmax())])
        return chosen

    def compact_around(self, centre: int, size: int) -> list[int]:
        """The same with a short edge: each site has the most coupling to all those before it."""
        chosen, pull, hops = (
            self.whole([centre]),
            np.zeros(self.joins.shape[1]),
            self.hops([centre]),
        )
        each = len(chosen)
        while len(chosen) + each <= size:
            pull += (self.strengths**2 * self.touching(chosen[-1:])) @ self.joins
            pull[chosen] = -np.inf
            ties = np.flatnonzero(pull >= pull.max() * (1 - 1e-9))
            chosen += self.whole([int(ties[hops[ties].argmin()])])
            hops += self.hops(chosen[-1:])
        return chosen

    def hops(self, sites: Sequence[int]) -> Reals:
        """How many terms away from the nearest of these each site is."""
        return dijkstra(self._neighbours, indices=self.whole(sites), unweighted=True, min_only=True)

    def balls(self, centres: sparse.csr_array, radius: int) -> sparse.csr_array:
        """For each row of sites, those that are at most so many terms away."""
        balls = ones(centres @ self.mates)
        for _ in range(radius):
            balls, before = ones(balls + balls @ self._neighbours), balls.nnz
            if balls.nnz == before:
                break
        return balls

    def terms_inside(self, rows: sparse.csr_array) -> sparse.csr_array:
        """For each row of sites, 1 for the terms that join some of them and no others."""
        shared = sparse.csr_array(rows @ self.joins.T)
        shared.data = (shared.data == self.sizes[shared.indices]).astype(np.int32)
        return shared

    @cached_property
    def _neighbours(self) -> sparse.csr_array:
        return ones(self.joins.T @ self.joins)

    def _count(self, sites: Sequence[int]) -> Indices:
        return np.asarray(self.joins @ np.bincount(list(sites), minlength=self.joins.shape[1]))


def ones(matrix: sparse.csr_array) -> sparse.csr_array:
    """1 where it is not 0."""
    found = (sparse.csr_array(matrix) != 0).astype(np.int32)
    found.sort_indices()
    return found
