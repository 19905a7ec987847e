"""Several operators as one dilation, told apart by a label register."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.arrays import Matrix
from qgibbs.encodings.base import BlockEncoding, MatrixReader, Registers, split_qubits, square_size
from qgibbs.encodings.lcu import select
from qgibbs.errors import InputError
from qgibbs.gates.routine import Routine
from qgibbs.gates.synthesis import index_qubits, prepare


def stack(branches: Iterable[BlockEncoding]) -> BlockEncoding:
    """Σₖ|k> ⊗ Xₖ with alpha² = Σ alphaₖ². The label k follows the system among the outputs."""
    branches = tuple(branches)
    if len({square_size(branch, "stack") for branch in branches}) != 1:
        raise InputError("a stack needs one or more blocks, all on the same number of qubits")
    return Stack(branches)


@dataclass(frozen=True, eq=False, repr=False)
class Stack(BlockEncoding):
    branches: tuple[BlockEncoding, ...]

    @cached_property
    def registers(self) -> Registers:
        size, label = self.branches[0].registers.inputs, index_qubits(len(self.branches))
        widest = max(branch.registers.width for branch in self.branches)
        return Registers(size, size + label, widest + label)

    @cached_property
    def alpha(self) -> float:
        return math.hypot(*(branch.alpha for branch in self.branches))

    @cached_property
    def error(self) -> float:
        return math.hypot(*(branch.error for branch in self.branches))

    def padded(self, alpha: float) -> BlockEncoding:
        """Pad only the narrowest branch, which can use an ancilla of the others for it."""
        if not alpha > self.alpha:
            return super().padded(alpha)
        branches = list(self.branches)
        index = min(range(len(branches)), key=lambda each: branches[each].registers.width)
        missing = math.sqrt(alpha**2 - self.alpha**2)
        branches[index] = branches[index].padded(math.hypot(branches[index].alpha, missing))
        return Stack(tuple(branches))

    def _decompose(self, controls: int) -> Routine:
        size, outputs, width = self.registers
        outer, system, label, shared = split_qubits(controls, size, outputs - size, width - outputs)
        weights = tuple(branch.alpha**2 for branch in self.branches)
        choose = prepare(weights, controls)(*outer, *label)
        branch = select(label, self.branches, outer, [*system, *shared])
        return Routine(shared.stop, [choose, *branch])

    def _matrix(self, read: MatrixReader) -> Matrix:
        outputs = self.registers.outputs
        filled = np.concatenate([read(branch) for branch in self.branches])
        return np.pad(filled, ((0, 2**outputs - len(filled)), (0, 0)))
