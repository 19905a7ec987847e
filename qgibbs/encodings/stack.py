"""Several operators as one dilation, told apart by a label register."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.encodings.base import BlockEncoding, MatrixReader, Rearranged, Registers, split_qubits
from qgibbs.encodings.lcu import select
from qgibbs.errors import InputError
from qgibbs.gates.routine import Routine
from qgibbs.gates.synthesis import controlled_x, index_qubits, prepare
from qgibbs.support.arrays import Matrix
from qgibbs.support.scalars import native_arguments


def stack(branches: Iterable[BlockEncoding]) -> BlockEncoding:
    """Encode the dilation Σₖ|k> ⊗ Xₖ, whose matrix is the Xₖ one below another.

    Its alpha is √(Σ alphaₖ²). The label k takes the last of the output qubits. All blocks need the
    same inputs, and one with fewer outputs than the others is filled up with rows of zeros.

    >>> from qgibbs.encodings import Pauli, stack
    >>> both = stack([3 * Pauli("X"), 4 * Pauli("Z")])
    >>> both.alpha
    5.0
    >>> print(both.matrix().real + 0)
    [[ 0.  3.]
     [ 3.  0.]
     [ 4.  0.]
     [ 0. -4.]]
    """
    branches = tuple(branches)
    if len({branch.registers.inputs for branch in branches}) != 1:
        raise InputError("a stack needs one or more blocks, all on the same number of qubits")
    if any(branch.registers.outputs < branch.registers.inputs for branch in branches):
        raise InputError("cannot stack a block that has fewer outputs than inputs")
    return Stack(branches)


@dataclass(frozen=True, eq=False, repr=False)
class Stack(BlockEncoding):
    branches: tuple[BlockEncoding, ...]

    @cached_property
    def registers(self) -> Registers:
        outputs = self._tallest + index_qubits(len(self.branches))
        return Registers(
            self.branches[0].registers.inputs, outputs, outputs + max(map(_ancillas, self.branches))
        )

    @property
    def _tallest(self) -> int:
        return max(branch.registers.outputs for branch in self.branches)

    @cached_property
    def alpha(self) -> float:
        return math.hypot(*(branch.alpha for branch in self.branches))

    @cached_property
    def error(self) -> float:
        return math.hypot(*(branch.error for branch in self.branches))

    @native_arguments
    def padded(self, alpha: float) -> BlockEncoding:
        """Pad only the narrowest branch, which can use an ancilla of the others for it."""
        if not alpha > self.alpha:
            return super().padded(alpha)
        branches = list(self.branches)
        index = min(range(len(branches)), key=lambda each: _ancillas(branches[each]))
        missing = math.sqrt(alpha**2 - self.alpha**2)
        branches[index] = branches[index].padded(math.hypot(branches[index].alpha, missing))
        return Stack(tuple(branches))

    def _decompose(self, controls: int) -> Routine:
        _, outputs, width = self.registers
        tallest = self._tallest
        outer, data, label, shared = split_qubits(
            controls, tallest, outputs - tallest, width - outputs
        )
        weights = tuple(branch.alpha**2 for branch in self.branches)
        choose = prepare(weights, controls)(*outer, *label)
        return Routine(shared.stop, [choose, *select(label, self.branches, outer, data, shared)])

    def _matrix(self, read: MatrixReader) -> Matrix:
        inputs, outputs, _ = self.registers
        shape = 2 ** (outputs - self._tallest), read.size(self._tallest), read.size(inputs)
        filled = np.zeros(shape, complex)
        for place, branch in zip(filled, self.branches, strict=False):
            place[: read.size(branch.registers.outputs)] = read(branch)
        return filled.reshape(-1, shape[-1])


@dataclass(frozen=True, eq=False, repr=False)
class Branch(Rearranged):
    """One of the two operators in a dilation with one label qubit."""

    label: int

    @cached_property
    def registers(self) -> Registers:
        return self.operand.registers._replace(outputs=self.operand.registers.inputs)

    def _decompose(self, controls: int) -> Routine:
        size, _, width = self.registers
        flip = controlled_x(controls)(*range(controls), controls + size)
        whole = self.operand._routine(controls)(*range(controls + width))
        return Routine(controls + width, [whole, flip] if self.label else [whole])

    def _matrix(self, read: MatrixReader) -> Matrix:
        return np.vsplit(read(self.operand), 2)[self.label]


def _ancillas(branch: BlockEncoding) -> int:
    return branch.registers.width - branch.registers.outputs
