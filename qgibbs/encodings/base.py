"""What every block-encoding knows, and its three readings."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Complex
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError
from qgibbs.gates.circuits import to_circuit
from qgibbs.gates.counts import Counts
from qgibbs.gates.routine import Routine
from qgibbs.support.arrays import Matrix
from qgibbs.support.deadline import check_time
from qgibbs.support.limits import require_memory
from qgibbs.support.scalars import native_arguments


class Subspace(Protocol):
    """Some basis states of the system, which every operator on it keeps among themselves."""

    @property
    def num_qubits(self) -> int: ...

    @property
    def dimension(self) -> int: ...

    def matrix(self, operator: SparsePauliOp) -> Matrix: ...

    def restricted(self, matrix: Matrix) -> Matrix: ...


class MatrixReader:
    """Gives the matrix of each node once. With a subspace, the system's part is in its basis."""

    def __init__(self, subspace: Subspace | None = None) -> None:
        self._subspace, self._known = subspace, dict["BlockEncoding", Matrix]()

    def __call__(self, node: BlockEncoding) -> Matrix:
        if node not in self._known:
            check_time()
            matrix, inputs = node._matrix(self), node.registers.inputs
            if self._subspace and matrix.shape[1] > self.size(inputs):
                matrix = self._subspace.restricted(matrix)
            self._known[node] = matrix
        return self._known[node]

    def size(self, qubits: int) -> int:
        """Of a matrix on so many qubits. Fewer than the system has are only a part of it."""
        if self._subspace is None or qubits < self._subspace.num_qubits:
            return int(2**qubits)
        return self._subspace.dimension << qubits - self._subspace.num_qubits

    def strings(self, operator: SparsePauliOp) -> Matrix:
        if self._subspace and operator.num_qubits == self._subspace.num_qubits:
            return self._subspace.matrix(operator)
        return np.asarray(operator.to_matrix())


class Registers(NamedTuple):
    """How a unitary on `width` qubits holds a 2^outputs × 2^inputs block.

    The qubits from `inputs` on start in |0>; those from `outputs` on are projected on |0>.
    """

    inputs: int
    outputs: int
    width: int


class Algebra(NamedTuple):
    """What the operators of an encoding build. Those nodes derive from `BlockEncoding`, so this
    module cannot import them, and the package hands them in.
    """

    adjoint: Callable[[BlockEncoding], BlockEncoding]
    controlled: Callable[[BlockEncoding], BlockEncoding]
    padded: Callable[[BlockEncoding, float], BlockEncoding]
    product: Callable[[BlockEncoding, BlockEncoding], BlockEncoding]
    lcu: Callable[[list[tuple[complex, BlockEncoding]]], BlockEncoding]


class BlockEncoding(ABC):
    """An immutable unitary U whose top-left block is, up to `error`, a target X over `alpha`:

        ‖X − alpha·U[:2^outputs, :2^inputs]‖ ≤ error.

    Qubits are in Qiskit's order, with qubit 0 the least significant. The system comes first, then
    the ancillas, then work qubits, which always return to |0>. A block with more outputs than
    inputs is called a dilation, and its extra outputs are its label.

    ``a + b``, ``a - b`` and ``2 * a`` are linear combinations, as in `lcu`. ``a @ b`` encodes the
    product, and its alpha is the product of the two. Members with a leading `_` are internal.

    >>> from qgibbs.encodings import Pauli
    >>> encoding = 3 * Pauli("Z") + Pauli("X")
    >>> encoding.alpha, encoding.registers
    (4.0, Registers(inputs=1, outputs=1, width=2))
    >>> from qiskit.quantum_info import Operator
    >>> print(Operator(encoding.circuit()).data[:2, :2].real.round(6))
    [[ 0.75  0.25]
     [ 0.25 -0.75]]
    """

    __array_ufunc__ = None  # so that a NumPy scalar times an encoding comes to __rmul__
    _algebra: ClassVar[Algebra]

    @cached_property
    @abstractmethod
    def registers(self) -> Registers:
        """The numbers of qubits: the block's `inputs` and `outputs`, and the `width` of U.

        Qubits from `inputs` on start in |0>, and those from `outputs` on are projected on |0>.
        The width leaves out work qubits.
        """

    @cached_property
    @abstractmethod
    def alpha(self) -> float:
        """The subnormalisation α: the factor by which the block of U is smaller than X."""

    @cached_property
    @abstractmethod
    def error(self) -> float:
        """A worst-case bound on the operator norm of the target X minus `matrix()`."""

    @abstractmethod
    def _decompose(self, controls: int) -> Routine:
        """U, applied when all the first `controls` qubits are 1, phase included."""

    @abstractmethod
    def _matrix(self, read: MatrixReader) -> Matrix:
        """alpha times the block, from the matrices that `read` gives for the operands."""

    def circuit(self) -> QuantumCircuit:
        """U as one-qubit gates and CX. Work qubits come last, and start and end in |0>."""
        return to_circuit(self._routine())

    def counts(self) -> Counts:
        """What `circuit()` contains, without building it."""
        return self._routine().counts

    def matrix(self) -> Matrix:
        """Alpha times the block that the gates encode, Trotter and fit errors included.

        It is computed by matrix arithmetic on the system alone, and not by simulating the ancillas.
        """
        return self._matrix_in(None)

    def _matrix_in(self, subspace: Subspace | None) -> Matrix:
        """Its evolutions must have been built for that subspace."""
        (inputs, outputs, _), read = self.registers, MatrixReader(subspace)
        require_memory(
            12 * 16 * read.size(inputs) * read.size(outputs),  # about a dozen are alive at once
            f"the matrix of an encoding on {inputs} qubits",
            "read its counts() or circuit() instead",
        )
        return read(self)

    @property
    def _is_self_inverse(self) -> bool:
        """Whether U² = I is known, which halves the cost of a walk on it."""
        return False

    def _routine(self, controls: int = 0) -> Routine:
        if controls not in self._routines:
            self._routines[controls] = self._decompose(controls)
        return self._routines[controls]

    @cached_property
    def _routines(self) -> dict[int, Routine]:
        return {}

    def __getstate__(self) -> dict[str, object]:
        """Without what it has cached, since routines can hold functions."""
        cached = {
            x for x in vars(self) if isinstance(getattr(type(self), x, None), cached_property)
        }
        return {name: value for name, value in vars(self).items() if name not in cached}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: alpha={self.alpha:.4g}, {self.registers}>"

    def adjoint(self) -> BlockEncoding:
        """Encode X† with the same alpha, by running the gates backwards."""
        return self._algebra.adjoint(self)

    def controlled(self) -> BlockEncoding:
        """Encode |0><0| ⊗ alpha·I + |1><1| ⊗ X. The control is a new last system qubit."""
        return self._algebra.controlled(self)

    def padded(self, alpha: float) -> BlockEncoding:
        """Encode the same X at the larger `alpha`, with at most one more ancilla."""
        return self._algebra.padded(self, alpha)

    def __matmul__(self, other: BlockEncoding) -> BlockEncoding:
        is_encoding = isinstance(other, BlockEncoding)
        return self._algebra.product(self, other) if is_encoding else NotImplemented

    def __add__(self, other: BlockEncoding) -> BlockEncoding:
        is_encoding = isinstance(other, BlockEncoding)
        return self._algebra.lcu([(1, self), (1, other)]) if is_encoding else NotImplemented

    def __mul__(self, factor: complex) -> BlockEncoding:
        is_number = isinstance(factor, Complex)
        return self._algebra.lcu([(factor, self)]) if is_number else NotImplemented

    __rmul__ = __mul__

    @native_arguments
    def __truediv__(self, divisor: complex) -> BlockEncoding:
        return self * (1 / divisor)

    def __neg__(self) -> BlockEncoding:
        return -1 * self

    def __sub__(self, other: BlockEncoding) -> BlockEncoding:
        return self + -other


class Unitary(BlockEncoding):
    """An encoding with no ancillas."""

    alpha = 1.0

    @property
    @abstractmethod
    def num_qubits(self) -> int: ...

    @cached_property
    def registers(self) -> Registers:
        return Registers(self.num_qubits, self.num_qubits, self.num_qubits)

    @cached_property
    def error(self) -> float:
        return 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Rearranged(BlockEncoding):
    """An encoding that keeps the error of its one operand and, unless it pads, the alpha."""

    operand: BlockEncoding

    @cached_property
    def alpha(self) -> float:
        return self.operand.alpha

    @cached_property
    def error(self) -> float:
        return self.operand.error


def split_qubits(*sizes: int) -> list[range]:
    """Consecutive registers of the given sizes."""
    return [range(sum(sizes[:index]), sum(sizes[: index + 1])) for index in range(len(sizes))]


def require_encoding(value: object) -> None:
    if not isinstance(value, BlockEncoding):
        raise InputError(
            f"expected a block-encoding, not a {type(value).__name__}; make one with pauli_sum "
            "or from_circuit"
        )


def square_size(encoding: BlockEncoding, purpose: str) -> int:
    """The system qubits of an encoding that has to be square."""
    inputs, outputs, _ = encoding.registers
    if inputs != outputs:
        raise InputError(f"cannot {purpose} a block from {inputs} to {outputs} qubits: not square")
    return inputs
