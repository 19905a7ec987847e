"""The three kinds of gate that a loop applies in one pass over the amplitudes.

Each gives its `cycles`, which are about those that the processor takes for each basis state, and
its `row` in a table, given the mask of each qubit.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from qiskit.quantum_info import Pauli

from qgibbs.simulation.vectors import loops
from qgibbs.simulation.vectors.machine import IMAGINARY, LINE, REAL
from qgibbs.support.arrays import Matrix

_LINE_CYCLES = 3.0  # to read a line from the second-level cache and write it back
_PRODUCT_CYCLES = 0.5  # to multiply half a line
_ROUNDING = 1e-9  # far below single precision
_BUTTERFLIES = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, 1, -1, 0], [1, 0, 0, -1]])


class TableRow(NamedTuple):
    """A gate's loop, its numbers, the mask of the qubits that are not *others*, and its masks."""

    loop: Any
    numbers: Matrix
    own: int
    masks: tuple[int, ...]


class MatrixForm(NamedTuple):
    """A small matrix as `matrix_loop` takes it.

    Attributes:
        phase: Is left out of the numbers. Most gates of a product formula then skip amplitudes.
    """

    phase: complex
    numbers: Matrix
    pattern: loops.Pattern
    is_mirrored: bool
    is_diagonal: bool
    cycles: float


class Small(NamedTuple):
    """A matrix on up to two qubits, the first of which is its least significant.

    Attributes:
        qubits: Any after its own are its *string*: they get a Z whenever the first is flipped, as
            in the hopping of fermions.
    """

    matrix: Matrix
    qubits: tuple[int, ...]

    @property
    def form(self) -> MatrixForm:
        return _form(np.asarray(self.matrix, complex).tobytes(), len(self.matrix))

    @property
    def cycles(self) -> float:
        return self.form.cycles * (1.3 if self.has_string else 1)

    @property
    def has_string(self) -> bool:
        return 2 ** len(self.qubits) > len(self.matrix)

    def adjoint(self) -> Small:
        return Small(self.matrix.conj().T, self.qubits)

    def on(self, qubits: tuple[int, ...]) -> Matrix:
        """Its matrix on these, which include its own."""
        if self.qubits == qubits:
            return self.matrix
        if len(self.qubits) == 2:
            return self.matrix[[0, 2, 1, 3]][:, [0, 2, 1, 3]]
        whole, own = np.zeros((4, 4), dtype=complex), 1 + qubits.index(self.qubits[0])
        for other in (0, 3 - own):
            whole[other : other + own + 1 : own, other : other + own + 1 : own] = self.matrix
        return whole

    def row(self, masks: Mapping[int, int]) -> TableRow:
        form, own = self.form, [masks[qubit] for qubit in self.qubits]
        first, second, *_ = *own[: len(self.matrix) // 2], 0, 0
        loop = loops.matrix_loop(form.pattern, form.is_mirrored, self.has_string)
        return TableRow(
            loop, form.numbers, first + second, (first, second, sum(own) - first - second)
        )


class Diagonal(NamedTuple):
    """Diagonal gates on these qubits, as one list of entries for their product."""

    gates: tuple[Small, ...]
    qubits: tuple[int, ...]

    @property
    def cycles(self) -> float:
        return 5.0

    def adjoint(self) -> Diagonal:
        return Diagonal(tuple(each.adjoint() for each in self.gates), self.qubits)

    def row(self, masks: Mapping[int, int]) -> TableRow:
        states = np.arange(0, 4 * LINE, LINE)  # with the lowest qubits, it reads memory in runs
        for mask in sorted(masks[qubit] for qubit in self.qubits if masks[qubit] >= 4 * LINE):
            states = np.concatenate([states, states + mask])
        bits, own = (
            {qubit: np.sign(states & masks[qubit]) for qubit in self.qubits},
            int(states[-1]),
        )
        numbers = np.ones(len(states), dtype=complex)
        for each in self.gates:
            numbers *= each.matrix.diagonal()[sum(bits[x] << i for i, x in enumerate(each.qubits))]
        return TableRow(loops.diagonal_loop(), numbers, own, (own, 0, 0))


class Wide(NamedTuple):
    """a + b·P, for a real a and a Pauli string P with these letters on the qubits."""

    a: float
    b: complex
    letters: str
    qubits: tuple[int, ...]

    @property
    def cycles(self) -> float:
        return 5.0 if set(self.letters) != {"Z"} else 8.0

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
    return Small(matrix, (*own, *(each for each in qubits if each not in own)))


@lru_cache
def _string(letters: str) -> Matrix:
    return Pauli(letters[::-1]).to_matrix() if letters else np.ones((1, 1), dtype=complex)


@lru_cache(maxsize=4096)
def _form(entries: bytes, size: int) -> MatrixForm:
    matrix = np.frombuffer(entries, complex).reshape(size, size)
    first = complex(matrix[0, 0])
    phase = 1 if size == 1 or abs(first) < 1e-3 else first / abs(first)
    numbers = matrix / phase
    is_moved = abs(numbers - np.eye(size)).max(axis=1) > _ROUNDING

    def form(numbers: Matrix, is_mirrored: bool) -> MatrixForm:
        parts = REAL * (abs(numbers.real) > _ROUNDING) + IMAGINARY * (abs(numbers.imag) > _ROUNDING)
        rows = zip(parts.tolist(), is_moved, strict=True)
        pattern = tuple(tuple(row) if moved else None for row, moved in rows)
        products = sum(2 * each.bit_count() for row in pattern for each in row or ())
        cycles = max(_LINE_CYCLES * int(is_moved.sum()), _PRODUCT_CYCLES * products) / size
        return MatrixForm(phase, numbers, pattern, is_mirrored, is_diagonal(matrix), cycles)

    def is_diagonal(numbers: Matrix) -> bool:
        return bool(abs(numbers - np.diag(numbers.diagonal())).max() <= _ROUNDING)

    forms = [form(numbers, False)]
    # Rotations about XX, YY and ZZ are diagonal between butterflies, with half the products.
    if size == 4 and (is_moved == is_moved[::-1]).all():
        inner = _BUTTERFLIES @ numbers @ _BUTTERFLIES / 4
        forms += [form(inner, True)] if is_diagonal(inner) else []
    return min(forms, key=lambda each: each.cycles)
