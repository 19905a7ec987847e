"""Squaring a block-encoding with a reflection, on the ancillas that it already has."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.encodings.base import BlockEncoding, MatrixReader, Registers, split_qubits
from qgibbs.encodings.leaves import Identity
from qgibbs.gates.routine import Routine, within
from qgibbs.gates.synthesis import reflect_about_zero
from qgibbs.support.arrays import Matrix, dagger


def reflection(encoding: BlockEncoding) -> BlockEncoding:
    """Encode 2X†X/alpha² − I with alpha 1, on the ancillas that the encoding of X already has.

    The circuit is U†(2Π − I)U, where U encodes X and Π projects its ancillas on |0>.

    >>> from qgibbs.encodings import Pauli, reflection
    >>> lowering = 0.5 * Pauli("X") + 0.5j * Pauli("Y")
    >>> print(reflection(lowering).matrix().diagonal().real.round(6))
    [-1.  1.]
    """
    return Reflection(encoding)


def gram(encoding: BlockEncoding) -> BlockEncoding:
    """Encode X†X, with the square of X's alpha, as alpha²(I + R)/2 for the `reflection` R.

    This takes one more ancilla than X does, where ``x.adjoint() @ x`` takes twice as many.

    >>> from qgibbs.encodings import Pauli, gram
    >>> x = Pauli("X") + Pauli("Y") + Pauli("Z")
    >>> gram(x).alpha, gram(x).registers.width, (x.adjoint() @ x).registers.width
    (9.0, 4, 5)
    """
    identity = Identity(encoding.registers.inputs)
    return encoding.alpha * encoding.alpha / 2 * (identity + reflection(encoding))


@dataclass(frozen=True, eq=False, repr=False)
class Reflection(BlockEncoding):
    operand: BlockEncoding

    alpha = 1.0

    @cached_property
    def registers(self) -> Registers:
        return self.operand.registers._replace(outputs=self.operand.registers.inputs)

    @cached_property
    def error(self) -> float:
        relative = self.operand.error / self.operand.alpha
        return 2 * relative * (2 + relative)

    def _decompose(self, controls: int) -> Routine:
        _, outputs, width = self.operand.registers
        outer, data, ancillas = split_qubits(controls, outputs, width - outputs)
        forward = self.operand._routine()(*data, *ancillas)
        reflect = reflect_about_zero(len(ancillas), controls)(*outer, *ancillas)
        return Routine(ancillas.stop, within([forward], [reflect]) if ancillas else [])

    def _matrix(self, read: MatrixReader) -> Matrix:
        whole = read(self.operand)  # with a one-hot label nearly all its rows are zero
        block = whole[whole.any(axis=1)] / self.operand.alpha
        return 2 * dagger(block) @ block - np.eye(block.shape[1], dtype=complex)
