"""The reject operators of two sets of energy windows, joined (Lemma 12)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.encodings import BlockEncoding
from qgibbs.encodings.base import MatrixReader, Registers, split_qubits
from qgibbs.gates.routine import Routine, gate, within
from qgibbs.support.arrays import Matrix


@dataclass(frozen=True, eq=False, repr=False)
class Glued(BlockEncoding):
    """K₁P + K₂(I − P) = ½K₁(I + S) + ½K₂(I − S), with S = 2P − I.

    Attributes:
        both: |0><0| ⊗ K₁ + |1><1| ⊗ K₂, which costs as much as one of them.
        split: |0> ⊗ I + |1> ⊗ S.
    """

    both: BlockEncoding
    split: BlockEncoding

    @cached_property
    def registers(self) -> Registers:
        size, outputs, width = self.split.registers
        return Registers(size, size, width + self.both.registers.width - outputs)

    @cached_property
    def alpha(self) -> float:
        return self.split.alpha * self.both.alpha

    @cached_property
    def error(self) -> float:
        return (self.both @ self.split).error

    def _decompose(self, controls: int) -> Routine:
        size, outputs, width = self.split.registers
        outer, system, (which,), first, second = split_qubits(
            controls, size, 1, width - outputs, self.registers.width - width
        )
        split = self.split._routine(controls)(*outer, *system, which, *first)
        both = self.both._routine(controls)(*outer, *system, which, *second)
        return Routine(second.stop, [split, *within([gate("h", which)], [both])])

    def _matrix(self, read: MatrixReader) -> Matrix:
        identity, partition = np.vsplit(read(self.split), 2)
        size, both = len(identity), read(self.both)
        first, second = both[:size, :size], both[size:, size:]
        return (first @ (identity + partition) + second @ (identity - partition)) / 2
