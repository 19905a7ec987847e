"""Unitaries and sums of Pauli strings that act on batches, and forecasts of their time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from qgibbs.gates.routine import Routine
from qgibbs.hamiltonians.sparse_terms import SparseTerms, TermsLike
from qgibbs.hamiltonians.structure import factors_of
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.kinds import MatrixForm, Merged, Small
from qgibbs.simulation.vectors.merging import merged_gates
from qgibbs.simulation.vectors.tables import GateTable, TermTable
from qgibbs.support.arrays import Reals

_CYCLE_SECONDS, _CALL_SECONDS = 4.2e-10, 4e-6
# Qubits, and the factors by which loops slow down as their batches leave the caches.
_SLOWER_IN_BLOCKS = (12, 16, 20), (1, 1.2, 1.9)
_SLOWER_FROM_MEMORY = (13, 16, 18), (1, 2, 3.5)


def pass_seconds(cycles: float, num_qubits: int) -> float:
    """A forecast for one batch, of work that takes so many cycles for each basis state."""
    return float(_CYCLE_SECONDS * cycles * 2**num_qubits)


def summing_seconds(count: int, num_qubits: int) -> float:
    """A forecast for `summed` of so many batches, with Python's part. A copy is like one."""
    slowing = float(np.interp(num_qubits, *_SLOWER_FROM_MEMORY))
    return _CALL_SECONDS + slowing * pass_seconds(2 + 2 * count, num_qubits)


def _table_seconds(cycles: float, num_qubits: int) -> float:
    return float(np.interp(num_qubits, *_SLOWER_IN_BLOCKS)) * pass_seconds(cycles, num_qubits)


class MergedUnitary:
    """A unitary on some sites of a system. Calling it changes a batch in place, and returns it.

    If its `phase` is None, it is right only up to one, which its inverse undoes. That saves a pass.
    """

    def __init__(
        self, gates: Sequence[Merged], phase: complex | None, sites: Sequence[int], num_qubits: int
    ) -> None:
        self._gates, self._phase, self._sites, self._size = gates, phase, sites, num_qubits

    @classmethod
    def of(cls, routine: Routine, sites: Sequence[int], num_qubits: int) -> MergedUnitary:
        return cls(*merged_gates(routine), sites, num_qubits)

    @cached_property
    def inverse(self) -> MergedUnitary:
        gates = [each.adjoint() for each in reversed(self._gates)]
        phase = None if self._phase is None else self._phase.conjugate()
        return MergedUnitary(gates, phase, self._sites, self._size)

    @cached_property
    def seconds(self) -> float:
        """A forecast for one batch."""
        cycles = sum(each.cycles for each in self._passes)
        return _CALL_SECONDS / 2 + _table_seconds(cycles, self._size)

    def __call__(self, batch: Batch) -> Batch:
        return self._table(batch)

    @cached_property
    def _passes(self) -> Sequence[Merged]:
        if self._phase is None:
            return self._gates
        left_out = math.prod(each.form.phase for each in self._gates if isinstance(each, Small))
        phase = Small(MatrixForm.of(np.array([[self._phase * left_out]])), ())
        return [phase, *self._gates] if phase.cycles else self._gates

    @cached_property
    def _table(self) -> GateTable:
        return GateTable(self._passes, self._sites, self._size)


class MergedSum:
    """A sum of Pauli strings on some sites of a system, which by default are all in order."""

    def __init__(
        self, terms: TermsLike, sites: Sequence[int] | None = None, num_qubits: int | None = None
    ) -> None:
        self.terms = SparseTerms.of(terms)
        self._size = num_qubits or self.terms.num_qubits
        self._sites = range(self._size) if sites is None else sites

    def __call__(self, batch: Batch, onto: Batch | None = None) -> Batch:
        """Applies it, and leaves the batch as it is. It can add its result `onto` another."""
        return self._table(batch, onto)

    @cached_property
    def seconds(self) -> float:
        """A forecast for one batch."""
        return summing_seconds(1, self._size) + _table_seconds(self._table.cycles, self._size)

    def means(self, batch: Batch) -> Reals:
        """<ψ|P|ψ> for each string without its coefficient (rows), and for each lane."""
        return np.array([(x * batch.overlaps(batch, *masks)).real for x, *masks in self._masks])

    @cached_property
    def _masks(self) -> list[tuple[complex, int, int]]:
        """Each string is a phase times XˣZᶻ."""
        found = []
        for factors in factors_of(self.terms):
            x, z = (
                sum(1 << self._sites[qubit] for qubit, letter in factors.items() if letter in kind)
                for kind in ("XY", "YZ")
            )
            found.append((1j ** (x & z).bit_count(), x, z))
        return found

    @cached_property
    def _table(self) -> TermTable:
        pairs = zip(self.terms.coeffs.tolist(), self._masks, strict=True)
        return TermTable([(c * phase.conjugate(), x, z) for c, (phase, x, z) in pairs], self._size)
