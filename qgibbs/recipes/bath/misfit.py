"""How far cycles leave a few sites from their Gibbs state, and how that changes with the angles."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial, reduce
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.problem.target import Metric, Target
from qgibbs.recipes.bath.faults import Faults, damaged
from qgibbs.recipes.bath.isometry import Isometry, Kraus
from qgibbs.recipes.bath.pattern import Pattern
from qgibbs.reference import Reference
from qgibbs.support.arrays import PAULIS, Matrix, Reals, dagger, trace_distance
from qgibbs.support.deadline import check_time

LEAST_POPULATION = 0.1  # of the mean; rarer states cannot add much to a trace distance
ENERGY_WEIGHT = 5  # under noise, beside its 1 in the distance; more costs other observables dearly
MITIGATED_WEIGHT = 0.001  # of noise that is extrapolated away; it is only to break ties
NEARLY_MIXED = 0.1  # a distance too small to show how fast a cycle relaxes
LEAST_VARIANCE = 0.05  # of the energy for each site; in the cold it would weigh without limit
LATER_CYCLES = 1.4  # times a design's cycles: in the misfit, and in a trial

_Noise = Callable[..., Matrix]  # as `damaged`, with its rates given
# On one core: for each call of NumPy, and for each complex product in single precision.
_CALL_SECONDS, _PRODUCT_SECONDS = 4e-6, 1e-10


class _Case(NamedTuple):
    """Noise under which a cycle is judged, with the `phase_factors` of its crosstalk."""

    weight: float
    faults: Faults | None
    factors: Matrix | None = None

    def noise(self, slices: int) -> tuple[_Noise, _Noise]:
        """The channels before a cycle and after it."""
        if self.faults is None:
            return (lambda matrix, adjoint=False: matrix,) * 2
        rates, factors = self.faults.before(slices), self.factors

        def before(matrix: Matrix, adjoint: bool = False) -> Matrix:
            if factors is None:
                return damaged(matrix, rates, adjoint=adjoint)
            if adjoint:
                return factors.conj() * damaged(matrix, rates, adjoint=True)
            return damaged(factors * matrix, rates)

        return before, partial(damaged, rates=self.faults.after(slices))


class Misfit:
    """Of cycles on a small pattern, in single precision.

    Args:
        faults: Their crosstalk counts with either sign. A calibration does not say which one the
            gates see, and a cycle that undid the wrong one would double it.
        is_mitigated: Whether the `faults` will be extrapolated away. Distances are then with what
            that leaves. The rest counts a little, so that of two good cycles the sturdier wins.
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
        self._read_under = None if is_mitigated else faults
        self._cases = self._judged = _cases(pattern, faults, 1.0)
        if faults is not None and is_mitigated:
            self._judged = _cases(pattern, faults.extrapolated(), 1.0)
            self._cases = self._judged + _cases(pattern, faults, MITIGATED_WEIGHT)
        self._isometry = Isometry(pattern, np.complex64)
        self._reference = Reference(pattern.hamiltonian, beta=1)
        self._target, self._metric = target, Metric(target, pattern.hamiltonian)

    def distances(self, angles: Reals) -> Iterator[float]:
        """After each cycle, with the worse sign of any crosstalk."""
        kraus, gibbs = self._isometry(angles), self._reference.state
        runs = (self._states(kraus, *each.noise(len(angles))) for each in self._judged)
        for states in zip(*runs, strict=True):
            yield max(self._metric(state, gibbs) for state, _ in states)

    def relaxation(self, angles: Reals) -> float:
        """The share of its distance that one cycle takes from the maximally mixed state.

        If that is nearly the Gibbs state, |0…0> stands in for it.
        """
        gibbs, kraus = self._reference.state, self._isometry(angles).astype(complex)
        state = np.eye(len(gibbs)).astype(complex) / len(gibbs)
        if trace_distance(state, gibbs) < NEARLY_MIXED:
            state = np.diag(np.eye(len(gibbs))[0])
        image = np.tensordot(kraus @ state, kraus.conj(), ((1, 2), (1, 2)))
        return max(0.0, 1 - trace_distance(image, gibbs) / trace_distance(state, gibbs))

    def __call__(self, angles: Reals, cycles: int) -> tuple[float, Reals]:
        """A smooth stand-in for the squared distance, and its gradient in the angles.

        It is taken after these cycles and after some more, lest the state only pass by.
        """
        check_time()
        kraus, pullback = self._isometry.differentiable(angles)
        found = [self._under(kraus, cycles, *x.noise(len(angles))) for x in self._cases]
        weights, (values, gradients) = [x.weight for x in self._cases], zip(*found, strict=True)
        gradient = np.tensordot(np.array(weights, np.float32), gradients, 1)
        return float(np.dot(weights, values)), pullback(gradient)

    def seconds(self, slices: int, cycles: int) -> float:
        """The forecast for one call."""
        pattern, later = self.pattern, last_judged(cycles)
        size, dimension = pattern.size, 2**pattern.size
        entries = dimension**2 * 2 ** len(pattern.baths)
        later *= len(self._cases)
        products = entries * (slices * (3 * dimension + 45 * size) + 5 * later * dimension)
        products += 12 * slices * (len(pattern.passes) + 2) * dimension**3
        calls = 100 + 8 * len(pattern.passes) + 5 * slices * size
        calls += later * (20 * size if self._cases[0].faults else 5)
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
        if self._read_under is None or self._target is Target.GLOBAL:
            return np.zeros_like(gibbs)
        read, exact = _as_read(hamiltonian, self._read_under.misread), hamiltonian.to_matrix()
        offset = np.vdot(exact, gibbs).real * np.eye(len(gibbs))
        variance = np.vdot(exact - offset, (exact - offset) @ gibbs).real
        variance += LEAST_VARIANCE * self.pattern.size
        return np.asarray((read - offset) * math.sqrt(ENERGY_WEIGHT / variance))

    @cached_property
    def _weights(self) -> Reals:
        """Those of the Bures metric, by which the errors of distant sites add in quadrature."""
        populations = self._reference._basis.populations
        least = LEAST_POPULATION / len(populations)
        return np.asarray(1 / ((populations[:, None] + populations) / 2 + least))


def _cases(pattern: Pattern, faults: Faults | None, weight: float) -> list[_Case]:
    """One for each sign of the crosstalk, if there is any. They share the weight."""
    if faults is None or not faults.phases.any():
        return [_Case(weight, faults)]
    bonds = sorted({each.sites for each in pattern.terms if len(each.sites) == 2})
    factors = faults.phase_factors(bonds).astype(np.complex64)
    return [_Case(weight / 2, faults, each) for each in (factors, factors.conj())]


def _as_read(hamiltonian: SparsePauliOp, misread: Reals) -> Matrix:
    """Each factor of a term shrinks by its site's two errors, and shifts by their difference."""
    total = np.zeros((2**hamiltonian.num_qubits,) * 2, dtype=complex)
    for letters, weight in hamiltonian.to_list():
        factors = (
            (1 - up - down) * PAULIS["IXYZ".index(letter)] + (down - up) * PAULIS[0]
            if letter != "I"
            else PAULIS[0]
            for letter, (up, down) in zip(letters, misread[::-1], strict=True)
        )
        total += weight * reduce(np.kron, factors)
    return total


def last_judged(cycles: int) -> int:
    """The later cycle at which a state that is tuned for so many must be right too."""
    return math.ceil(LATER_CYCLES * cycles)
