"""What a block-encoding does to state vectors: the fourth of its readings, beside its matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from operator import add

import numpy as np

from qgibbs.simulation.vectors.batch import Batch, summed
from qgibbs.simulation.vectors.machine import LANES, LINE
from qgibbs.simulation.vectors.program import pass_seconds
from qgibbs.support.arrays import Matrix, sites_first

Branches = dict[int, Batch]  # by the value of the label; those that are left out are 0
_PRODUCT_CYCLES, _MOVING_CYCLES = 2.4, 40  # for each entry of a matrix's row, and to rearrange


class Action(ABC):
    """Σₐ|a> ⊗ Mₐ on some sites of a system. It leaves the batches that it is given as they are."""

    @property
    @abstractmethod
    def seconds(self) -> float:
        """A forecast for one batch, in either direction."""

    @property
    @abstractmethod
    def num_bytes(self) -> int:
        """A forecast of the most that it holds at once for one batch, with its result."""

    @abstractmethod
    def forward(self, batch: Batch) -> Branches:
        """Each Mₐψ."""

    @abstractmethod
    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        """Σₐ Mₐ†ψₐ."""


class Matrices(Action):
    """Operators that are given as matrices on their few sites, along the first axis."""

    def __init__(self, operators: Matrix, sites: Sequence[int], num_qubits: int) -> None:
        self._operators, self._sites, self._size = operators, sites, num_qubits

    @property
    def seconds(self) -> float:
        count, rows, _ = self._operators.shape
        return pass_seconds(count * (_PRODUCT_CYCLES * rows + _MOVING_CYCLES), self._size)

    @property
    def num_bytes(self) -> int:
        return 2 * self._operators.nbytes + (len(self._operators) + 3) * (LINE << self._size)

    def forward(self, batch: Batch) -> Branches:
        gathered = self._gathered(batch)
        return {label: self._scattered(x @ gathered) for label, x in enumerate(self._in_reals)}

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        parts = (self._in_reals[label].T @ self._gathered(x) for label, x in branches.items())
        return self._scattered(reduce(add, parts))

    @cached_property
    def _in_reals(self) -> np.ndarray:
        """Each as a real matrix on the real parts and then the imaginary ones."""
        real, imag = self._operators.real, self._operators.imag
        return np.block([[real, -imag], [imag, real]]).astype(np.float32)

    @cached_property
    def _order(self) -> np.ndarray:
        """The half lines of a batch by their part, then by the sites, then by the other qubits."""
        states = 2 * sites_first(self._sites, self._size).ravel().astype(np.int32)
        return np.concatenate([states, states + 1])

    def _gathered(self, batch: Batch) -> np.ndarray:
        halves = batch.parts.reshape(-1, LANES)
        return halves.take(self._order, axis=0).reshape(2 << len(self._sites), -1)

    def _scattered(self, rows: np.ndarray) -> Batch:
        batch = Batch(self._size)
        batch.parts.reshape(-1, LANES)[self._order] = rows.reshape(-1, LANES)
        return batch


class Amplification(Action):
    """So many rounds of oblivious amplitude amplification, as in `Amplified`."""

    def __init__(self, operand: Action, alpha: float, rounds: int) -> None:
        self._operand, self._alpha, self._rounds = operand, alpha, rounds

    @property
    def seconds(self) -> float:
        return (2 * self._rounds + 1) * self._operand.seconds

    @property
    def num_bytes(self) -> int:
        return 2 * self._operand.num_bytes

    def forward(self, batch: Batch) -> Branches:
        return self._operand.forward(self._polynomial(batch))

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        return self._polynomial(self._operand.backward(branches))

    def _polynomial(self, batch: Batch) -> Batch:
        """(−1)ᵏT₂ₖ₊₁(x)/x obeys pₖ₊₁ = (2 − 4x²)pₖ − pₖ₋₁, and x² is V†V/α²."""
        current = summed([1 / self._alpha], [batch])
        previous, sign = current, -1
        for _ in range(self._rounds):
            square = self._operand.backward(self._operand.forward(current))
            summed([-4 / self._alpha**2, 2, -sign], [square, current, previous], square)
            previous, current, sign = current, square, 1
        return current
