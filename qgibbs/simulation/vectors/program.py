"""Merged gates as tables for the compiled loops: unitaries, and sums of Pauli strings."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from qgibbs.gates.routine import Routine
from qgibbs.hamiltonians.sparse_terms import SparseTerms, TermsLike
from qgibbs.hamiltonians.structure import factors_of
from qgibbs.simulation.vectors import loops
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.kinds import Merged, Small
from qgibbs.simulation.vectors.machine import LINE, address_of
from qgibbs.simulation.vectors.merging import merged_gates, merged_terms
from qgibbs.support.arrays import Reals

CACHED = 16  # qubits of a batch that fits in a processor's last cache
_CONTIGUOUS = 6  # lowest qubits that every block has, so that memory is read in whole pages
_CYCLE_SECONDS = 4e-10


def pass_seconds(cycles: float, num_qubits: int) -> float:
    """A forecast for one batch, of work that takes so many cycles for each basis state."""
    return _CYCLE_SECONDS * cycles * 2**num_qubits


def summing_seconds(count: int, num_qubits: int) -> float:
    """A forecast for `summed` of so many batches."""
    return pass_seconds(3 + 2 * count, num_qubits)


class _Table:
    """Gates on some sites of a system, as rows for the loops.

    Beyond `CACHED` qubits, a run of gates acts on one block after another. A *block* is the
    amplitudes that differ only in the qubits of that run, and stays in the cache while it lasts.
    """

    def __init__(self, gates: Sequence[Merged], sites: Sequence[int], size: int, adds: bool):
        self._arguments = gates, sites, size, adds
        masks = {qubit: LINE << site for qubit, site in enumerate(sites)}
        self._numbers: list[np.ndarray] = []
        self._runs: list[tuple[bytes, int]] = []
        for run, inner in _in_blocks(gates, sites, size):
            mask, rows = sum(LINE << site for site in inner), []
            for each in run:
                loop, numbers, own, others = each.row(masks, adds)
                self._numbers.append(numbers := numbers.astype(np.complex64, order="C"))
                rows.append([address_of(loop), numbers.ctypes.data, mask - own, *others])
            self._runs.append((np.array(rows, np.int64).tobytes(), (LINE << size) - LINE - mask))

    def __reduce__(self) -> tuple[object, ...]:
        """A copy has other addresses."""
        return _Table, self._arguments

    def __call__(self, source: Batch, target: Batch) -> Batch:
        if not source.num_qubits == target.num_qubits == (size := self._arguments[2]):
            raise ValueError(f"gates among {size} qubits were given {source.num_qubits}")
        for rows, outer in self._runs:
            loops.rows_loop()(source.address, target.address, rows, len(rows), outer)
        return target


def _in_blocks(
    gates: Sequence[Merged], sites: Sequence[int], size: int
) -> Iterator[tuple[list[Merged], set[int]]]:
    """Runs of gates, each with the sites of its blocks. A gate may overtake those on others."""
    while gates:
        inner, held, run, later = set(range(min(size, _CONTIGUOUS))), set[int](), [], []
        for each in gates:
            own = {sites[qubit] for qubit in each.qubits}
            if held.isdisjoint(own) and (not run or len(inner | own) <= CACHED):
                run.append(each)
                inner |= own
            else:
                later.append(each)
                held |= own
        spare = [site for site in range(size) if site not in inner]
        yield run, inner.union(spare[: max(0, CACHED - len(inner))])
        gates = later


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
        return pass_seconds(sum(each.cycles for each in self._passes), self._size)

    def __call__(self, batch: Batch) -> Batch:
        return self._table(batch, batch)

    @cached_property
    def _passes(self) -> Sequence[Merged]:
        if self._phase is None:
            return self._gates
        left_out = math.prod(each.form.phase for each in self._gates if isinstance(each, Small))
        phase = Small(np.array([[self._phase * left_out]]), ())
        return [phase, *self._gates] if phase.cycles else self._gates

    @cached_property
    def _table(self) -> _Table:
        return _Table(self._passes, self._sites, self._size, adds=False)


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
        return self._table(batch, onto or Batch.zero(batch.num_qubits))

    @cached_property
    def seconds(self) -> float:
        """A forecast for one batch."""
        return pass_seconds(1.6 * sum(each.cycles for each in self._gates) + 3, self._size)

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
    def _gates(self) -> list[Merged]:
        return merged_terms(self.terms)

    @cached_property
    def _table(self) -> _Table:
        return _Table(self._gates, self._sites, self._size, adds=True)
