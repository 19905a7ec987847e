"""What epsilon bounds."""

from enum import StrEnum

from qiskit.quantum_info import SparsePauliOp

from qgibbs.arrays import Matrix, largest_distance, marginals, trace_distance
from qgibbs.hamiltonians.structure import neighbouring_pairs


class Target(StrEnum):
    """The trace distance of the whole state, or the largest of any two neighbouring sites."""

    GLOBAL = "global"
    LOCAL = "local"


class Metric:
    """A target's distance between two density matrices of one system."""

    def __init__(self, target: Target, hamiltonian: SparsePauliOp) -> None:
        groups = neighbouring_pairs(hamiltonian) if target is Target.LOCAL else []
        by_size = ([each for each in groups if len(each) == size] for size in (1, 2))
        self._groups = list(filter(None, by_size))

    def __call__(self, first: Matrix, second: Matrix) -> float:
        if not self._groups:
            return trace_distance(first, second)
        return max(largest_distance(marginals(first - second, each)) for each in self._groups)
