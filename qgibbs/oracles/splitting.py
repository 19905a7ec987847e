"""Splitting e^{−iHt} into layers of commuting Pauli rotations."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from qgibbs.hamiltonians.sector import Sector, basis_states, by_flips
from qgibbs.hamiltonians.sparse_terms import SparseTerms, TermsLike
from qgibbs.hamiltonians.structure import (
    anticommutation,
    factors_of,
    supports,
)
from qgibbs.oracles.formulas import COUNTERED, STAGGERED_LAYERS, STRANG, Formula
from qgibbs.support.arrays import Indices, Matrix, Reals, dagger

Stage = tuple[int, float]  # a layer, and the fraction of the step for which it acts
Turner = Callable[[Matrix, float], Matrix]  # a matrix, after some terms have acted for a time


class Cluster(NamedTuple):
    """Commuting terms that share their CX, by number and by their letters on `sites`."""

    terms: list[int]
    sites: tuple[int, ...]
    letters: list[str]


class Layering:
    """A Hamiltonian in layers of commuting terms. The costliest are the ends, which act least.

    Each term joins the first layer that it commutes with. They come in their standard order, in
    which the bonds of a chain alternate and one-qubit terms fill what room is left.

    Attributes:
        clashes: 1 where two terms anticommute.
        clusters: Of each layer.
        terms: The numbers of each layer's terms.
    """

    def __init__(self, hamiltonian: TermsLike) -> None:
        self._whole = hamiltonian = SparseTerms.of(hamiltonian)
        self.clashes: sparse.csr_array = anticommutation(hamiltonian, hamiltonian)
        layers: list[list[Cluster]] = []
        colours = np.full(len(hamiltonian), -1)
        for cluster in self._clusters():
            taken = set(colours[np.concatenate([self.rivals(term) for term in cluster.terms])])
            colour = colours[cluster.terms] = min(set(range(len(taken) + 1)) - taken)
            if colour == len(layers):
                layers.append([])
            layers[colour].append(cluster)
        costs = hamiltonian.widths - 0.9  # one-qubit gates only break ties
        layers.sort(key=lambda layer: sum(costs[each.terms].sum() for each in layer))
        self.clusters = layers[-2:-1] + layers[:-2] + layers[-1:]
        self.terms = [np.concatenate([each.terms for each in layer]) for layer in self.clusters]

    @property
    def hamiltonian(self) -> SparsePauliOp:
        return self._whole.operator

    def rivals(self, term: int) -> Indices:
        return self.clashes.indices[self.clashes.indptr[term] : self.clashes.indptr[term + 1]]

    @property
    def links(self) -> sparse.csr_array:
        """Not 0 where the gates of two terms may fail to commute."""
        return self.clashes

    def with_partners(self, terms: np.ndarray) -> np.ndarray:
        """The terms that are true here, and any that cannot act without them."""
        return terms

    def turners(self, index: int, weights: Reals, states: Indices) -> list[Turner]:
        """The factors of a layer's evolution, on these basis states.

        Terms that flip the same qubits turn pairs of basis states into each other. In a layer they
        conserve whatever number H does, so a sector's own basis will do.
        """
        if not len(terms := self.terms[index]):
            return []
        layer = SparsePauliOp(self.hamiltonian.paulis[terms], weights[terms])
        return [partial(_turned, *each) for each in by_flips(layer, states)]

    def _clusters(self) -> list[Cluster]:
        """Terms on the same two qubits, or that flip the same qubits, as far as they commute."""
        alike: dict[Hashable, list[list[int]]] = defaultdict(list)
        groups: list[list[int]] = []
        factors = factors_of(self._whole)
        order = np.argsort(self._whole.ranks(), kind="stable")
        for term in order[self._whole.coeffs[order] != 0].tolist():
            flipped = frozenset(site for site, letter in factors[term].items() if letter != "Z")
            kind = tuple(factors[term]) if len(factors[term]) == 2 else flipped or term
            rivals = set(self.rivals(term).tolist()) if alike[kind] else set()
            if (group := next(filter(rivals.isdisjoint, alike[kind]), None)) is None:
                alike[kind].append(group := [])
                groups.append(group)
            group.append(term)

        def cluster(group: list[int]) -> Cluster:
            sites = tuple(sorted({site for term in group for site in factors[term]}))
            letters = ["".join(factors[term].get(site, "I") for site in sites) for term in group]
            return Cluster(group, sites, letters)

        return [cluster(group) for group in groups]


def _turned(columns: Indices, entries: Matrix, unitary: Matrix, time: float) -> Matrix:
    angles = time * entries[:, None]
    turned = -1j * angles * np.sinc(np.abs(angles) / np.pi) * unitary[columns]
    return np.asarray(np.cos(np.abs(angles)) * unitary + turned)


@dataclass(frozen=True, eq=False)
class Splitting:
    """One step W†KW of a formula, as rotations of these layers."""

    layering: Layering
    formula: Formula

    @cached_property
    def stages(self) -> list[Stage]:
        """The palindrome K. Terms that all commute need no formula."""
        if len(self.layering.terms) < 2:
            return [(0, 1.0)] * len(self.layering.terms)
        return self._staged(0, self.formula.palindrome)

    @cached_property
    def processor(self) -> list[Stage]:
        return self._staged(1, self.formula.processor) if len(self.layering.terms) > 1 else []

    @property
    def lead(self) -> int:
        """The steps by which the opening of a pass may stop short, as W goes about as far back."""
        return self.formula.lead if self.processor else 0

    def _staged(self, part: int, fractions: tuple[float, ...]) -> list[Stage]:
        layers, shares = self.formula.patterns(len(self.layering.terms))[part]
        return list(zip(layers, (shares @ fractions).tolist(), strict=True))

    def weights(self, step: float) -> Reals:
        """Of the terms, with any counterterms."""
        own, terms = self.layering.hamiltonian.coeffs.real, self.layering.terms
        if self.formula.stagger is None:
            return np.asarray(own)
        found = np.array(own)
        for pair, share in zip(COUNTERED, self.formula.stagger.counterterms, strict=True):
            first, second = (terms[STAGGERED_LAYERS.index(each)] for each in pair)
            squares = np.bincount(second, own[second] ** 2, len(own))
            found[first] += share * step**2 * (own * (self.layering.clashes @ squares))[first]
        return found

    def error(self, step: float) -> float:
        """A bound on ‖one step − e^{−iH·step}‖."""
        hamiltonian, layers = self.layering.hamiltonian, self.layering.terms
        if len(layers) < 2:
            return 0.0
        if self.formula == STRANG:
            # ‖[c, [b, a]]‖ is 4|abc| if b anticommutes with a, and c with one of them; else 0.
            sizes = np.abs(hamiltonian.coeffs)
            return step**3 / 3 * float(sizes @ (self.layering.clashes @ sizes) ** 2)
        # What the stages add up to differs from H, and it and the formula have Taylor remainders.
        weights, totals = self.weights(step), np.zeros(len(hamiltonian))
        for layer, fraction in self.stages:
            totals[layers[layer]] += fraction
        excess = step * float(np.abs(totals * weights - hamiltonian.coeffs).sum())
        varying = np.abs(weights) * supports(hamiltonian.paulis).any(axis=1)
        stages = self.stages + 2 * self.processor
        path = sum(
            abs(fraction) * float(varying[layers[layer]].sum()) for layer, fraction in stages
        )
        order = self.formula.order if self.formula.stagger is None else 1
        return excess + 2 * (path * step) ** (order + 1) / math.factorial(order + 1)

    def matrix(self, step: float, sector: Sector | None = None) -> Matrix:
        kernel = self.product(self.stages, step, sector)
        if not self.processor:
            return kernel
        processor = self.product(self.processor, step, sector)
        return dagger(processor) @ kernel @ processor

    def product(self, stages: list[Stage], step: float, sector: Sector | None = None) -> Matrix:
        """Of the rotations in these stages."""
        layering, weights = self.layering, self.weights(step)
        states = basis_states(layering.hamiltonian.num_qubits, sector)
        layers = [layering.turners(x, weights, states) for x in range(len(layering.terms))]
        unitary = np.eye(len(states), dtype=complex)
        for layer, fraction in stages:
            for turn in layers[layer]:
                unitary = turn(unitary, fraction * step)
        return unitary
