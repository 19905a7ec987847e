"""The wells of a system's mean-field free energy, which no small probe shows.

A product state is given by its spins, one Bloch vector for each qubit. A well is a product state
from which every small change raises the free energy, so that a large system can stay in it for very
long. The mean field overrates order, and finds wells even in a chain.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, eigsh
from scipy.special import entr

from qgibbs import thresholds
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.support.arrays import Reals
from qgibbs.support.deadline import check_time

AXES = np.array([0, 0, 2, 1])  # the component of a spin that a letter has, by its code
_MOST_UPDATES, _SETTLED = 300, 1e-4  # of all spins at once, and the change at which they stop
_ROUNDING, _DIGITS = 1e-13, 8  # of a spin that is polished, and those that are kept of it
_DEEPER = 1e-6  # in the free energy of a qubit, for a later well to replace an earlier one
_FAINT = 0.01  # the length of spins that are nearly those of the maximally mixed state
_COLD, _COLD_SEEDS = 2.0, 4  # a coupling that orders any lattice, and the states it is tried from


class Strings:
    """Some Pauli strings, whose means in a product state are products of the spins' components."""

    def __init__(self, terms: SparseTerms) -> None:
        self._count = len(terms)
        self._by_width = [
            (rows, np.ascontiguousarray((3 * qubits + AXES[codes]).T))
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
        return [each for each in pairs if differ(*each)]

    @cached_property
    def traps_start(self) -> bool:
        """Whether the start falls into a well that a faint copy of it is drawn away from."""
        seeds = [self._start, _FAINT * self._start]
        return differ(*(self._descended(x, self._weights) for x in seeds))

    def below(self, spins: Reals) -> Reals:
        """The well that these spins fall into."""
        return self._descended(spins, self._weights)

    def polished(self, spins: Reals) -> Reals:
        """Beyond what the free energy can tell, so that like qubits get the very same spin."""
        last = np.inf
        for _ in range(_MOST_UPDATES):
            change = self._change(spins, self._weights)
            if not _ROUNDING < (size := np.abs(change).max()) < last:
                break
            spins, last = spins + change, size
        return spins.round(_DIGITS)

    def _change(self, spins: Reals, weights: Reals) -> Reals:
        """Halfway to equilibrium in the others' field."""
        fields = self._strings.fields(weights, spins)
        sizes = np.linalg.norm(fields, axis=1, keepdims=True).clip(1e-12)
        return np.asarray((-fields * np.tanh(sizes) / sizes - spins) / 2)

    def free_energies(self, spins: Reals) -> Reals:
        """The share of each qubit."""
        acts, widths = self._hamiltonian.bits(), np.maximum(1, self._hamiltonian.widths)
        return np.asarray(
            acts.T @ (self._weights * self._strings.means(spins) / widths)
        ) - _entropies(spins)

    def _descended(self, spins: Reals, weights: Reals) -> Reals:
        """Each spin moves towards equilibrium in the others' field, as far as that is downhill."""

        def free_energy(spins: Reals) -> float:
            return float(weights @ self._strings.means(spins) - _entropies(spins).sum())

        now = free_energy(spins)
        for _ in range(_MOST_UPDATES):
            change = self._change(spins, weights)
            while (is_moving := np.abs(change).max() > _SETTLED * np.abs(spins).max()) and now <= (
                lower := free_energy(spins + change)
            ):
                change /= 2
            if not is_moving:
                break
            spins, now = spins + change, lower
        return spins


def deepest_well(hamiltonian: SparseTerms) -> Reals:
    """The spins of least free energy that are found, for each connected part by itself.

    A random seed would leave a large lattice in domains. So the seeds are the mixed state, the
    uniform ones, and the pattern that the couplings favour; random ones serve what is small.
    """
    size, random = hamiltonian.num_qubits, np.random.default_rng(0)
    wells, faint = Wells(hamiltonian, np.zeros((size, 3))), _FAINT * random.normal(size=(size, 3))
    patterns = [np.tile(axis, (size, 1)) for axis in np.eye(3)[::-1]]
    patterns += [_softest_pattern(hamiltonian, random)]
    seeds = [sign * each for each in patterns for sign in (1, -1)]
    seeds += [*_FAINT * random.normal(size=(_COLD_SEEDS, size, 3))]
    acts, best = hamiltonian.bits(), wells.polished(wells.favoured)
    _, parts = connected_components(acts.T @ acts, directed=False)
    for seed in seeds:
        check_time()
        exact = wells.below(seed)
        nudged = wells.below((1 - _FAINT) * exact + faint / 5)  # it may have been a saddle
        for found in map(wells.polished, (exact, nudged)):
            gains = np.bincount(parts, wells.free_energies(best) - wells.free_energies(found))
            best = np.where((gains > _DEEPER * np.bincount(parts))[parts, None], found, best)
    return best


def _softest_pattern(hamiltonian: SparseTerms, random: np.random.Generator) -> Reals:
    """Spins of length 1 along the lowest eigenvector of the couplings between two qubits.

    Each is divided by the roots of its qubits' total couplings, so that no strong spot draws it in.
    """
    pairs, size = hamiltonian[hamiltonian.widths == 2], 3 * hamiltonian.num_qubits
    qubits, weights = pairs.codes.indices.reshape(-1, 2), pairs.coeffs.real
    totals = np.bincount(qubits.ravel(), np.abs(weights).repeat(2))
    components = 3 * qubits + AXES[pairs.codes.data.reshape(-1, 2)]
    half = sparse.csr_array(
        (weights / np.sqrt(totals[qubits].prod(axis=1)), tuple(components.T)), (size, size)
    )
    vector = random.normal(size=size)
    if len(pairs):
        with suppress(ArpackError):  # no eigenvalue is below −1
            vector = eigsh(half + half.T, 1, sigma=-1 - 1e-6, v0=vector, tol=1e-8)[1][:, 0]
    spins = vector.reshape(-1, 3).round(12)
    return np.asarray(spins / np.linalg.norm(spins, axis=1, keepdims=True).clip(1e-12))


def _entropies(spins: Reals) -> Reals:
    up = (1 + np.linalg.norm(spins, axis=1).clip(max=1)) / 2
    return np.asarray(entr(up) + entr(1 - up))


def differ(first: Reals, second: Reals) -> bool:
    return bool(np.linalg.norm(first - second, axis=1).max() > thresholds.WELLS_APART)
