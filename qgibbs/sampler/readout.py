"""A step whose label measures its jump, and which leaves the Gibbs state as it is.

The Gibbs state ρ does not change in time, so tr(ρL) is <A> times the filter at no change of energy,
which is called the step's *gain*. A Hadamard test of the step reads that trace. Its outcomes have
the operators √idle·I ± √(1 − idle)·L and K, so as a channel it is the step, or else nothing.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qgibbs.encodings import BlockEncoding
from qgibbs.encodings.base import MatrixReader, Rearranged, Registers, split_qubits
from qgibbs.gates.control import flat_under_controls
from qgibbs.gates.routine import Label, Operation, Routine, gate, within
from qgibbs.sampler.fused import AmplifiedPassDilation
from qgibbs.sampler.step import Step
from qgibbs.support.arrays import Matrix

IDLE = 1 / 3  # it gives about the least variance where a third of the jumps are accepted


class Scored(NamedTuple):
    """A step whose label is measured, and what each value of the label counts for."""

    step: Step
    scores: tuple[float, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Interfered(Rearranged):
    """An isometry V at alpha 1, against doing nothing with the probability `idle`.

    Its label gains a last qubit s, and it is Σₛ|s> ⊗ (√(1 − idle)·V + (−1)ˢ√idle·|0> ⊗ I)/√2.
    """

    idle: float

    @cached_property
    def registers(self) -> Registers:
        inputs, outputs, width = self.operand.registers
        return Registers(inputs, outputs + 1, width + (self._idle_label is None))

    @property
    def _idle_label(self) -> int | None:
        """A fused step does nothing if its first mode comes in occupied, so it needs no control."""
        inner = self.operand
        return inner.operand.idle_label if isinstance(inner, AmplifiedPassDilation) else None

    def _decompose(self, controls: int) -> Routine:
        if controls:
            return flat_under_controls(self._routine(), controls)
        _, outputs, width = self.registers
        kept, (sign,), rest = split_qubits(outputs - 1, 1, width - outputs)
        turn = gate("ry", sign, angle=2 * math.asin(math.sqrt(self.idle)))
        body: list[Operation]
        if (
            isinstance(inner := self.operand, AmplifiedPassDilation)
            and self._idle_label is not None
        ):
            # What was idle comes out with the label of K, and with a sign for each round.
            body = [inner._routine()(*range(width)), gate("cx", sign, self._idle_label)]
            body += [gate("z", sign)] * (inner.rounds % 2)
        else:
            body = within([gate("x", sign)], [inner._routine(1)(sign, *kept, *rest)])
        return Routine(width, [turn, *body, gate("h", sign)], label=Label("readout"))

    def _matrix(self, read: MatrixReader) -> Matrix:
        block = math.sqrt((1 - self.idle) / 2) * read(self.operand)
        nothing = math.sqrt(self.idle / 2) * np.eye(*block.shape)
        return np.vstack([block + nothing, block - nothing])


@dataclass(frozen=True, eq=False)
class IsometryStep(Step):
    """Its `accept` is the whole isometry."""

    @cached_property
    def dilation(self) -> BlockEncoding:
        return self.accept

    @cached_property
    def encoding(self) -> BlockEncoding:
        return self.accept


def hadamard_test(isometry: BlockEncoding, gain: float, jump: str, idle: float = IDLE) -> Scored:
    """The mean score is <A>, if the isometry has an L with that gain at the label 0."""
    inputs, outputs, _ = isometry.registers
    score = 1 / (2 * math.sqrt(idle * (1 - idle)) * gain)
    rejected = (0.0,) * (2 ** (outputs - inputs) - 1)
    step = IsometryStep(Interfered(isometry, idle), (), jump)
    return Scored(step, (score, *rejected, -score, *rejected))
