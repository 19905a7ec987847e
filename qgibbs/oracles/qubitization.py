"""Hamiltonian simulation from a block-encoding of H (Low and Chuang, arXiv:1610.06546)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.special import jv

from qgibbs.encodings import BlockEncoding, Pauli, pauli_sum
from qgibbs.encodings.base import Registers, split_qubits
from qgibbs.encodings.given import readable_matrix
from qgibbs.encodings.gqsp import Processed, Signal, opposed_steps
from qgibbs.errors import InputError, TooLargeError
from qgibbs.filters.series import time_grid
from qgibbs.gates.routine import Operation, Routine, gate, within
from qgibbs.gates.synthesis import index_qubits, reflect_about_zero
from qgibbs.hamiltonians import HamiltonianLike
from qgibbs.hamiltonians.structure import constant, without_constant
from qgibbs.oracles.base import Evolution, Simulator
from qgibbs.polynomials import Laurent, Polynomial, approximate
from qgibbs.polynomials.laurent import HEADROOM, MOST_DEGREE, SMALLEST_ERROR, require_error
from qgibbs.support.arrays import Matrix, Reals, dagger
from qgibbs.support.scalars import native_arguments

NEARLY_NOTHING = 1e-30  # stands for H = 0, since an encoding needs an alpha above 0
LONGEST_SOLVED = 0.97 * MOST_DEGREE  # alpha·t, beyond which an evolution can only be counted
_BITS_AT_ONCE = 4  # multiplexing more time qubits takes more CX than another sequence does


class Qubitization(Simulator):
    """The evolution e^{−iHt} by signal processing on a block-encoding of H (qubitization).

    A time t takes about 2(alpha·t + ln(1/error)) controlled uses of the encoding, or twice as many
    if its circuit is not its own inverse. Unlike a product formula, it needs ancillas.

    Args:
        hamiltonian: Any Pauli sum with real coefficients. For a Gibbs sampler it includes β.
        error: A bound on what the polynomials add to each evolution or function of H, in operator
            norm. The error of your `encoding` comes on top, times the length of the evolution.
        encoding: Your own block-encoding of that H. If its matrix cannot be computed, `matrix()`
            takes it to be exact. The default is `qgibbs.encodings.pauli_sum`, whose calls are
            counted as ``"hamiltonian"``.

    >>> from qgibbs.oracles import Qubitization
    >>> for error in (1e-3, 1e-9):
    ...     evolution = Qubitization("tfim:3", error=error).under_register(spacing=1, nodes=2)
    ...     print(evolution.counts().queries["hamiltonian"])
    14
    26
    """

    @native_arguments
    def __init__(
        self, hamiltonian: HamiltonianLike, *, error: float, encoding: BlockEncoding | None = None
    ) -> None:
        require_error(error)
        super().__init__(hamiltonian)
        self._error, size = error, self.hamiltonian.num_qubits
        if encoding is not None:
            require_square(encoding, size)
            encoded, self._shift = self.hamiltonian, 0.0
        else:
            encoded, self._shift = without_constant(self.hamiltonian), constant(self.hamiltonian)
            if encoded.coeffs.any():
                encoding = pauli_sum(encoded, "hamiltonian")
            else:
                encoding = NEARLY_NOTHING * Pauli("I" * size, "hamiltonian")
        self._walk, self._turned = _Walk(encoding, encoded), _Walk(encoding, encoded, turned=True)

    def _evolution(self, spacing: float, nodes: int) -> "Qubitized":
        bits, turned = index_qubits(nodes), self._turned
        firsts = range(0, bits, _BITS_AT_ONCE)
        error = (1 + self._error) ** (1 / max(1, stretch_count(nodes))) - 1
        stretches = list[Processed]()
        for first in firsts:
            times = time_grid(spacing * 2**first, 2 ** min(_BITS_AT_ONCE, bits - first))
            if (tau := turned.encoding.alpha * float(times[-1])) < LONGEST_SOLVED:
                stretches.append(Processed(turned, [self._exponential(t, error) for t in times]))
            else:
                inherited = float(times[-1]) * turned.encoding.error
                own = tau, error, inherited, bool(self._shift)
                stretches.append(
                    _Counted(turned, [Laurent(np.zeros(1, complex))] * len(times), *own)
                )
        return Qubitized(self.hamiltonian, spacing, nodes, turned, self._shift, stretches)

    def _exponential(self, time: float, error: float) -> Laurent:
        """Jacobi-Anger: e^{−iτ·cos θ} = Σ Jₖ(τ)·(−ie^{iθ})ᵏ."""
        encoding = self._walk.encoding
        tau = encoding.alpha * time
        orders = np.arange(math.ceil(abs(tau) + 12 * abs(tau) ** (1 / 3) + 20))
        bessel = jv(orders, tau)
        tails = 2 * np.cumsum(np.abs(bessel[:0:-1]))[::-1]
        degree = int((tails > error).sum())
        negative = (bessel * (-1.0) ** orders)[degree:0:-1]
        coefficients = np.concatenate([negative, bessel[: degree + 1]])
        if self._shift:
            coefficients = coefficients * np.exp(-1j * self._shift * time)
        return Laurent(coefficients, float(tails[degree]) + abs(time) * encoding.error)

    def _function(self, polynomials: tuple[Laurent, ...], period: float) -> BlockEncoding:
        return Processed(self._walk, [self._of_walk(each, period) for each in polynomials])

    def _of_walk(self, polynomial: Laurent, period: float) -> Laurent:
        encoding, frequency = self._walk.encoding, 2 * math.pi / period

        def part(factor: complex) -> Polynomial:
            turned = Laurent(factor * polynomial.coefficients).shifted(frequency * self._shift)
            real = Laurent((turned.coefficients + turned.coefficients[::-1].conj()) / 2)
            if np.abs(real.coefficients).sum() < 1e-14:
                return Polynomial(np.zeros(1))
            scale, error = frequency * encoding.alpha, max(SMALLEST_ERROR, self._error / 2)
            return approximate(lambda x: real(scale * x).real, error=error)

        real, imaginary = part(1).on_circle(), part(-1j).on_circle()
        degree = max(real.degree, imaginary.degree)
        coefficients = real.padded(degree) + 1j * imaginary.padded(degree)
        inherited = polynomial.steepness * frequency * encoding.error
        return Laurent(coefficients, polynomial.error + real.error + imaginary.error + inherited)


def stretch_count(nodes: int) -> int:
    """The sequences of signal processing in an evolution with so many times."""
    return math.ceil(index_qubits(nodes) / _BITS_AT_ONCE)


def require_square(encoding: BlockEncoding, size: int) -> None:
    if not isinstance(encoding, BlockEncoding) or encoding.registers[:2] != (size, size):
        raise InputError(f"the encoding of H must be a square block on {size} qubits")


@dataclass(frozen=True, eq=False)
class _Walk(Signal):
    """W = (2Π − I)·U for U² = I, with the eigenvalues e^{±iθ} where cos θ = E/alpha.

    A polynomial that is even in θ is a number on each such pair, so it keeps U's ancillas in |0>.
    If `turned` it is −iW, in which the exponential is real and so takes half the rotations.
    """

    encoding: BlockEncoding
    promised: SparsePauliOp
    turned: bool = False

    error = 0.0  # it depends on the function of H, so the polynomials carry it

    @property
    def registers(self) -> Registers:
        width = self.encoding.registers.width + (not self.encoding._is_self_inverse)
        return self.encoding.registers._replace(width=width)

    @cached_property
    def steps(self) -> tuple[Routine, Routine]:
        size, _, width = self.registers
        (control,), system, ancillas = split_qubits(1, size, width - size)
        use = self.encoding._routine(1)
        body: list[Operation]
        if self.encoding._is_self_inverse:
            body = [use(control, *system, *ancillas)]
        else:  # |+> picks the mean of U and U† from |0><1| ⊗ U + |1><0| ⊗ U†
            *own, side = ancillas
            body = within([gate("h", side), use(side, *system, *own)], [gate("cx", control, side)])
        body.append(reflect_about_zero(len(ancillas), 1)(control, *ancillas))
        steps = opposed_steps(Routine(ancillas.stop, body))
        if not self.turned:
            return steps
        forward, backward = (replace(x, body=[*x.body, gate("s", x.width - 1)]) for x in steps)
        return replace(forward, phase=-math.pi / 2), backward

    @cached_property
    def spectrum(self) -> tuple[Reals, Matrix]:
        block = readable_matrix(self.encoding)
        if block is None:
            block = self.promised.to_matrix()
        energies, vectors = np.linalg.eigh((block + dagger(block)) / 2)
        return energies, vectors

    @property
    def eigensystem(self) -> tuple[Reals, Matrix]:
        energies, vectors = self.spectrum
        angles = np.arccos(np.clip(energies / self.encoding.alpha, -1, 1))
        return (angles - math.pi / 2 if self.turned else angles), vectors


@dataclass(frozen=True, eq=False, repr=False)
class _Counted(Processed):
    """Exponentials up to alpha·t = `tau`, whose degree is too high to solve for their phases.

    Their gates can still be counted. The `polynomials` only tell how many there are.
    """

    tau: float
    tail: float
    inherited: float
    is_shifted: bool

    @cached_property
    def alpha(self) -> float:
        return (1 + self.tail) / (1 - HEADROOM)

    @cached_property
    def error(self) -> float:
        return self.tail + self.inherited

    @cached_property
    def _shape(self) -> tuple[int, bool]:
        """|Jₖ(k/cosh x)| ≤ e^{−k(x − tanh x)} (Kapteyn), which falls by e^{−x} with each k."""
        beyond = math.ceil(self.tau ** (1 / 3))
        while True:
            order = math.ceil(self.tau) + beyond
            x = math.asinh(math.sqrt(beyond * (order + self.tau)) / self.tau)
            exponent = order * x**3 / 3 * (1 - 0.4 * x**2)  # at most k(x − tanh x)
            if 2 * math.exp(-exponent) / -math.expm1(-x) <= self.tail:
                return order - 1, self.is_shifted
            beyond += 1 + beyond // 20

    @property
    def _solvable(self) -> Sequence[Laurent]:
        raise TooLargeError(
            f"qubitized evolution for alpha·t = {self.tau:.3g} needs a degree above the limit "
            f"of {MOST_DEGREE:,}, so it can only be counted; lower beta, or use a product formula"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Qubitized(Evolution):
    """Each stretch serves a few time qubits, with a signal qubit of its own."""

    walk: _Walk
    shift: float
    stretches: Sequence[Processed]

    @property
    def signals(self) -> int:
        return len(self.stretches)

    @cached_property
    def registers(self) -> Registers:
        size, _, width = self.walk.registers
        ancillas = width - size + self.signals if self.signals else 0
        return Registers(self.num_qubits, self.num_qubits, self.num_qubits + ancillas)

    @cached_property
    def alpha(self) -> float:
        return math.prod((each.alpha for each in self.stretches), start=1.0)

    @cached_property
    def error(self) -> float:
        return math.expm1(sum(math.log1p(each.error) for each in self.stretches))

    @cached_property
    def spectrum(self) -> tuple[Reals, Matrix]:
        energies, vectors = self.walk.spectrum
        return energies + self.shift, vectors

    @cached_property
    def factors(self) -> Matrix:
        factors = np.ones((len(self.spectrum[0]), 1), dtype=complex)
        for each in self.stretches:
            factors = (each.values[:, :, None] * factors[:, None]).reshape(len(factors), -1)
        return factors

    def _decompose(self, controls: int) -> Routine:
        size, (_, outputs, width) = self.hamiltonian.num_qubits, self.registers
        outer, system, clock, ancillas, signals = split_qubits(
            controls, size, outputs - size, width - outputs - self.signals, self.signals
        )
        body: list[Operation] = []
        for index, (stretch, signal) in enumerate(zip(self.stretches, signals, strict=True)):
            bits = clock[index * _BITS_AT_ONCE :][:_BITS_AT_ONCE]
            body.append(stretch._routine(controls)(*outer, *system, *bits, *ancillas, signal))
        return self._query(signals.stop, body, controls)
