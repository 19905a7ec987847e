"""A block-encoding under a control qubit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from qgibbs.encodings.base import MatrixReader, Rearranged, Registers, split_qubits, square_size
from qgibbs.gates.routine import Routine
from qgibbs.support.arrays import Matrix


@dataclass(frozen=True, eq=False, repr=False)
class Controlled(Rearranged):
    def __post_init__(self) -> None:
        square_size(self.operand, "control")

    @cached_property
    def registers(self) -> Registers:
        return Registers(*(size + 1 for size in self.operand.registers))

    def _decompose(self, controls: int) -> Routine:
        size, _, width = self.operand.registers
        outer, system, control, ancillas = split_qubits(controls, size, 1, width - size)
        call = self.operand._routine(controls + 1)(*outer, *control, *system, *ancillas)
        return Routine(ancillas.stop, [call])

    def _matrix(self, read: MatrixReader) -> Matrix:
        block = read(self.operand)
        return block_diag(self.alpha * np.eye(len(block)), block)
