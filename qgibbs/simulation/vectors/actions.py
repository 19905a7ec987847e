"""What a block-encoding does to state vectors: the fourth of its readings, beside its matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.machine import LANES, LINE
from qgibbs.simulation.vectors.program import summing_seconds
from qgibbs.support.arrays import Indices, Reals

Branches = dict[int, Batch]  # by the value of the label; those that are left out are 0


class Action(ABC):
    """Σₐ|a> ⊗ Mₐ on some sites of a system of `num_qubits`.

    It leaves the batches that it is given as they are, and those that it returns are new.

    Attributes:
        labels: The values a of its branches.
        seconds: A forecast for one batch, `forward` or `backward`.
        num_bytes: A forecast of the most that either holds at once, with its result.
    """

    num_qubits: int
    labels: Sequence[int] = (0,)
    seconds: float
    num_bytes: int

    @abstractmethod
    def forward(self, batch: Batch) -> Branches:
        """Each Mₐψ."""

    @abstractmethod
    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        """Σₐ Mₐ†ψₐ, over one or more of its labels."""

    def __call__(self, batch: Batch) -> Batch:
        """Mψ, if M is its only operator."""
        return self.forward(batch)[0]

    def draw(self, batch: Batch, random: np.random.Generator) -> Branches:
        """Branches φ for a trajectory, such that the mean of Σ|φ><φ| is ΣₐMₐ|ψ><ψ|Mₐ†.

        An action with many operators draws a few of them, for each lane apart.
        """
        return self.forward(batch)

    @property
    def draw_seconds(self) -> float:
        """A forecast for `draw`, and for making one vector of its branches."""
        return self.seconds + self._summing(3 * len(self.labels))

    @property
    def draw_bytes(self) -> int:
        return self.num_bytes

    def _summing(self, count: int) -> float:
        """The seconds for so many sums or copies of a batch."""
        return count * summing_seconds(2, self.num_qubits)

    def _holding(self, count: int) -> int:
        """The bytes of so many batches."""
        return count * (LINE << self.num_qubits)


def chosen(sizes: Reals, random: np.random.Generator) -> Indices:
    """A row for each lane, with probabilities in proportion to the lane's column."""
    totals = sizes.cumsum(axis=0)
    return (totals < random.random(LANES) * totals[-1]).sum(axis=0)
