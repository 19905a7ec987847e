"""A fused step with the second level of the recursion.

L and K₁ miss the trace by a small E, of fourth order in the jump. The reject K₂ = c − S⁻[E]/c is
balanced too, and leaves only the square of that. As E is small it may be rough: it is V†V less a
constant, where V is a second fused dilation on a short grid.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.encodings.base import MatrixReader, Registers, split_qubits
from qgibbs.encodings.reflection import Reflection
from qgibbs.filters import Series
from qgibbs.gates import modes as one_hot
from qgibbs.gates.routine import Label, Operation, Routine, gate, within
from qgibbs.gates.synthesis import (
    controlled_rotation,
    diagonal,
    index_qubits,
    prepare,
    reflect_about_zero,
)
from qgibbs.oracles.stepping import Stepped
from qgibbs.sampler.fused import Fused, PassDilation, relabel
from qgibbs.sampler.reweigh import Reweighed
from qgibbs.support.arrays import Matrix


@dataclass(frozen=True, eq=False)
class Correction:
    """K₂ = c − S⁻[V†V − mean]/c, as a constant plus a multiple of S⁻ of V's reflection.

    Attributes:
        rough: V.
        series, evolution: For that S⁻.
    """

    rough: Fused
    series: Series
    evolution: Stepped
    c: float
    mean: float

    @property
    def constant(self) -> complex:
        return self.c + (self.mean / self.c + self.factor) * self.series.coefficients.sum()

    @property
    def factor(self) -> float:
        return -(self.rough.alpha**2) / 2 / self.c

    @property
    def alpha(self) -> float:
        return abs(self.constant) + abs(self.factor) * self.series.alpha

    @cached_property
    def reweighed(self) -> Reweighed:
        return Reweighed(Reflection(self.rough), self.evolution, self.series)


@dataclass(frozen=True, eq=False, repr=False)
class Corrected(PassDilation):
    """The dilation of `fused`, with one more label qubit that stands for K₂.

    That qubit is also a mode, and the first of V. So K₂ needs no control on `fused`, and V can
    borrow its other modes. After them come the padding, a switch and the times of S⁻.
    """

    fused: Fused
    correction: Correction

    @cached_property
    def alpha(self) -> float:
        return math.hypot(self.fused.alpha, self.correction.alpha)

    @cached_property
    def error(self) -> float:
        of_second = abs(self.correction.factor) * self.correction.reweighed.error
        return math.hypot(self.fused.error, of_second)

    @cached_property
    def _layout(self) -> list[range]:
        fused, rough = self.fused, self.correction.rough
        shared = max(fused.passes.modes, rough.passes.modes + rough.mixer.accepts - 1)
        clock = index_qubits(self.correction.series.nodes)
        return split_qubits(fused.passes.size, fused.mixer.accepts, 1, shared, 1, 1, clock)

    @cached_property
    def registers(self) -> Registers:
        system, _, second, *_, clock = self._layout
        return Registers(system.stop, second.stop, clock.stop)

    @property
    def watched(self) -> Sequence[int]:
        _, _, _, modes, pad, switch, clock = self._layout
        return modes[0], *pad, *switch, *clock

    @property
    def idle_label(self) -> int:
        return self.fused.idle_label

    @property
    def ends(self) -> tuple[list[Operation], list[Operation]]:
        """The correction starts from time 0, so the core has to close."""
        return self.fused.ends[0], []

    @cached_property
    def core(self) -> Routine:
        system, accepts, (second,), modes, (pad,), _, clock = self._layout
        shares = np.array([[self.fused.alpha], [self.correction.alpha]]) / self.alpha
        moves = [
            one_hot.isometry(shares)(modes[0], second),
            *self.fused.there_and_back(system, accepts, modes[: self.fused.passes.modes], pad),
            *self.fused.ends[1],
            self._second(*range(clock.stop)),
        ]
        labels = [gate("cx", second, modes[0]), gate("cx", second, accepts[-1])]
        body = [*within([gate("x", modes[0])], moves), *relabel(accepts, modes[0]), *labels]
        return Routine(clock.stop, body, label=Label("U"))

    @cached_property
    def _second(self) -> Routine:
        """K₂ where its mode is occupied. The switch is off elsewhere, and for the constant."""
        system, _, (second,), shared, (pad,), (switch,), clock = self._layout
        correction, rough = self.correction, self.correction.rough
        borrowed = second, *shared[: rough.passes.modes + rough.mixer.accepts - 1]
        modes, accepts = borrowed[: rough.passes.modes], borrowed[rough.passes.modes :]
        weights = correction.factor * correction.series.coefficients / correction.constant
        angle = 2 * math.atan(math.sqrt(np.abs(weights).sum()))
        there = [
            *controlled_rotation("ry", angle, second, switch),
            prepare(tuple(np.abs(weights)))(*clock),
            correction.evolution._routine()(*system, *clock),
            *rough.ends[0],
            *rough.there_and_back(system, accepts, modes, pad),
            *(gate("cx", each, second) for each in accepts),
            gate("x", second),
        ]
        middle = [
            reflect_about_zero(2, 1)(switch, second, pad),
            diagonal(tuple(np.angle(weights)), 1)(switch, *clock),
        ]
        phase = gate("p", second, angle=float(np.angle(correction.constant)))
        return Routine(clock.stop, [phase, *within(there, middle)])

    def _matrix(self, read: MatrixReader) -> Matrix:
        first, correction = read(self.fused), self.correction
        size, rest = first.shape[1], np.zeros_like(first)
        rest[:size] = correction.constant * np.eye(size)
        rest[:size] += correction.factor * read(correction.reweighed)
        return np.vstack([first, rest])
