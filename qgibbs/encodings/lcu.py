"""Linear combinations of block-encodings."""

import cmath
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.encodings.base import BlockEncoding, MatrixReader, Registers, split_qubits
from qgibbs.encodings.leaves import Identity
from qgibbs.errors import InputError
from qgibbs.gates.routine import Operation, Routine, within
from qgibbs.gates.synthesis import diagonal, index_qubits, on_value, prepare
from qgibbs.support.arrays import Matrix
from qgibbs.support.scalars import native

Term = tuple[complex, BlockEncoding]


def lcu(terms: Iterable[Term]) -> BlockEncoding:
    """Encode the linear combination Σ cⱼXⱼ of pairs (cⱼ, Xⱼ), with alpha = Σ|cⱼ|·alphaⱼ.

    The coefficients may be complex, and all blocks must have the same shape. The terms share their
    ancillas, and n terms take ⌈log₂n⌉ more to select one. Nested sums become one sum, and its
    multiples of the identity become one term, so that what cancels among those adds no alpha.

    >>> from qgibbs.encodings import Identity, Pauli, lcu
    >>> total = lcu([(2, Pauli("X")), (-1j, Pauli("Z")), (1, Identity(1))])
    >>> total.alpha, (total - Identity(1)).alpha
    (4.0, 3.0)
    """
    flat: list[Term] = []
    slack = 0.0
    for coefficient, term in terms:
        if not cmath.isfinite(coefficient := native(coefficient)):
            raise InputError(f"a coefficient of a sum must be finite, not {coefficient}")
        if isinstance(term, Sum):
            flat += [(coefficient * inner, each) for inner, each in term.terms]
            slack += abs(coefficient) * term.slack
        else:
            flat.append((coefficient, term))
    if len(shapes := {term.registers[:2] for _, term in flat}) > 1:
        raise InputError(f"cannot add blocks of different (input, output) qubits: {sorted(shapes)}")

    constant, others = split_constant(flat)
    if constant:
        others.insert(0, (constant, Identity(flat[0][1].registers.inputs)))
    kept = tuple((complex(coefficient), term) for coefficient, term in others if coefficient)
    if not kept:
        raise InputError("the sum is zero, and a block-encoding needs alpha above 0")
    return Sum(kept, slack)


def split_constant(terms: Sequence[Term]) -> tuple[complex, list[Term]]:
    """The total coefficient of the identity, and the other terms."""
    constant = sum(coefficient for coefficient, term in terms if isinstance(term, Identity))
    return constant, [each for each in terms if not isinstance(each[1], Identity)]


def select(
    index: range, branches: Sequence[BlockEncoding], controls: range, data: range, shared: range
) -> list[Operation]:
    """Σⱼ|j><j| ⊗ Uⱼ. Only one branch acts, so they share their ancillas."""
    body: list[Operation] = []
    for value, branch in enumerate(branches):
        routine = branch._routine(len(controls) + len(index))
        if routine.body:
            _, outputs, width = branch.registers
            call = routine(*controls, *index, *data[:outputs], *shared[: width - outputs])
            body += within(on_value(index, value), [call])
    return body


@dataclass(frozen=True, eq=False, repr=False)
class Sum(BlockEncoding):
    """PREPARE†·SELECT·PREPARE. `slack` is the error that inexact coefficients add."""

    terms: tuple[Term, ...]
    slack: float = 0.0

    @cached_property
    def registers(self) -> Registers:
        widest = max((term.registers for _, term in self.terms), key=lambda each: each.width)
        return widest._replace(width=widest.width + index_qubits(len(self.terms)))

    @cached_property
    def alpha(self) -> float:
        return sum(self._weights)

    @cached_property
    def error(self) -> float:
        return self.slack + sum(abs(coefficient) * term.error for coefficient, term in self.terms)

    @property
    def _weights(self) -> tuple[float, ...]:
        return tuple(abs(coefficient) * term.alpha for coefficient, term in self.terms)

    @property
    def _is_self_inverse(self) -> bool:
        return all(not factor.imag and term._is_self_inverse for factor, term in self.terms)

    def _decompose(self, controls: int) -> Routine:
        size, (_, outputs, width) = index_qubits(len(self.terms)), self.registers
        outer, data, shared, index = split_qubits(controls, outputs, width - outputs - size, size)
        phases = tuple(cmath.phase(coefficient) for coefficient, _ in self.terms)
        core = select(index, [term for _, term in self.terms], outer, data, shared)
        if any(phases):
            core.append(diagonal(phases, controls)(*outer, *index))
        return Routine(index.stop, within([prepare(self._weights)(*index)] if size else [], core))

    def _matrix(self, read: MatrixReader) -> Matrix:
        return np.asarray(sum(coefficient * read(term) for coefficient, term in self.terms))
