"""A small encoding on some qubits of a larger system."""

from dataclasses import dataclass
from functools import cached_property

from qgibbs.encodings.base import MatrixReader, Rearranged, Registers, split_qubits
from qgibbs.gates.routine import Routine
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
