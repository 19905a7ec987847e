"""What epsilon bounds."""

import itertools
from enum import StrEnum
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from qgibbs.gates.gathering import signs
from qgibbs.hamiltonians.sector import basis_states, split_states
from qgibbs.problem.space import SPINS, Space
from qgibbs.reference import Reference
from qgibbs.support.arrays import Matrix, Reals, largest_distance, marginals, trace_distance

BOUND_SHARE = 0.8  # takes back most of the margins, since the bound is then found, not trusted


class Target(StrEnum):
    """The trace distance of the whole state, or the largest on the sites of any one term."""

    GLOBAL = "global"
    LOCAL = "local"

    def felt(self, squares: Reals) -> float:
        """Of independent errors with these squares, one for each step: all, or the worst."""
        return float(np.sqrt(squares.sum() if self is Target.GLOBAL else squares.max()))


class Metric:
    """A target's distance between two density matrices of one system."""

    def __init__(self, target: Target, hamiltonian: SparsePauliOp, space: Space = SPINS) -> None:
        groups = space.graph(hamiltonian).term_sites() if target is Target.LOCAL else []
        self._groups = [list(each) for _, each in itertools.groupby(groups, len)]
        self._space, self._size = space, hamiltonian.num_qubits

    def __call__(self, first: Matrix, second: Matrix) -> float:
        if not self._groups:
            return trace_distance(first, second)
        if self._space == SPINS:
            return max(largest_distance(marginals(first - second, each)) for each in self._groups)
        difference = (first - second).ravel()
        return max(
            largest_distance((reader @ difference).reshape(1, size, size))
            for reader, size in self._readers
        )

    @cached_property
    def _readers(self) -> list[tuple[sparse.csr_array, int]]:
        """For each group, the map from a matrix to its part there, and the size of that part."""
        states, found = basis_states(self._size, self._space.sector), []
        for sites in itertools.chain(*self._groups):
            own, rest = split_states(states, sites)
            values, own = np.unique(own, return_inverse=True)
            factors = signs(sites, states) if self._space.modes else np.ones(len(states))
            rows, columns = np.nonzero(rest[:, None] == rest)
            places = own[rows] * len(values) + own[columns], rows * len(states) + columns
            entries, shape = factors[rows] * factors[columns], (len(values) ** 2, len(states) ** 2)
            found.append((sparse.csr_array((entries, places), shape), len(values)))
        return found


class BoundMetric:
    """About what the mpdo engine's upper bound, ½√χ², would make of a difference."""

    def __init__(self, gibbs: Reference) -> None:
        self._basis = gibbs._basis
        quarter = np.maximum(self._basis.populations, 1e-40) ** 0.25
        self._weights = BOUND_SHARE / 2 / np.outer(quarter, quarter)

    def __call__(self, first: Matrix, second: Matrix) -> float:
        return float(np.linalg.norm(self._weights * self._basis.into(first - second)))
