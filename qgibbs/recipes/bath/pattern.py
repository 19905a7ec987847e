"""Which gates a bath cycle has, before their angles are chosen.

A cycle is a few slices. In each, every site turns in its own field, is coupled to its bath qubit,
turns freely, and turns in its field again. Between two slices the terms on several sites act, as a
symmetric product formula. Sites of one kind share their angles, which are an array with an axis for
the slice, one for the kind, and one that the constants below divide.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import SparsePauliOp

from qgibbs.gates.layers import in_layers
from qgibbs.hamiltonians.structure import factors_of
from qgibbs.oracles.splitting import Layering
from qgibbs.support.arrays import Indices, Reals

COUPLING = slice(0, 6)  # u and v of exp(−i(u·σ ⊗ X + v·σ ⊗ Y)), on a site and its bath qubit
TURN = slice(6, 9)  # w of exp(−i w·σ)
BEFORE, AFTER = 9, 10  # the times for which the field acts, on either side of those two
PASSES = 11  # from here on, the time of each pass of the product formula

_MOST_KINDS = 3  # each needs parts of its own to be tuned on
_KIND_VARIANCE = 0.04  # fields and terms that differ by a fifth can share their angles
_GROUPING_ROUNDS = 5  # of Lloyd's algorithm


class WideTerm(NamedTuple):
    """On several sites. Those of a layer commute, and those of a cluster also share their CX."""

    layer: int
    cluster: int
    letters: str
    sites: tuple[int, ...]
    weight: float


@dataclass(frozen=True, eq=False)
class Pattern:
    """A Hamiltonian with beta in it, in the form that cycles need.

    Attributes:
        fields: The weights of X, Y and Z on each site.
        kinds: Of each site. A term on several has the kind of its first.
        layers, num_kinds: Of the whole system, so that its angles also fit any part of it.
        given: The Hamiltonian, where that need not be put together again.
    """

    fields: Reals
    terms: Sequence[WideTerm]
    has_bath: NDArray[np.bool_]
    kinds: Indices
    layers: int
    num_kinds: int = 1
    given: SparsePauliOp | None = None

    @classmethod
    def of(cls, hamiltonian: SparsePauliOp) -> Pattern:
        """With a bath qubit on every site, and all sites of one kind."""
        size, weights = hamiltonian.num_qubits, hamiltonian.coeffs.real.tolist()
        pairs = zip(factors_of(hamiltonian.paulis), weights, strict=True)
        listed = [("".join(each.values()), tuple(each), weight) for each, weight in pairs]
        fields, wide, terms = np.zeros((size, 3)), [], list[WideTerm]()
        for index, (letters, sites, weight) in enumerate(listed):
            if len(sites) == 1:
                fields[sites[0], "XYZ".index(letters)] += weight
            elif sites and weight:
                wide.append(index)
        layers = Layering(hamiltonian[wide]).clusters if wide else []
        for layer, clusters in enumerate(layers):
            # Taken along a chain, each cluster would have to wait for the one before it.
            for number, cluster in enumerate(in_layers(clusters, lambda each: each.sites)):
                for letters, sites, weight in (listed[wide[each]] for each in cluster.terms):
                    terms.append(WideTerm(layer, number, letters, sites, weight))
        has_bath, kinds = np.ones(size, bool), np.zeros(size, np.intp)
        return cls(fields, terms, has_bath, kinds, len(layers), given=hamiltonian)

    @property
    def size(self) -> int:
        return len(self.fields)

    @cached_property
    def baths(self) -> list[int]:
        """The site of each bath qubit."""
        return [int(each) for each in np.flatnonzero(self.has_bath)]

    @cached_property
    def passes(self) -> list[tuple[int, float]]:
        """The layers as they act between two slices, each with its share of the time."""
        outer = [(layer, 0.5) for layer in range(self.layers - 1)]
        return [*outer, (self.layers - 1, 1.0), *reversed(outer)] if self.layers else []

    @cached_property
    def hamiltonian(self) -> SparsePauliOp:
        if self.given is not None:
            return self.given
        listed = [(each.letters, each.sites, each.weight) for each in self.terms]
        for site, axis in zip(*np.nonzero(self.fields), strict=True):
            listed.append(("XYZ"[axis], (int(site),), self.fields[site, axis]))
        return SparsePauliOp.from_sparse_list(listed, self.size)

    @cached_property
    def key(self) -> Hashable:
        """The same for patterns that the same angles make the same cycle of."""
        terms = frozenset(each._replace(cluster=0) for each in self.terms)
        return terms, self.fields.tobytes(), self.has_bath.tobytes(), self.kinds.tobytes()

    def with_kinds(self, labels: Indices) -> Pattern:
        """Sites with equal labels are of one kind."""
        distinct, kinds = np.unique(labels, return_inverse=True)
        return replace(self, kinds=kinds, num_kinds=len(distinct))

    def part(self, sites: Sequence[int]) -> Pattern:
        """Some sites in a new order, and the terms that lie within them."""
        places, rows = {site: place for place, site in enumerate(sites)}, list(sites)
        terms = [
            term._replace(sites=tuple(places[site] for site in term.sites))
            for term in self.terms
            if term.sites[0] in places and all(site in places for site in term.sites)
        ]
        own = self.fields[rows], terms, self.has_bath[rows], self.kinds[rows]
        return Pattern(*own, self.layers, self.num_kinds)


def sorted_into_kinds(pattern: Pattern) -> Pattern:
    """By their fields and their strongest terms, and by whether they have a bath qubit.

    The number of a site's neighbours does not count, since a probe's edges change it.
    """
    labels = 2 * _groups(traits_of(pattern)) + pattern.has_bath
    return pattern.with_kinds(labels if len(set(labels)) < len(labels) else np.arange(len(labels)))


def traits_of(pattern: Pattern) -> Reals:
    """Each site's field, and the size of its strongest term on several sites."""
    strongest = np.zeros(pattern.size)
    for term in pattern.terms:
        sites = list(term.sites)
        strongest[sites] = np.maximum(strongest[sites], abs(term.weight))
    return np.column_stack([pattern.fields, strongest])


def _groups(traits: np.ndarray) -> Indices:
    """The fewest that hold nearly all of the traits' variance, or one if a few will not do.

    Disorder has no such groups, and angles that are tuned for all of it hold up best.
    """
    scale = np.mean(np.sum(traits**2, axis=1))
    centres = [traits.mean(axis=0)]
    for _ in range(_MOST_KINDS):
        for _ in range(_GROUPING_ROUNDS):
            squares = np.sum((traits[:, None] - np.array(centres)) ** 2, axis=2)
            groups = squares.argmin(axis=1)
            centres = [traits[groups == each].mean(axis=0) for each in np.unique(groups)]
        if squares.min(axis=1).mean() <= _KIND_VARIANCE * scale:
            return np.asarray(groups)
        centres.append(traits[squares.min(axis=1).argmax()])
    return np.zeros(len(traits), dtype=np.intp)
