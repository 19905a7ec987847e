"""The three kinds of gate that a loop applies in one pass over the amplitudes.

Each gives its `cycles`, which are about those that the processor takes for each basis state, and
its `row` in a table, given the mask of each qubit.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from qiskit.quantum_info import Pauli

from qgibbs.simulation.vectors import loops
from qgibbs.simulation.vectors.machine import IMAGINARY, LINE, REAL
from qgibbs.support.arrays import Matrix

_LINE_CYCLES = 3.0  # to read a line from the second-level cache and write it back
_PRODUCT_CYCLES = 0.5  # to multiply half a line
_TABLE_CYCLES, _WIDE_CYCLES, _STRING_FACTOR = 5.0, 5.5, 1.3  # as measured
_ROUNDING = 1e-9  # far below single precision
_BUTTERFLIES = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, 1, -1, 0], [1, 0, 0, -1]])
_SWAPPED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])


class TableRow(NamedTuple):
    """A gate's loop and numbers, the mask of the qubits that it takes at once, and its masks."""

    loop: Any
    numbers: Matrix
    own: int
    masks: tuple[int, ...]


class MatrixForm:
    """A unitary on up to two qubits, as `matrix_loop` takes it. Equal gates share one.

    Attributes:
        phase: Is left out of the numbers. Most gates of a product formula then skip amplitudes.
    """

    def __init__(self, matrix: Matrix) -> None:
        first, size = complex(matrix[0, 0]), len(matrix)
        self.matrix, self.is_diagonal = matrix, _is_diagonal(matrix)
        self.phase = 1 if size == 1 or abs(first) < 1e-3 else first / abs(first)
        self.numbers, self.is_mirrored = matrix / self.phase, False
        is_moved = abs(self.numbers - np.eye(size)).max(axis=1) > _ROUNDING
        self.pattern = _pattern(self.numbers, is_moved)
        # Rotations about XX, YY and ZZ are diagonal between butterflies, and take fewer products.
        if size == 4 and (is_moved == is_moved[::-1]).all():
            inner = _BUTTERFLIES @ self.numbers @ _BUTTERFLIES / 4
            pattern = _pattern(inner, is_moved)
            if _is_diagonal(inner) and _cycles(pattern) < _cycles(self.pattern):
                self.numbers, self.pattern, self.is_mirrored = inner, pattern, True
        self.cycles = _cycles(self.pattern)

    @staticmethod
    def of(matrix: Matrix) -> MatrixForm:
        return _shared_form(np.asarray(matrix, complex).tobytes(), len(matrix))

    @cached_property
    def adjoint(self) -> MatrixForm:
        return MatrixForm.of(self.matrix.conj().T)


class Small(NamedTuple):
    """A matrix on up to two qubits, the first of which is its least significant.

    Attributes:
        qubits: Any after its own are its *string*: they get a Z whenever the first is flipped, as
            in the hopping of fermions.
    """

    form: MatrixForm
    qubits: tuple[int, ...]

    @property
    def cycles(self) -> float:
        return self.form.cycles * (_STRING_FACTOR if self.string else 1)

    @property
    def string(self) -> tuple[int, ...]:
        return self.qubits[len(self.form.matrix) // 2 :]

    def adjoint(self) -> Small:
        return Small(self.form.adjoint, self.qubits)

    def on(self, qubits: tuple[int, ...]) -> Matrix:
        """Its matrix on these, which include its own."""
        matrix = self.form.matrix
        if self.qubits == qubits:
            return matrix
        if len(self.qubits) == 2:
            return matrix[_SWAPPED]
        whole, own = np.zeros((4, 4), dtype=complex), 1 + qubits.index(self.qubits[0])
        for other in (0, 3 - own):
            whole[other : other + own + 1 : own, other : other + own + 1 : own] = matrix
        return whole

    def row(self, masks: Mapping[int, int]) -> TableRow:
        form, string = self.form, sum(masks[qubit] for qubit in self.string)
        first, second, *_ = *(masks[x] for x in self.qubits if x not in self.string), 0, 0
        loop = loops.matrix_loop(form.pattern, form.is_mirrored, bool(string))
        return TableRow(loop, form.numbers, first + second, (first, second, string))


class Diagonal(NamedTuple):
    """Diagonal gates on these qubits, as one list of entries for their product."""

    gates: tuple[Small, ...]
    qubits: tuple[int, ...]

    @property
    def cycles(self) -> float:
        return _TABLE_CYCLES

    def adjoint(self) -> Diagonal:
        return Diagonal(tuple(each.adjoint() for each in self.gates), self.qubits)

    def row(self, masks: Mapping[int, int]) -> TableRow:
        states = np.arange(0, 4 * LINE, LINE)  # with the lowest qubits, it reads memory in runs
        for mask in sorted(masks[qubit] for qubit in self.qubits if masks[qubit] >= 4 * LINE):
            states = np.concatenate([states, states + mask])
        bits = {qubit: np.sign(states & masks[qubit]) for qubit in self.qubits}
        numbers, own = np.ones(len(states), dtype=complex), int(states[-1])
        for form, qubits in self.gates:
            numbers *= form.matrix.diagonal()[sum(bits[x] << i for i, x in enumerate(qubits))]
        return TableRow(loops.diagonal_loop(), numbers, own, (own, 0, 0))


class Wide(NamedTuple):
    """a + b·P, for a real a and a Pauli string P with these letters on the qubits."""

    a: float
    b: complex
    letters: str
    qubits: tuple[int, ...]

    @property
    def cycles(self) -> float:
        return _WIDE_CYCLES * (1.5 if set(self.letters) == {"Z"} else 1)  # each state twice

    def adjoint(self) -> Wide:
        return self._replace(b=self.b.conjugate())

    def row(self, masks: Mapping[int, int]) -> TableRow:
        pairs = list(zip(self.letters, self.qubits, strict=True))
        x, z = (sum(masks[q] for letter, q in pairs if letter in kind) for kind in ("XY", "YZ"))
        numbers = np.array([self.a, self.b * 1j ** self.letters.count("Y")])
        return TableRow(loops.string_loop(), numbers, x & -x, (x, z, 0))


Merged = Small | Diagonal | Wide


def of_string(a: float, b: complex, factors: Mapping[int, str]) -> Small | Wide:
    """a + b·P as the quickest kind, from the letter of P on each of its qubits."""
    qubits = sorted(factors)
    own = qubits if len(qubits) <= 2 else [each for each in qubits if factors[each] != "Z"]
    if len(qubits) > 2 and len(own) not in (1, 2):
        return Wide(a, b, "".join(factors.values()), tuple(factors))
    matrix = a * np.eye(2 ** len(own)) + b * _string("".join(factors[each] for each in own))
    return Small(MatrixForm.of(matrix), (*own, *(each for each in qubits if each not in own)))


@lru_cache
def _string(letters: str) -> Matrix:
    return Pauli(letters[::-1]).to_matrix() if letters else np.ones((1, 1), dtype=complex)


@lru_cache(maxsize=4096)
def _shared_form(entries: bytes, size: int) -> MatrixForm:
    return MatrixForm(np.frombuffer(entries, complex).reshape(size, size))


def _is_diagonal(matrix: Matrix) -> bool:
    return bool(abs(matrix - np.diag(matrix.diagonal())).max() <= _ROUNDING)


def _pattern(numbers: Matrix, is_moved: Iterable[bool]) -> loops.Pattern:
    parts = REAL * (abs(numbers.real) > _ROUNDING) + IMAGINARY * (abs(numbers.imag) > _ROUNDING)
    rows = zip(parts.tolist(), is_moved, strict=True)
    return tuple(tuple(row) if moved else None for row, moved in rows)


def _cycles(pattern: loops.Pattern) -> float:
    """The processor moves lines while it multiplies, so the slower of the two counts."""
    rows = [row for row in pattern if row]
    products = sum(2 * parts.bit_count() for row in rows for parts in row)
    return max(_LINE_CYCLES * len(rows), _PRODUCT_CYCLES * products) / len(pattern)
