"""Squaring a block-encoding with a reflection, on the ancillas that it already has."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.arrays import Matrix, dagger
from qgibbs.encodings.base import BlockEncoding, MatrixReader, Registers, split_qubits
from qgibbs.encodings.leaves import Identity
from qgibbs.gates.routine import Routine, within
from qgibbs.gates.synthesis import reflect_about_zero


def reflection(encoding: BlockEncoding) -> BlockEncoding:
    """U†(2Π − I)U, which encodes 2X†X/alpha² − I with subnormalisation 1."""
    return Reflection(encoding)


def gram(encoding: BlockEncoding) -> BlockEncoding:
    """X†X as alpha²(I + R)/2, with R the `reflection`: one more ancilla, not twice as many."""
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
        block = read(self.operand) / self.operand.alpha
        return 2 * dagger(block) @ block - np.eye(block.shape[1], dtype=complex)
