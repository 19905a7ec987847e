"""The adjoint of a block-encoding."""

from dataclasses import dataclass
from functools import cached_property

from qgibbs.encodings.base import MatrixReader, Rearranged, Registers
from qgibbs.gates.routine import Routine
from qgibbs.support.arrays import Matrix, dagger


@dataclass(frozen=True, eq=False, repr=False)
class Adjoint(Rearranged):
    @cached_property
    def registers(self) -> Registers:
        inputs, outputs, width = self.operand.registers
        return Registers(outputs, inputs, width)

    def _decompose(self, controls: int) -> Routine:
        forward = self.operand._routine(controls)
        return Routine(forward.width, [forward(*range(forward.width)).inverse()])

    def _matrix(self, read: MatrixReader) -> Matrix:
        return dagger(read(self.operand))
