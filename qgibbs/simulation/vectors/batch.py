"""Eight state vectors side by side, and the linear algebra on them."""

from __future__ import annotations

import ctypes
from collections import deque
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from qgibbs.simulation.vectors import loops
from qgibbs.simulation.vectors.machine import LANES, LINE
from qgibbs.support.arrays import Matrix, Reals

_MOST_SUMMED = 8  # at once, since each count has a loop of its own
_RUN = 8  # of products that are summed in single precision
_SPARE_BYTES = 2**27  # for each size


class Batch:
    """`LANES` vectors on so many qubits, which are not set at first. Each has a *lane* to itself.

    Attributes:
        address: Of `parts`, at the start of a cache line.
    """

    def __init__(self, num_qubits: int) -> None:
        self.num_qubits, self.num_bytes = num_qubits, LINE << num_qubits
        self._spares = _spares(self.num_bytes)
        try:
            self._memory, self.address = self._spares.pop()
        except IndexError:
            memory = np.empty(self.num_bytes + LINE, dtype=np.uint8)
            memory = memory[-memory.ctypes.data % LINE :][: self.num_bytes]
            self._memory, self.address = memory, memory.ctypes.data

    def __del__(self) -> None:
        """Its memory serves the next batch, unless an array may still refer to it."""
        if "_memory" in vars(self) and "parts" not in vars(self):
            self._spares.append((self._memory, self.address))

    @cached_property
    def parts(self) -> np.ndarray:
        """Its memory by basis state, by real or imaginary part, and by lane."""
        return self._memory.view(np.float32).reshape(-1, 2, LANES)

    @classmethod
    def of(cls, columns: Matrix) -> Batch:
        """From a column for each lane, or from one for all."""
        batch = cls(len(columns).bit_length() - 1)
        batch.parts[:, 0], batch.parts[:, 1] = columns.real, columns.imag
        return batch

    @classmethod
    def zero(cls, num_qubits: int) -> Batch:
        batch = cls(num_qubits)
        ctypes.memset(batch.address, 0, batch.num_bytes)
        return batch

    @classmethod
    def random(cls, num_qubits: int, random: np.random.Generator) -> Batch:
        """Equal amplitudes with random phases. The mean of |ψ><ψ| is the maximally mixed state."""
        angles = 2 * np.pi * random.random((2**num_qubits, LANES), dtype=np.float32)
        batch, size = cls(num_qubits), np.float32(2 ** (-num_qubits / 2))
        batch.parts[:, 0], batch.parts[:, 1] = size * np.cos(angles), size * np.sin(angles)
        return batch

    def __reduce__(self) -> tuple[object, ...]:
        """A copy has another address."""
        return Batch.of, (self.columns.astype(np.complex64),)

    @property
    def columns(self) -> Matrix:
        return self.parts[:, 0].astype(float) + 1j * self.parts[:, 1]

    def address_for(self, num_qubits: int) -> int:
        """For a loop over so many qubits, which would not notice the end of a smaller batch."""
        if num_qubits != self.num_qubits:
            raise ValueError(f"a loop over {num_qubits} qubits was given {self.num_qubits}")
        return self.address

    def copy(self) -> Batch:
        other = Batch(self.num_qubits)
        ctypes.memmove(other.address, self.address, self.num_bytes)
        return other

    def overlaps(self, other: Batch, x: int = 0, z: int = 0) -> Matrix:
        """<self|XˣZᶻ|other> in each lane, where x and z have a bit for each qubit."""
        total = np.zeros((2, LANES))
        addresses = total.ctypes.data, self.address, other.address_for(self.num_qubits)
        loop = loops.overlap_loop(min(_RUN, 2**self.num_qubits))
        loop(*addresses, self.num_bytes, LINE * x, LINE * z)
        return total[0] + 1j * total[1]

    def squared_norms(self) -> Reals:
        return self.overlaps(self).real


@cache
def _spares(num_bytes: int) -> deque[tuple[np.ndarray, int]]:
    """Memory to use again, with its address. Touching new pages takes longer than a few gates."""
    return deque(maxlen=_SPARE_BYTES // num_bytes)


def summed(weights: ArrayLike, batches: Sequence[Batch], into: Batch | None = None) -> Batch:
    """Σ wₖ·ψₖ, with numbers for weights or rows of one for each lane. `into` may be the first ψ."""
    numbers, total = np.asarray(weights, np.complex64), into or Batch(batches[0].num_qubits)
    if len(batches) > _MOST_SUMMED:
        summed(numbers[:_MOST_SUMMED], batches[:_MOST_SUMMED], total)
        rest = np.insert(numbers[_MOST_SUMMED:], 0, 1, axis=0)
        return summed(rest, [total, *batches[_MOST_SUMMED:]], total)
    if by_lane := numbers.size > len(batches):
        numbers = np.stack([numbers.real, numbers.imag], axis=1)
    sources = [each.address_for(total.num_qubits) for each in batches]
    loops.sum_loop(len(sources), by_lane)(
        total.address, total.num_bytes, numbers.tobytes(), *sources
    )
    return total
