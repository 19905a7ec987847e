"""How far cycles leave a few sites from their Gibbs state, and how that changes with the angles."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial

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

_Noise = Callable[..., Matrix]  # as `damaged`, with its rates given
# On one core: for each call of NumPy, and for each complex product in single precision.
_CALL_SECONDS, _PRODUCT_SECONDS = 4e-6, 1e-10


class Misfit:
    """Of cycles on a small pattern, in single precision.

    Args:
        is_mitigated: Whether the `faults` will be extrapolated away. Distances are then without
            them, and they count only a little, so that of two good cycles the sturdier wins.
    """

    def __init__(
        self,
        pattern: Pattern,
        start: Matrix,
        target: Target,
        faults: Faults | None = None,
        is_mitigated: bool = False,
    ) -> None:
        self.pattern, self._start = pattern, start.astype(np.complex64)
        self._faults = None if is_mitigated else faults
        self._mitigated = faults if is_mitigated else None
        self._isometry = Isometry(pattern, np.complex64)
        self._reference = Reference(pattern.hamiltonian, beta=1)
        self._target, self._metric = target, Metric(target, pattern.hamiltonian)

    def distances(self, angles: Reals) -> Iterator[float]:
        """After each cycle."""
        for state, _ in self._states(self._isometry(angles), *_noise(self._faults, len(angles))):
            yield self._metric(state, self._reference.state)

    def relaxation(self, angles: Reals) -> float:
        """The share of its distance that one cycle takes from the maximally mixed state.

        If that is nearly the Gibbs state, |0…0> stands in for it.
        """
        gibbs, kraus = self._reference.state, self._isometry(angles).astype(complex)
        state = np.eye(len(gibbs)).astype(complex) / len(gibbs)
        if trace_distance(state, gibbs) < heuristics.NEARLY_MIXED:
            state = np.diag(np.eye(len(gibbs))[0])
        image = np.tensordot(kraus @ state, kraus.conj(), ((1, 2), (1, 2)))
        return max(0.0, 1 - trace_distance(image, gibbs) / trace_distance(state, gibbs))

    def __call__(self, angles: Reals, cycles: int) -> tuple[float, Reals]:
        """A smooth stand-in for the squared distance, and its gradient in the angles.

        It is taken after these cycles and after some more, lest the state only pass by.
        """
        kraus, pullback = self._isometry.differentiable(angles)
        value, gradient = self._under(kraus, cycles, *_noise(self._faults, len(angles)))
        if self._mitigated is not None:
            more, slope = self._under(kraus, cycles, *_noise(self._mitigated, len(angles)))
            share = heuristics.MITIGATED_WEIGHT
            value, gradient = value + share * more, gradient + share * slope
        return value, pullback(gradient)

    def seconds(self, slices: int, cycles: int) -> float:
        """The forecast for one call."""
        pattern, later = self.pattern, last_judged(cycles)
        size, dimension = pattern.size, 2**pattern.size
        entries = dimension**2 * 2 ** len(pattern.baths)
        products = entries * (slices * (3 * dimension + 45 * size) + 5 * later * dimension)
        products += 12 * slices * (len(pattern.passes) + 2) * dimension**3
        calls = 100 + 8 * len(pattern.passes) + 5 * slices * size
        calls += later * (20 * size if self._faults or self._mitigated else 5)
        return _PRODUCT_SECONDS * products + _CALL_SECONDS * calls

    def _under(
        self, kraus: Kraus, cycles: int, before: _Noise, after: _Noise
    ) -> tuple[float, Kraus]:
        """With this noise around each cycle: the value, and its gradient in the Kraus operators."""
        size, basis, last = len(kraus), self._reference._basis, last_judged(cycles)
        history = list(itertools.islice(self._states(kraus, before, after), last))
        wide, tall = kraus.reshape(size, -1), dagger(kraus.reshape(-1, size))
        value, in_kraus, in_state = 0.0, np.zeros_like(wide), np.zeros_like(self._start)
        for cycle in range(last, 0, -1):
            state, product = history[cycle - 1]
            if cycle in (cycles, last):
                error = basis.into(state - self._reference.state)
                excess = np.vdot(self._thermometer, state).real
                value += float((self._weights * np.abs(error) ** 2).sum() + excess**2)
                slope = basis.out_of(self._weights * error) + excess * self._thermometer
                in_state = in_state + 2 * slope.astype(np.complex64)
            in_state = after(in_state, adjoint=True)
            in_kraus += in_state @ product
            in_state = before(tall @ (in_state @ wide).reshape(-1, size), adjoint=True)
        return value, 2 * in_kraus.conj()

    def _states(
        self, kraus: Kraus, before: _Noise, after: _Noise
    ) -> Iterator[tuple[Matrix, Matrix]]:
        """After each cycle; and the Kraus operators times the state that went into it."""
        size, state = len(kraus), self._start
        tall, adjoint = kraus.reshape(-1, size), dagger(kraus.reshape(size, -1))
        while True:
            product = (tall @ before(state)).reshape(size, -1)
            yield (state := after(product @ adjoint)), product

    @cached_property
    def _thermometer(self) -> Matrix:
        """The energy as it is read less the right one, in standard deviations; or else 0.

        It is for a local target under noise. No cycle undoes that noise in every respect, and of
        all local quantities the temperature matters most.
        """
        hamiltonian, gibbs = self.pattern.hamiltonian, self._reference.state
        if self._faults is None or self._target is Target.GLOBAL:
            return np.zeros_like(gibbs)
        kept = np.where(supports(hamiltonian.paulis), 1 - 2 * self._faults.misread, 1).prod(axis=1)
        read = SparsePauliOp(hamiltonian.paulis, hamiltonian.coeffs * kept).to_matrix()
        exact = hamiltonian.to_matrix()
        offset = np.vdot(exact, gibbs).real * np.eye(len(gibbs))
        variance = np.vdot(exact - offset, (exact - offset) @ gibbs).real
        variance += heuristics.LEAST_VARIANCE * self.pattern.size
        return np.asarray((read - offset) * math.sqrt(heuristics.ENERGY_WEIGHT / variance))

    @cached_property
    def _weights(self) -> Reals:
        """Those of the Bures metric, by which the errors of distant sites add in quadrature."""
        populations = self._reference._basis.populations
        least = heuristics.LEAST_POPULATION / len(populations)
        return np.asarray(1 / ((populations[:, None] + populations) / 2 + least))


def _noise(faults: Faults | None, slices: int) -> tuple[_Noise, _Noise]:
    """The channels before a cycle and after it."""
    if faults is None:
        return (lambda matrix, adjoint=False: matrix,) * 2
    return partial(damaged, rates=faults.before(slices)), partial(
        damaged, rates=faults.after(slices)
    )


def last_judged(cycles: int) -> int:
    """The later cycle at which a state that is tuned for so many must be right too."""
    return math.ceil(heuristics.LATER_CYCLES * cycles)
