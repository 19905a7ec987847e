"""Operators on a few sites, as matrices."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property, reduce
from operator import add
from weakref import WeakValueDictionary

import numpy as np

from qgibbs.simulation.vectors.actions import Action, Branches, chosen
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.machine import LANES
from qgibbs.simulation.vectors.program import pass_seconds
from qgibbs.support.arrays import Matrix, dagger, sites_first
from qgibbs.support.deadline import check_time

_PRODUCT_CYCLES, _MOVING_CYCLES = 2.4, 40  # for each entry of a matrix's row, and to rearrange
_REDUCING_CYCLES = 250  # to part the lanes and join them again, for their reduced states

_forming = threading.Lock()
_shared = WeakValueDictionary[Hashable, "Operators"]()


class Operators:
    """So many matrices, which `form` gives along the first axis when they are first needed."""

    def __init__(self, form: Callable[[], Matrix], count: int) -> None:
        self._form, self.count, self._formed = form, count, list[Matrix]()

    @staticmethod
    def shared(key: Hashable, form: Callable[[], Matrix], count: int) -> Operators:
        """The same ones for an equal key, for as long as any action holds them."""
        return _shared.setdefault(key, Operators(form, count))

    @property
    def matrices(self) -> Matrix:
        with _forming:
            self._formed = self._formed or [self._form().astype(np.complex64)]
        return self._formed[0]

    @cached_property
    def in_reals(self) -> np.ndarray:
        """Each as a real matrix on the real parts and then the imaginary ones."""
        real, imag = self.matrices.real, self.matrices.imag
        return np.block([[real, -imag], [imag, real]])

    @cached_property
    def effects(self) -> Matrix:
        """A row with the entries of M†M for each."""
        return (dagger(self.matrices) @ self.matrices).reshape(self.count, -1)


class Matrices(Action):
    """The labels count the operators. `forming` is one use's share of the time to form them."""

    def __init__(
        self, operators: Operators, sites: Sequence[int], num_qubits: int, forming: float = 0.0
    ) -> None:
        self._operators, self._sites, self.num_qubits = operators, sites, num_qubits
        count, rows = operators.count, 2 ** len(sites)
        each = pass_seconds(_PRODUCT_CYCLES * rows + _MOVING_CYCLES, num_qubits)
        self.labels, self.seconds = range(count), forming + count * each + self._summing(count + 1)
        self._stored = 24 * count * rows**2
        self.num_bytes = self._stored + self._holding(count + 3)
        weighing = pass_seconds(_PRODUCT_CYCLES * count * rows, len(sites))
        moving = pass_seconds(_REDUCING_CYCLES, num_qubits) + self._summing(8)
        self._reduced_seconds = forming + 3 * each + weighing + moving

    def forward(self, batch: Batch) -> Branches:
        gathered, operators = self._gathered(batch), self._operators.in_reals
        return {label: self._scattered(x @ gathered) for label, x in enumerate(operators)}

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        operators = self._operators.in_reals
        parts = (operators[label].T @ self._gathered(x) for label, x in branches.items())
        return self._scattered(reduce(add, parts))

    def draw(self, batch: Batch, random: np.random.Generator) -> Branches:
        """Among many operators, it chooses by the reduced state of the sites, and applies one."""
        if not self._reduces:
            return super().draw(batch, random)
        real, imag = self._gathered(batch).reshape(2, 2 ** len(self._sites), -1, LANES)
        states = np.moveaxis(real + 1j * imag, -1, 0).copy()
        reduced = (states.conj() @ states.swapaxes(1, 2)).reshape(LANES, -1)
        sizes = (self._operators.effects @ reduced.T).real.clip(0)
        labels = chosen(sizes, random)
        factors = np.sqrt(sizes.sum(axis=0) / sizes[labels, np.arange(LANES)].clip(1e-30))
        after = np.moveaxis(self._operators.matrices[labels] @ states, 0, -1) * factors
        return {0: self._scattered(np.stack([after.real, after.imag]))}

    @property
    def draw_seconds(self) -> float:
        return min(self._reduced_seconds, super().draw_seconds)

    @property
    def draw_bytes(self) -> int:
        return self._stored + self._holding(7) if self._reduces else self.num_bytes

    @cached_property
    def _reduces(self) -> bool:
        """The time to form the operators is the same either way."""
        return self._reduced_seconds < super().draw_seconds

    @cached_property
    def _order(self) -> np.ndarray:
        """The half lines of a batch by their part, then by the sites, then by the other qubits."""
        states = 2 * sites_first(self._sites, self.num_qubits).ravel().astype(np.int32)
        return np.concatenate([states, states + 1])

    def _gathered(self, batch: Batch) -> np.ndarray:
        check_time()
        halves = batch.parts.reshape(-1, LANES)
        return halves.take(self._order, axis=0).reshape(2 << len(self._sites), -1)

    def _scattered(self, rows: np.ndarray) -> Batch:
        batch = Batch(self.num_qubits)
        batch.parts.reshape(-1, LANES)[self._order] = rows.reshape(-1, LANES)
        return batch
