"""Raising the subnormalisation of a block-encoding."""

import math
from dataclasses import dataclass
from functools import cached_property

from qgibbs.encodings.base import MatrixReader, Rearranged, Registers, split_qubits
from qgibbs.errors import InputError, require_finite
from qgibbs.gates.routine import Routine, gate, within
from qgibbs.gates.synthesis import diagonal
from qgibbs.support.arrays import Matrix
from qgibbs.support.scalars import make_fields_native

ROUNDING = 1e-12  # the relative difference below which two subnormalisations count as equal


@dataclass(frozen=True, eq=False, repr=False)
class Padded(Rearranged):
    """One more ancilla, turned so that it stays in |0> with amplitude old alpha / new alpha."""

    new_alpha: float

    def __post_init__(self) -> None:
        make_fields_native(self)
        require_finite("alpha", self.new_alpha)
        if self.new_alpha < self.operand.alpha * (1 - ROUNDING):
            raise InputError(
                f"padding cannot lower alpha from {self.operand.alpha:g} to {self.new_alpha:g}; "
                "amplify() does that for an isometry"
            )

    @cached_property
    def registers(self) -> Registers:
        return self.operand.registers._replace(width=self.operand.registers.width + 1)

    @cached_property
    def alpha(self) -> float:
        return float(self.new_alpha)

    def _decompose(self, controls: int) -> Routine:
        outer, inner, (pad,) = split_qubits(controls, self.operand.registers.width, 1)
        angle = math.acos(min(1.0, self.operand.alpha / self.alpha))
        turn = within([gate("h", pad)], [diagonal((angle, -angle), controls)(*outer, pad)])
        return Routine(pad + 1, [*turn, self.operand._routine(controls)(*outer, *inner)])

    def _matrix(self, read: MatrixReader) -> Matrix:
        return read(self.operand)
