"""What epsilon bounds."""

import itertools
from enum import StrEnum

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.hamiltonians.structure import term_sites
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

    def __init__(self, target: Target, hamiltonian: SparsePauliOp) -> None:
        groups = term_sites(hamiltonian) if target is Target.LOCAL else []
        self._groups = [list(each) for _, each in itertools.groupby(groups, len)]

    def __call__(self, first: Matrix, second: Matrix) -> float:
        if not self._groups:
            return trace_distance(first, second)
        return max(largest_distance(marginals(first - second, each)) for each in self._groups)


class BoundMetric:
    """About what the mpdo engine's upper bound, ½√χ², would make of a difference."""

    def __init__(self, gibbs: Reference) -> None:
        self._basis = gibbs._basis
        quarter = np.maximum(self._basis.populations, 1e-40) ** 0.25
        self._weights = BOUND_SHARE / 2 / np.outer(quarter, quarter)

    def __call__(self, first: Matrix, second: Matrix) -> float:
        return float(np.linalg.norm(self._weights * self._basis.into(first - second)))
