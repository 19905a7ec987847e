"""A jump that exchanges what two qubits hold, as a unitary that conserves the particle number."""

import math
from dataclasses import dataclass

from qiskit.quantum_info import SparsePauliOp

from qgibbs.encodings import Pauli
from qgibbs.encodings.base import MatrixReader, Unitary
from qgibbs.gates.paulis import rotations
from qgibbs.gates.routine import Call, Label, Routine, within
from qgibbs.support.arrays import Matrix

# The fermionic swap (XX + YY + ZI + IZ)/2 is V†·Z·V, for the V that turns by π/4 about the `TURN`.
SWAP = SparsePauliOp(["XX", "YY", "ZI", "IZ"], 4 * [0.5])
TURN = SparsePauliOp(["XY", "YX"], [-1, 1])


@dataclass(frozen=True, eq=False, repr=False)
class Exchange(Unitary):
    """The `operator`, which is V†·core·V. Only the core needs a control.

    Attributes:
        turns: For each pair of qubits its `TURN`, with any string of Z's between the two.
        core: A Z on the lower qubit of each pair.
    """

    operator: SparsePauliOp
    turns: tuple[SparsePauliOp, ...]
    core: str
    _is_self_inverse = True

    @property
    def num_qubits(self) -> int:
        return len(self.core)

    def _decompose(self, controls: int) -> Routine:
        width, label = controls + self.num_qubits, Label("A", controls, False, is_hermitian=True)
        turned = [_rotation(each, controls) for each in self.turns]
        core = Pauli(self.core, "jump")._routine(controls)(*range(width))
        return Routine(width, within(turned, [core]), component="jumps", label=label)

    def _matrix(self, read: MatrixReader) -> Matrix:
        return read.strings(self.operator)


def _rotation(turn: SparsePauliOp, first: int) -> Call:
    listed = turn.to_sparse_list()
    turns = tuple((letters, weight.real * math.pi / 4) for letters, _, weight in listed)
    return rotations(turns)(*(first + qubit for qubit in listed[0][1]))
