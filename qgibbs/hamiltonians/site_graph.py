"""Which sites are near each other. Every choice of the terms around a site is made here."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from qgibbs.hamiltonians.sparse_terms import SparseTerms, TermsLike
from qgibbs.support.arrays import Indices, Reals


@dataclass(frozen=True, eq=False)
class SiteGraph:
    """The sites of a system, one for each qubit, and the terms that join them.

    A term need not join every qubit that its Pauli string touches: the Z's that Jordan and Wigner
    put between two fermionic modes bring no site closer to another.

    Attributes:
        joins: 1 where a term (row) joins a site (column).
        strengths: The size of each term.
    """

    joins: sparse.csr_array
    strengths: Reals

    @classmethod
    def of_spins(cls, hamiltonian: TermsLike) -> Self:
        """Each term joins all the qubits that it acts on."""
        terms = SparseTerms.of(hamiltonian)
        return cls(terms.bits(), np.abs(terms.coeffs))

    @cached_property
    def widths(self) -> Indices:
        """The number of sites that each term joins."""
        return np.diff(self.joins.indptr).astype(np.intp)

    def touching(self, sites: Sequence[int]) -> np.ndarray:
        """Whether each term joins any of the sites."""
        return self._count(sites) > 0

    def inside(self, sites: Sequence[int]) -> np.ndarray:
        """Whether each term joins none but these."""
        return np.asarray(self._count(sites) == self.widths)

    def strongest_around(self, centre: int, size: int) -> list[int]:
        """So many sites in turn, each the one most strongly coupled to those before it."""
        chosen, pull = [centre], np.zeros(self.joins.shape[1])
        while len(chosen) < size:
            pull += (self.strengths * self.touching(chosen[-1:])) @ self.joins / len(chosen)
            pull[chosen] = -np.inf
            chosen.append(int(pull.argmax()))
        return chosen

    def compact_around(self, centre: int, size: int) -> list[int]:
        """So many sites with a short edge: each has the most coupling to all those before it."""
        chosen, pull, hops = [centre], np.zeros(self.joins.shape[1]), self.hops([centre])
        while len(chosen) < size:
            pull += (self.strengths**2 * self.touching(chosen[-1:])) @ self.joins
            pull[chosen] = -np.inf
            ties = np.flatnonzero(pull >= pull.max() * (1 - 1e-9))
            chosen.append(int(ties[hops[ties].argmin()]))
            hops += self.hops(chosen[-1:])
        return chosen

    def hops(self, sites: Sequence[int]) -> Reals:
        """How many terms away from the nearest of these each site is."""
        return dijkstra(self._neighbours, indices=list(sites), unweighted=True, min_only=True)

    def balls(self, centres: sparse.csr_array, radius: int) -> sparse.csr_array:
        """For each row of sites, those that are at most so many terms away."""
        balls = centres
        for _ in range(radius):
            balls, before = ones(balls + balls @ self._neighbours), balls.nnz
            if balls.nnz == before:
                break
        return balls

    def terms_inside(self, rows: sparse.csr_array) -> sparse.csr_array:
        """For each row of sites, 1 for the terms that join some of them and no others."""
        shared = sparse.csr_array(rows @ self.joins.T)
        shared.data = (shared.data == self.widths[shared.indices]).astype(np.int32)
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
