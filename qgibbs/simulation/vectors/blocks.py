"""An action on a few sites of a large system, one block of amplitudes after another."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

from qgibbs.simulation.vectors import loops
from qgibbs.simulation.vectors.actions import Action, Branches
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.machine import LINE
from qgibbs.simulation.vectors.program import summing_seconds

_SMALLEST = 13  # qubits of a block; on fewer, Python would take much of the time


class Blockwise(Action):
    """What `build` makes from the places of the sites among so many qubits, on each such block.

    All the vectors that the action needs on its way are then small, and stay in the cache.
    """

    def __init__(
        self, build: Callable[[Sequence[int], int], Action], sites: Sequence[int], num_qubits: int
    ) -> None:
        spare = [each for each in range(num_qubits) if each not in sites]
        added = max(0, _SMALLEST - len(sites))
        inner, self._outer = sorted([*sites, *spare[:added]]), spare[added:]
        self._inside = inside = build([inner.index(each) for each in sites], len(inner))
        self._mask = sum(LINE << each for each in inner)
        self.num_qubits, self.labels = num_qubits, inside.labels
        copying = (len(self.labels) + 1) * summing_seconds(1, num_qubits)
        self.seconds = 2 ** len(self._outer) * inside.seconds + copying
        self.num_bytes = inside.num_bytes + self._holding(len(self.labels))

    def forward(self, batch: Batch) -> Branches:
        found: Branches = {}
        for offset in self._offsets():
            for label, block in self._inside.forward(self._block(batch, offset)).items():
                found[label] = self._placed(block, offset, found.get(label))
        return found

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        found = Batch(self.num_qubits)
        for offset in self._offsets():
            blocks = {label: self._block(each, offset) for label, each in branches.items()}
            self._placed(self._inside.backward(blocks), offset, found)
        return found

    def _offsets(self) -> Iterator[int]:
        for value in range(2 ** len(self._outer)):
            yield sum(LINE << site for bit, site in enumerate(self._outer) if value >> bit & 1)

    def _block(self, batch: Batch, offset: int) -> Batch:
        block, first = Batch(self._inside.num_qubits), batch.address_for(self.num_qubits) + offset
        loops.block_loop(gathers=True)(first, self._mask, block.address)
        return block

    def _placed(self, block: Batch, offset: int, whole: Batch | None) -> Batch:
        whole = whole or Batch(self.num_qubits)
        loops.block_loop(gathers=False)(whole.address + offset, self._mask, block.address)
        return whole
