"""How far cycles leave a few sites from their Gibbs state, and how that changes with the angles."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.arrays import Matrix, Reals, dagger, trace_distance
from qgibbs.bath.isometry import Isometry, Kraus
from qgibbs.bath.pattern import Pattern
from qgibbs.hamiltonians.structure import supports
from qgibbs.planner import heuristics
from qgibbs.planner.bath.faults import Faults, damaged
from qgibbs.planner.target import Metric, Target
from qgibbs.reference import Reference

# On one core: for each call of NumPy, and for each complex product in single precision.
_CALL_SECONDS, _PRODUCT_SECONDS = 4e-6, 1e-10


class Misfit:
    """Of cycles on a small pattern, in single precision."""

    def __init__(
        self, pattern: Pattern, start: Matrix, target: Target, faults: Faults | None = None
    ) -> None:
        self.pattern, self._start, self._faults = pattern, start.astype(np.complex64), faults
        self._isometry = Isometry(pattern, np.complex64)
        self._reference = Reference(pattern.hamiltonian, beta=1)
        self._metric = Metric(target, pattern.hamiltonian)

    def distances(self, angles: Reals) -> Iterator[float]:
        """After each cycle."""
        for state, _ in self._states(self._isometry(angles), len(angles)):
            yield self._metric(state, self._reference.state)

    def relaxation(self, angles: Reals) -> float:
        """The share of its distance that one cycle takes from the maximally mixed state."""
        gibbs = self._reference.state
        wide = self._isometry(angles).reshape(len(gibbs), -1).astype(complex)
        states = np.array([np.eye(len(gibbs)), wide @ dagger(wide)]) / len(gibbs)
        before, after = (trace_distance(each, gibbs) for each in states)
        return max(0.0, 1 - after / before) if before > heuristics.COURSE_SHARE else 1.0

    def __call__(self, angles: Reals, cycles: int) -> tuple[float, Reals]:
        """A smooth stand-in for the squared distance, and its gradient in the angles.

        It is taken after these cycles and after some more, lest the state only pass by.
        """
        kraus, pullback = self._isometry.differentiable(angles)
        size, basis, last = len(kraus), self._reference._basis, _horizon(cycles)
        history = list(itertools.islice(self._states(kraus, len(angles)), last))
        wide, tall = kraus.reshape(size, -1), dagger(kraus.reshape(-1, size))
        value, in_kraus, in_state = 0.0, np.zeros_like(wide), np.zeros_like(self._start)
        before, after = self._rates(len(angles))
        for cycle in range(last, 0, -1):
            state, product = history[cycle - 1]
            if cycle in (cycles, last):
                error = basis.into(state - self._reference.state)
                excess = np.vdot(self._thermometer, state).real
                value += float((self._weights * np.abs(error) ** 2).sum() + excess**2)
                slope = basis.out_of(self._weights * error) + excess * self._thermometer
                in_state = in_state + 2 * slope.astype(np.complex64)
            in_state = self._damaged(in_state, after, adjoint=True)
            in_kraus += in_state @ product
            in_state = self._damaged(
                tall @ (in_state @ wide).reshape(-1, size), before, adjoint=True
            )
        return value, pullback(2 * in_kraus.conj())

    def seconds(self, slices: int, cycles: int) -> float:
        """The forecast for one call."""
        pattern, later = self.pattern, _horizon(cycles)
        size, dimension = pattern.size, 2**pattern.size
        entries = dimension**2 * 2 ** len(pattern.baths)
        products = entries * (slices * (3 * dimension + 45 * size) + 5 * later * dimension)
        products += 12 * slices * (len(pattern.passes) + 2) * dimension**3
        calls = 100 + 8 * len(pattern.passes) + 5 * slices * size
        calls += later * (5 if self._faults is None else 20 * size)
        return _PRODUCT_SECONDS * products + _CALL_SECONDS * calls

    def _states(self, kraus: Kraus, slices: int) -> Iterator[tuple[Matrix, Matrix]]:
        """After each cycle; and the Kraus operators times the state that went into it."""
        size, state = len(kraus), self._start
        tall, adjoint = kraus.reshape(-1, size), dagger(kraus.reshape(size, -1))
        before, after = self._rates(slices)
        while True:
            product = (tall @ self._damaged(state, before)).reshape(size, -1)
            state = self._damaged(product @ adjoint, after)
            yield state, product

    def _rates(self, slices: int) -> tuple[Reals | None, Reals | None]:
        """Of the noise before a cycle, and after it."""
        faults = self._faults
        return (None, None) if faults is None else (faults.before(slices), faults.after(slices))

    @staticmethod
    def _damaged(matrix: Matrix, rates: Reals | None, *, adjoint: bool = False) -> Matrix:
        return matrix if rates is None else damaged(matrix, rates, adjoint=adjoint)

    @cached_property
    def _thermometer(self) -> Matrix:
        """Under noise, the energy as it is read less the right one, in standard deviations; else 0.

        No cycle undoes a device's noise in every respect, and the temperature matters most.
        """
        hamiltonian, gibbs = self.pattern.hamiltonian, self._reference.state
        if self._faults is None:
            return np.zeros_like(gibbs)
        kept = np.where(supports(hamiltonian.paulis), 1 - 2 * self._faults.misread, 1).prod(axis=1)
        exact, read = (
            hamiltonian.to_matrix(),
            (SparsePauliOp(hamiltonian.paulis, hamiltonian.coeffs * kept)).to_matrix(),
        )
        offset = np.vdot(exact, gibbs).real * np.eye(len(gibbs))
        variance = np.vdot(exact - offset, (exact - offset) @ gibbs).real
        least = heuristics.LEAST_VARIANCE * self.pattern.size
        return np.asarray(
            (read - offset) * math.sqrt(heuristics.ENERGY_WEIGHT / (variance + least))
        )

    @cached_property
    def _weights(self) -> Reals:
        """Those of the Bures metric, by which the errors of distant sites add in quadrature."""
        populations = self._reference._basis.populations
        least = heuristics.LEAST_POPULATION / len(populations)
        return np.asarray(1 / ((populations[:, None] + populations) / 2 + least))


def _horizon(cycles: int) -> int:
    return math.ceil(heuristics.LATER_CYCLES * cycles)
