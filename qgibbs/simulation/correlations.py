"""Operators and correlations in time, exactly and under a product formula."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.oracles.propagator import Propagator
from qgibbs.oracles.stepping import Stepped
from qgibbs.support.arrays import Matrix, Reals, dagger
from qgibbs.support.deadline import check_time


def evolved(
    operator: Matrix,
    times: Reals,
    propagator: Propagator,
    read: Callable[[Stepped], Matrix] = lambda step: step._step_matrix(),
) -> Iterator[tuple[int, Matrix]]:
    """Each time's index, with U†AU for the formula's U. `read` gives the matrix of one step."""
    matrix = cache(lambda length: read(propagator.unit(length)))

    def advanced(unitary: Matrix, length: float, count: int) -> Matrix:
        step = matrix(length) if length > 0 else dagger(matrix(-length))
        return np.linalg.matrix_power(step, count) @ unitary

    for index, unitary in propagator.along(times, np.eye(len(operator), dtype=complex), advanced):
        yield index, dagger(unitary) @ operator @ unitary


class Heisenberg:
    """A(t) = e^{iHt}Ae^{−iHt} without any approximation, from the eigenbasis of H."""

    def __init__(self, hamiltonian: SparsePauliOp, operator: Matrix) -> None:
        self._levels, self._vectors = np.linalg.eigh(hamiltonian.to_matrix())
        self._entries = dagger(self._vectors) @ operator @ self._vectors

    def __call__(self, time: float) -> Matrix:
        turned = self._vectors * np.exp(1j * self._levels * time)
        return turned @ self._entries @ dagger(turned)

    def traces(self, other: Matrix, times: Reals) -> Matrix:
        """tr A(t)·X at each time, for a matrix X."""
        check_time()
        weights = self._entries * (dagger(self._vectors) @ other @ self._vectors).T
        phases = np.exp(1j * np.outer(times, self._levels))
        return np.sum(phases @ weights * phases.conj(), axis=1)
