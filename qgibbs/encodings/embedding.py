"""A small encoding on some qubits of a larger system."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from qgibbs.encodings.base import MatrixReader, Rearranged, Registers, split_qubits
from qgibbs.gates.gathering import gathering, signs
from qgibbs.gates.routine import Label, Routine
from qgibbs.support.arrays import Matrix, embedded


@dataclass(frozen=True, eq=False, repr=False)
class Embedded(Rearranged):
    """X ⊗ I on `num_qubits`, with the operand's inputs on `sites`. Its other qubits follow all."""

    sites: tuple[int, ...]
    num_qubits: int

    @cached_property
    def registers(self) -> Registers:
        idle = self.num_qubits - len(self.sites)
        return Registers(*(size + idle for size in self.operand.registers))

    def _decompose(self, controls: int) -> Routine:
        size, _, width = self.registers
        outer, system, rest = split_qubits(controls, size, width - size)
        call = self.operand._routine(controls)(*outer, *(system[s] for s in self.sites), *rest)
        return Routine(rest.stop, [call])

    def _matrix(self, read: MatrixReader) -> Matrix:
        small = 2 ** len(self.sites)
        blocks = read(self.operand).reshape(-1, small, small)
        return embedded(blocks, self.sites, self.num_qubits).reshape(-1, 2**self.num_qubits)


@dataclass(frozen=True, eq=False, repr=False)
class OnModes(Embedded):
    """The same where the qubits are fermionic modes, and X is in the mapping of its own alone."""

    def _decompose(self, controls: int) -> Routine:
        inside = super()._decompose(controls)
        system, holder = range(controls, controls + self.num_qubits), inside.width
        gather = _gathering(self.sites)(*system[: self.sites[-1] + 1], holder)
        return Routine(inside.width, [gather, *inside.body, gather], scratch=1)

    def _matrix(self, read: MatrixReader) -> Matrix:
        own = signs(self.sites, np.arange(2**self.num_qubits))
        blocks = super()._matrix(read).reshape(-1, len(own), len(own))
        return (own[:, None] * blocks * own).reshape(-1, len(own))


@lru_cache(maxsize=1024)
def _gathering(modes: tuple[int, ...]) -> Routine:
    fans = [each.call for each in gathering(modes, modes[-1] + 1)]
    return Routine(modes[-1] + 2, [*fans], label=Label("gather", opens=False, is_hermitian=True))
