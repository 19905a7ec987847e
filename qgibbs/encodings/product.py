"""The product of two block-encodings."""

from dataclasses import dataclass
from functools import cached_property

from qgibbs.encodings.base import BlockEncoding, MatrixReader, Registers, split_qubits
from qgibbs.errors import InputError
from qgibbs.gates.routine import Operation, Routine, gate, within
from qgibbs.gates.synthesis import controlled_x
from qgibbs.support.arrays import Matrix


@dataclass(frozen=True, eq=False, repr=False)
class Product(BlockEncoding):
    """left·right: first `right`, then `left`, each on ancillas of its own."""

    left: BlockEncoding
    right: BlockEncoding

    def __post_init__(self) -> None:
        takes, gives = self.left.registers.inputs, self.right.registers.outputs
        if takes != gives:
            raise InputError(
                f"cannot multiply: the left factor takes {takes} qubits, the right gives {gives}"
            )

    @cached_property
    def registers(self) -> Registers:
        left, right = self.left.registers, self.right.registers
        return Registers(right.inputs, left.outputs, left.width + right.width - left.inputs)

    @cached_property
    def alpha(self) -> float:
        return self.left.alpha * self.right.alpha

    @cached_property
    def error(self) -> float:
        left, right = self.left, self.right
        return left.alpha * right.error + left.error * right.alpha + left.error * right.error

    def _decompose(self, controls: int) -> Routine:
        left, right = self.left.registers, self.right.registers
        left_data, right_data = max(left.inputs, left.outputs), max(right.inputs, right.outputs)
        # Qubits that `right` projects on |0> and `left` then wants fresh, as in V @ V†.
        contested = range(left.inputs, min(left_data, right_data))
        outer, data, right_ancillas, left_ancillas, spare = split_qubits(
            controls,
            max(left_data, right_data),
            right.width - right_data,
            left.width - left_data,
            len(contested),
        )
        body: list[Operation] = [
            self.right._routine(controls)(*outer, *data[:right_data], *right_ancillas)
        ]
        for index, fresh in zip(contested, spare, strict=True):
            swap = controlled_x(controls + 1)(*outer, data[index], fresh)
            body += within([gate("cx", fresh, data[index])], [swap])
        body.append(self.left._routine(controls)(*outer, *data[:left_data], *left_ancillas))
        return Routine(spare.stop, body)

    def _matrix(self, read: MatrixReader) -> Matrix:
        return read(self.left) @ read(self.right)
