"""The adjoint of a block-encoding."""

from dataclasses import dataclass
from functools import cached_property

from qgibbs.arrays import Matrix, dagger
from qgibbs.encodings.base import BlockEncoding, MatrixReader, Registers
from qgibbs.gates.routine import Routine


@dataclass(frozen=True, eq=False, repr=False)
class Adjoint(BlockEncoding):
    operand: BlockEncoding

    @cached_property
    def registers(self) -> Registers:
        inputs, outputs, width = self.operand.registers
        return Registers(outputs, inputs, width)

    @cached_property
    def alpha(self) -> float:
        return self.operand.alpha

    @cached_property
    def error(self) -> float:
        return self.operand.error

    def _decompose(self, controls: int) -> Routine:
        forward = self.operand._routine(controls)
        return Routine(forward.width, [forward(*range(forward.width)).inverse()])

    def _matrix(self, read: MatrixReader) -> Matrix:
        return dagger(read(self.operand))
