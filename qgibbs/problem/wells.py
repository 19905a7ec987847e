"""The wells of a system's mean-field free energy, which no small probe shows.

A product state is given by its spins, one Bloch vector for each qubit. A well is a product state
from which every small change raises the free energy, so that a large system can stay in it for very
long. The mean field overrates order, and finds wells even in a chain.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import entr

from qgibbs import thresholds
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.support.arrays import Reals

_MOST_UPDATES, _SETTLED = 300, 1e-4  # of all spins at once, and the change at which they stop
_FAINT = 0.01  # the length of spins that are nearly those of the maximally mixed state
_COLD, _COLD_SEEDS = 2.0, 4  # a coupling that orders any lattice, and the states it is tried from


class Strings:
    """Some Pauli strings, whose means in a product state are products of the spins' components."""

    def __init__(self, terms: SparseTerms) -> None:
        axes, self._count = np.array([0, 0, 2, 1]), len(terms)  # by a letter's code
        self._by_width = [
            (rows, np.ascontiguousarray((3 * qubits + axes[codes]).T))
            for rows, qubits, codes in terms.by_width()
            if codes.size
        ]

    def means(self, spins: Reals) -> Reals:
        means = np.ones(self._count)
        for rows, components in self._by_width:
            means[rows] = spins.ravel()[components].prod(axis=0)
        return means

    def fields(self, weights: Reals, spins: Reals) -> Reals:
        """The gradient of the means' weighted sum by the spins."""
        fields = np.zeros(spins.size)
        for rows, components in self._by_width:
            factors = spins.ravel()[components]
            before, after = np.ones((2, *factors.shape))
            before[1:], after[:-1] = factors[:-1].cumprod(0), factors[:0:-1].cumprod(0)[::-1]
            others = weights[rows] * before * after
            fields += np.bincount(components.ravel(), others.ravel(), spins.size)
        return fields.reshape(spins.shape)


def outer_means(terms: SparseTerms, qubits: Sequence[int], spins: Reals) -> Reals:
    """Of each term's factor on all other qubits."""
    spins = spins.copy()
    spins[list(qubits)] = 1
    return Strings(terms).means(spins)


class Wells:
    """Those of βH that are found from a few states. `start` has the spins of the chain's start."""

    def __init__(self, hamiltonian: SparseTerms, start: Reals) -> None:
        self._hamiltonian, self._start = hamiltonian, start
        self._strings, self._weights = Strings(hamiltonian), hamiltonian.coeffs.real

    @classmethod
    def ordered(cls, hamiltonian: SparseTerms) -> Reals:
        """Spins of length 1 in the best of a few wells that the couplings have in the cold.

        Fields only choose between those spins and their reverse, unless there is no coupling.
        """
        random, weights = np.random.default_rng(0), hamiltonian.coeffs.real
        seeds = _FAINT * random.normal(size=(_COLD_SEEDS, hamiltonian.num_qubits, 3))
        wells, couplings = cls(hamiltonian, seeds[0]), weights * (hamiltonian.widths > 1)
        cold = couplings if couplings.any() else weights
        cold = _COLD * cold / (np.abs(cold).max() or 1)
        found = (wells._descended(each, cold) + 1e-6 * each for each in seeds)
        spins = [each / np.linalg.norm(each, axis=1, keepdims=True) for each in found]
        best = min(spins, key=lambda each: cold @ wells._strings.means(each))
        return min([best, -best], key=lambda each: weights @ wells._strings.means(each))

    @cached_property
    def favoured(self) -> Reals:
        """Where the fields draw the maximally mixed state. It keeps every symmetry of H."""
        return self._descended(np.zeros_like(self._start), self._weights)

    @cached_property
    def opposites(self) -> list[tuple[Reals, Reals]]:
        """Pairs of wells, the second of which is reached by reversing the spins of the first.

        A field can hide an order from any random state, so one is also sought without the fields.
        """
        faint = _FAINT * np.random.default_rng(0).normal(size=self._start.shape)
        is_coupling = self._hamiltonian.widths > 1
        seeds = [faint, self._descended(faint, self._weights * is_coupling)]
        wells = [self._descended(each, self._weights) for each in seeds]
        pairs = [(each, self._descended(-each, self._weights)) for each in wells]
        return [each for each in pairs if _differ(*each)]

    @cached_property
    def traps_start(self) -> bool:
        """Whether the start falls into a well that a faint copy of it is drawn away from."""
        seeds = [self._start, _FAINT * self._start]
        return _differ(*(self._descended(x, self._weights) for x in seeds))

    def _descended(self, spins: Reals, weights: Reals) -> Reals:
        """Each spin moves towards equilibrium in the others' field, as far as that is downhill."""

        def free_energy(spins: Reals) -> float:
            up = (1 + np.linalg.norm(spins, axis=1).clip(max=1)) / 2
            return float(weights @ self._strings.means(spins) - (entr(up) + entr(1 - up)).sum())

        now = free_energy(spins)
        for _ in range(_MOST_UPDATES):
            fields = self._strings.fields(weights, spins)
            sizes = np.linalg.norm(fields, axis=1, keepdims=True).clip(1e-12)
            change = (-fields * np.tanh(sizes) / sizes - spins) / 2
            while (is_moving := np.abs(change).max() > _SETTLED * np.abs(spins).max()) and now <= (
                lower := free_energy(spins + change)
            ):
                change /= 2
            if not is_moving:
                break
            spins, now = spins + change, lower
        return spins


def _differ(first: Reals, second: Reals) -> bool:
    return bool(np.linalg.norm(first - second, axis=1).max() > thresholds.WELLS_APART)
