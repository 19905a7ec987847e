"""A bath cycle as a step of a chain."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from qgibbs.encodings.base import BlockEncoding, MatrixReader, Registers
from qgibbs.gates.control import flat_under_controls
from qgibbs.gates.routine import Routine
from qgibbs.recipes.bath.gates import cycle_routine
from qgibbs.recipes.bath.isometry import Isometry
from qgibbs.recipes.bath.pattern import Pattern
from qgibbs.sampler.step import Step
from qgibbs.support.arrays import Matrix, Reals
from qgibbs.support.limits import require_memory


@dataclass(frozen=True, eq=False, repr=False)
class Cycle(BlockEncoding):
    """Σ_b |b> ⊗ K_b, where K_b acts on the sites if the bath qubits go from |0> to |b>."""

    pattern: Pattern
    angles: Reals

    alpha = 1.0
    error = 0.0

    @cached_property
    def registers(self) -> Registers:
        width = self.pattern.size + len(self.pattern.baths)
        return Registers(self.pattern.size, width, width)

    def kraus(self) -> Matrix:
        inputs, outputs, _ = self.registers
        remedy = "use the mpdo engine for a chain, or the mps engine"
        task = f"the matrix of a bath cycle on {inputs} sites"
        require_memory(6 * 16 * 2 ** (inputs + outputs), task, remedy)
        return Isometry(self.pattern)(self.angles).swapaxes(0, 1)

    def _decompose(self, controls: int) -> Routine:
        if controls:
            return flat_under_controls(self._routine(), controls)
        return cycle_routine(self.pattern, self.angles)

    def _matrix(self, read: MatrixReader) -> Matrix:
        return self.kraus().reshape(-1, 2**self.pattern.size)


@dataclass(frozen=True, eq=False, kw_only=True)
class BathStep(Step):
    """One cycle on all sites. It rejects nothing, so `accept` is the whole of it."""

    cycle: Cycle

    is_spread = True

    @classmethod
    def of(cls, cycle: Cycle) -> BathStep:
        return cls(cycle, (), "bath cycle", cycle=cycle)

    @cached_property
    def dilation(self) -> BlockEncoding:
        return self.cycle

    @cached_property
    def encoding(self) -> BlockEncoding:
        return self.cycle

    def kraus(self) -> Matrix:
        return self.cycle.kraus()
