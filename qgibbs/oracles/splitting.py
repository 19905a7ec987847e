"""Splitting e^{−iHt} into layers of commuting Pauli rotations."""

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from qgibbs.arrays import Indices, Matrix
from qgibbs.hamiltonians.structure import (
    anticommutation,
    factors_of,
    standard_order,
    supports,
    width_bound,
)

Stage = tuple[int, float]  # a layer, and the fraction of the step for which it acts

# The first half of a step, as the fractions for which it runs through the layers forwards and
# backwards in turn. They minimise the leading error (Omelyan, Mryglod and Folk, 2002).
_LAMBDA = 0.1931833275037836
_XI, _ETA, _CHI = 0.1786178958448091, -0.2123418310626054, -0.0662645826698185
_OPTIMISED = {
    2: (_LAMBDA, 0.5 - _LAMBDA),
    4: (_XI, 0.5 - _ETA - _XI, _CHI - 0.5 + _ETA + _XI, 0.5 - _CHI - _XI),
}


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

    def __init__(self, hamiltonian: SparsePauliOp) -> None:
        self.hamiltonian = hamiltonian
        self.clashes: sparse.csr_array = anticommutation(hamiltonian.paulis, hamiltonian.paulis)
        layers: list[list[Cluster]] = []
        colours = np.full(len(hamiltonian), -1)
        for cluster in self._clusters():
            taken = set(colours[np.concatenate([self.rivals(term) for term in cluster.terms])])
            colour = colours[cluster.terms] = min(set(range(len(taken) + 1)) - taken)
            if colour == len(layers):
                layers.append([])
            layers[colour].append(cluster)
        costs = supports(hamiltonian.paulis).sum(axis=1) - 0.9  # one-qubit gates only break ties
        layers.sort(key=lambda layer: sum(costs[each.terms].sum() for each in layer))
        self.clusters = layers[-2:-1] + layers[:-2] + layers[-1:]
        self.terms = [np.concatenate([each.terms for each in layer]) for layer in self.clusters]

    def rivals(self, term: int) -> Indices:
        return self.clashes.indices[self.clashes.indptr[term] : self.clashes.indptr[term + 1]]

    def _clusters(self) -> list[Cluster]:
        """Terms on the same two qubits, or that flip the same qubits, as far as they commute."""
        alike: dict[Hashable, list[list[int]]] = defaultdict(list)
        groups: list[list[int]] = []
        factors = factors_of(self.hamiltonian.paulis)
        order = standard_order(self.hamiltonian.paulis)
        for term in order[self.hamiltonian.coeffs[order] != 0].tolist():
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


@dataclass(frozen=True, eq=False)
class Splitting:
    """One step of a symmetric formula of an even order: Suzuki's, or else an optimised one."""

    layering: Layering
    order: int
    optimised: bool = False

    @cached_property
    def stages(self) -> list[Stage]:
        """The palindrome, with neighbouring stages of one layer merged."""
        forward = range(len(self.layering.terms))
        stages: list[Stage] = []
        for index, fraction in enumerate(fractions(self.order, self.optimised)):
            for layer in reversed(forward) if index % 2 else forward:
                before = stages.pop()[1] if stages and stages[-1][0] == layer else 0.0
                stages.append((layer, before + fraction))
        return stages

    def error(self, step: float) -> float:
        """A bound on ‖one step − e^{−iH·step}‖."""
        hamiltonian, layers = self.layering.hamiltonian, self.layering.terms
        if len(layers) < 2:
            return 0.0
        if self.order == 2 and not self.optimised:
            # ‖[c, [b, a]]‖ is 4|abc| if b anticommutes with a, and c with one of them; else 0.
            sizes = np.abs(hamiltonian.coeffs)
            return step**3 / 3 * float(sizes @ (self.layering.clashes @ sizes) ** 2)
        # The Taylor remainders of the formula and of the exponential.
        norms = [width_bound(hamiltonian[terms]) / 2 for terms in layers]
        path = sum(abs(fraction) * norms[layer] for layer, fraction in self.stages)
        return 2 * (path * step) ** (self.order + 1) / math.factorial(self.order + 1)

    def matrix(self, step: float) -> Matrix:
        """The product of the rotations in one step."""
        hamiltonian = self.layering.hamiltonian
        places = 1 << np.arange(hamiltonian.num_qubits)
        x, z = hamiltonian.paulis.x @ places, hamiltonian.paulis.z @ places
        states = np.arange(2**hamiltonian.num_qubits)
        unitary = np.eye(len(states), dtype=complex)
        for layer, fraction in self.stages:
            for term in self.layering.terms[layer]:
                angle = hamiltonian.coeffs[term].real * fraction * step
                # Row r of P·U is row r ⊕ x of U, times (−i)^{|x ∧ z|}·(−1)^{|r ∧ z|}.
                signs = (-1.0) ** np.bitwise_count(states & z[term])
                factor = math.sin(angle) * (-1j) ** (1 + int(x[term] & z[term]).bit_count())
                unitary = (
                    math.cos(angle) * unitary + factor * signs[:, None] * unitary[states ^ x[term]]
                )
        return unitary


def fractions(order: int, optimised: bool) -> list[float]:
    """Of a step, for running through the layers forwards and backwards in turn."""
    if optimised:
        return [*_OPTIMISED[order], *reversed(_OPTIMISED[order])]
    found = [0.5, 0.5]
    for each in range(4, order + 1, 2):
        p = 1 / (4 - 4 ** (1 / (each - 1)))
        found = [outer * inner for outer in (p, p, 1 - 4 * p, p, p) for inner in found]
    return found
