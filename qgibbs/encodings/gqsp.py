"""Generalised quantum signal processing (Motlagh and Wiebe, arXiv:2308.01501)."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.linalg import block_diag, schur

from qgibbs.encodings.base import (
    BlockEncoding,
    MatrixReader,
    Registers,
    require_encoding,
    split_qubits,
)
from qgibbs.errors import InputError
from qgibbs.gates.rotations import multiplexer, multiplexer_row
from qgibbs.gates.routine import Operation, Routine, gate, within
from qgibbs.gates.synthesis import index_qubits, under_controls
from qgibbs.polynomials import Laurent
from qgibbs.polynomials.laurent import HEADROOM
from qgibbs.polynomials.phases import gqsp_angles
from qgibbs.support.arrays import Matrix, Reals, dagger


def gqsp(unitary: BlockEncoding, polynomial: Laurent) -> BlockEncoding:
    """Encode Σₖ cₖUᵏ for a unitary U, by generalised quantum signal processing (GQSP).

    Args:
        unitary: An encoding of U with alpha 1 and no ancillas.
        polynomial: The coefficients cₖ, for k from −degree to degree.

    Returns:
        An encoding with one ancilla, which uses the controlled U or its inverse 2·degree times. Its
        alpha is 1, or just above the polynomial's peak if that is more.

    >>> from qgibbs.encodings import Pauli, gqsp
    >>> from qgibbs.polynomials import Laurent
    >>> mixture = gqsp(Pauli("Z"), Laurent([0, 0.5, 0.25]))  # I/2 + Z/4
    >>> print(mixture.matrix().diagonal().real.round(6))
    [0.75 0.25]
    """
    require_encoding(unitary)
    if not isinstance(polynomial, Laurent):
        raise InputError(
            f"gqsp takes a qgibbs.polynomials.Laurent, not a {type(polynomial).__name__}; "
            "make one from coefficients, or with periodic()"
        )
    if len(set(unitary.registers)) > 1 or unitary.alpha != 1:
        raise InputError("gqsp needs a unitary: no ancillas, and alpha 1. For a block, use qsvt")
    return Processed(_Powers(unitary), (polynomial,))


class Signal(ABC):
    """A unitary with eigenvalues e^{iθ}, in the form that signal processing calls it."""

    @property
    @abstractmethod
    def registers(self) -> Registers:
        """Any ancillas are back in |0> whenever the signal qubit ends in |0>."""

    @property
    @abstractmethod
    def error(self) -> float:
        """A bound on the error of each power of the unitary, divided by the power."""

    @property
    @abstractmethod
    def steps(self) -> tuple[Routine, Routine]:
        """Each is diag(e^{iθ/2}, e^{−iθ/2}) on a last, signal qubit, up to phases that cancel."""

    @property
    @abstractmethod
    def eigensystem(self) -> tuple[Reals, Matrix]:
        """The θ and the system's eigenvectors, for the matrix reading."""


@dataclass(frozen=True, eq=False, repr=False)
class Processed(BlockEncoding):
    """Σⱼ|j><j| ⊗ pⱼ(θ). The qubits: the system, j, the signal's ancillas and the signal qubit.

    The polynomials share every call of the signal, and differ only in multiplexed rotations.
    """

    signal: Signal
    polynomials: Sequence[Laurent]

    @cached_property
    def registers(self) -> Registers:
        size, _, width = self.signal.registers
        selectors = index_qubits(len(self.polynomials))
        return Registers(size + selectors, size + selectors, width + selectors + 1)

    @cached_property
    def alpha(self) -> float:
        return max(1.0, max(each.peak for each in self.polynomials) / (1 - HEADROOM))

    @cached_property
    def error(self) -> float:
        return max(each.error + each.steepness * self.signal.error for each in self.polynomials)

    @property
    def _shape(self) -> tuple[int, bool]:
        """The highest degree, and whether any coefficient is complex. They decide its counts."""
        is_complex = any(each.coefficients.imag.any() for each in self.polynomials)
        return max(each.degree for each in self.polynomials), is_complex

    @property
    def _solvable(self) -> Sequence[Laurent]:
        """The polynomials, for whatever needs their coefficients."""
        return self.polynomials

    @cached_property
    def values(self) -> Matrix:
        """pⱼ(θ), by eigenvector and j."""
        return np.column_stack([each(self.signal.eigensystem[0]) for each in self._solvable])

    def _matrix(self, read: MatrixReader) -> Matrix:
        vectors = self.signal.eigensystem[1]
        return block_diag(*(vectors * each @ dagger(vectors) for each in self.values.T))

    def _decompose(self, controls: int) -> Routine:
        return under_controls(self._sequence, controls)

    def _sequence(self, controlled: bool) -> Routine:
        size, _, width = self.signal.registers
        control, system, index, ancillas, (signal,) = split_qubits(
            controlled, size, index_qubits(len(self.polynomials)), width - size, 1
        )
        selectors, qubits = (*index, *control), range(signal + 1)
        degree, is_complex = self._shape
        axes = ("rz", "ry") if is_complex else ("ry",)

        def turn(which: int) -> list[Operation]:
            first_slots = 2 ** len(selectors) * (len(axes) * which + np.arange(len(axes)))
            return [
                multiplexer(axis, len(selectors), int(slot))(*selectors, signal)
                for axis, slot in zip(axes, first_slots, strict=True)
            ]

        @cache
        def rows() -> Reals:
            scaled = (Laurent(each.padded(degree) / self.alpha) for each in self._solvable)
            angles = list(map(gqsp_angles, scaled))
            if controlled:  # when it is off, flipping the signal qubit makes each pair cancel
                off = np.zeros_like(angles[0])
                off[1::2, 1], off[2::2, 1] = np.pi, -np.pi
                angles = [off] * len(angles) + angles
            by_value = np.stack(angles, axis=-1)[:, -len(axes) :]
            return multiplexer_row(by_value).reshape(2 * degree + 1, -1)

        first, second = (step(*system, *ancillas, signal) for step in self.signal.steps)
        opening = Routine(len(qubits), turn(0))(*qubits)
        pair = Routine(len(qubits), [first, *turn(0), second, *turn(1)])(*qubits)
        body: list[Operation] = [
            opening.repeated(1, lambda: rows()[:1]),
            pair.repeated(degree, lambda: rows()[1:].reshape(degree, -1)),
        ]
        return Routine(len(qubits), body)


def opposed_steps(controlled: Routine) -> tuple[Routine, Routine]:
    """U when a last qubit is 0, and U† when it is 1, from U under a first control."""
    *others, signal = range(controlled.width)
    call = controlled(signal, *others)
    forward = Routine(controlled.width, within([gate("x", signal)], [call]))
    return forward, Routine(controlled.width, [call.inverse()])


@dataclass(frozen=True, eq=False)
class _Powers(Signal):
    unitary: BlockEncoding

    @property
    def registers(self) -> Registers:
        return self.unitary.registers

    @property
    def error(self) -> float:
        return self.unitary.error

    @cached_property
    def steps(self) -> tuple[Routine, Routine]:
        return opposed_steps(self.unitary._routine(1))

    @cached_property
    def eigensystem(self) -> tuple[Reals, Matrix]:
        triangle, vectors = schur(self.unitary.matrix(), output="complex")
        return np.angle(np.diag(triangle)), vectors
