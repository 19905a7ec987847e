"""Comparing the chain's states with the Gibbs state as they come."""

from functools import cached_property

from qiskit.quantum_info import SparsePauliOp

from qgibbs.arrays import Matrix, trace_distance
from qgibbs.execution.result import Snapshot
from qgibbs.reference import Reference

LARGEST_DENSE = 10  # system qubits


class Tracker:
    """Keeps each sweep's energy and distance, and only the last state."""

    def __init__(self, hamiltonian: SparsePauliOp, beta: float) -> None:
        self._hamiltonian, self._beta = hamiltonian, beta
        self.history: list[Snapshot] = []
        self.state: Matrix | None = None

    @cached_property
    def reference(self) -> Reference:
        return Reference(self._hamiltonian, beta=self._beta)

    def record(self, state: Matrix) -> None:
        self.state = state
        distance = trace_distance(state, self.reference.state)
        self.history.append(Snapshot(len(self.history), self.expect(self._hamiltonian), distance))

    def expect(self, observable: SparsePauliOp) -> float:
        """The expectation value in the last state."""
        assert self.state is not None
        return float(observable.to_matrix(sparse=True).multiply(self.state.T).sum().real)
