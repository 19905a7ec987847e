"""Eight state vectors side by side, and the linear algebra on them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qgibbs.simulation.vectors import loops
from qgibbs.simulation.vectors.machine import LANES, LINE
from qgibbs.support.arrays import Matrix, Reals

_MOST_SUMMED = 5  # at once; the weights of more would not fit in the processor's registers


class Batch:
    """`LANES` vectors on so many qubits, which are not set at first. Each has a *lane* to itself.

    Attributes:
        parts: By basis state, by real or imaginary part, and by lane.
        address: Of `parts`, at the start of a cache line.
    """

    def __init__(self, num_qubits: int) -> None:
        self.num_qubits, self.num_bytes = num_qubits, LINE << num_qubits
        memory = np.empty(self.num_bytes + LINE, dtype=np.uint8)
        skipped = -(address := memory.ctypes.data) % LINE
        self.address = address + skipped
        self.parts = memory[skipped : skipped + self.num_bytes].view(np.float32)
        self.parts = self.parts.reshape(-1, 2, LANES)

    @classmethod
    def of(cls, columns: Matrix) -> Batch:
        """From a column for each lane, or from one for all."""
        batch = cls(len(columns).bit_length() - 1)
        batch.parts[:, 0], batch.parts[:, 1] = columns.real, columns.imag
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

    def copy(self) -> Batch:
        other = Batch(self.num_qubits)
        other.parts[:] = self.parts
        return other

    def overlaps(self, other: Batch, x: int = 0, z: int = 0) -> Matrix:
        """<self|XˣZᶻ|other> in each lane, where x and z have a bit for each qubit."""
        total = np.zeros((2, LANES))
        addresses = total.ctypes.data, self.address, other.address
        loops.overlap_loop()(*addresses, self.num_bytes, LINE * x, LINE * z)
        return total[0] + 1j * total[1]

    def squared_norms(self) -> Reals:
        return self.overlaps(self).real


def summed(weights: ArrayLike, batches: Sequence[Batch], into: Batch | None = None) -> Batch:
    """Σ wₖ·ψₖ, where a weight is one number or one for each lane. `into` may be the first ψ."""
    given = np.reshape(weights, (len(batches), -1))
    lines = np.empty((1 + len(batches), 2, LANES), dtype=np.float32)
    lines[:-1, 0], lines[:-1, 1] = given.real, given.imag
    total, address = into or Batch(batches[0].num_qubits), lines.ctypes.data
    sources, first = [each.address for each in batches], 0
    while True:
        own = sources[first : first + _MOST_SUMMED]
        loops.sum_loop(len(own))(total.address, total.num_bytes, address + LINE * first, *own)
        if (first := first + _MOST_SUMMED - 1) >= len(sources) - 1:
            return total
        sources[first], lines[first] = total.address, [[1], [0]]  # the sum so far takes its place
