"""Merged gates as tables for the compiled loops: unitaries, and sums of Pauli strings."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from qgibbs.gates.routine import Routine
from qgibbs.hamiltonians.sparse_terms import SparseTerms, TermsLike
from qgibbs.hamiltonians.structure import factors_of
from qgibbs.simulation.vectors import loops
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.kinds import Merged, Small
from qgibbs.simulation.vectors.machine import IMAGINARY, LINE, REAL, address_of
from qgibbs.simulation.vectors.merging import merged_gates
from qgibbs.support.arrays import Reals

_BLOCKS = 16, 12, 9  # qubits of the blocks that fit in a processor's third, second and first cache
_CONTIGUOUS = 63 * LINE  # qubits of every block. Whole pages spread evenly over a cache
_CYCLE_SECONDS = 4e-10
_AT_ONCE = 4  # basis states whose sums fit in the processor's registers
_MOST_DIAGONAL = 4  # terms of a sum; for more it pays to store the diagonal

Item = TypeVar("Item")
_Run = tuple[bytes, int, int]  # rows, and the masks of the outer and the inner qubits


def pass_seconds(cycles: float, num_qubits: int) -> float:
    """A forecast for one batch, of work that takes so many cycles for each basis state."""
    return _CYCLE_SECONDS * cycles * 2**num_qubits


def summing_seconds(count: int, num_qubits: int) -> float:
    """A forecast for `summed` of so many batches."""
    return pass_seconds(3 + 2 * count, num_qubits)


class _Table:
    """Gates on some sites of a system, as rows for the loops, in blocks for each cache."""

    def __init__(self, gates: Sequence[Merged], sites: Sequence[int], size: int) -> None:
        self._arguments = gates, sites, size
        self._masks = {qubit: LINE << site for qubit, site in enumerate(sites)}
        self._kept: list[np.ndarray] = []  # all that the rows point to
        if gates:
            rows = self._rows(gates, (LINE << size) - LINE, _BLOCKS)
            self._row = np.array(self._in_turn(rows, 0), np.int64).tobytes()

    def __reduce__(self) -> tuple[object, ...]:
        """A copy has other addresses."""
        return _Table, self._arguments

    def __call__(self, batch: Batch) -> Batch:
        gates, _, size = self._arguments
        if gates:
            loops.rows_loop()(batch.address_for(size), self._row)
        return batch

    def _rows(self, gates: Sequence[Merged], mask: int, blocks: Sequence[int]) -> list[list[int]]:
        """For the amplitudes within the mask, which are cut into blocks of these sizes in turn."""
        if not blocks or len(gates) == 1:
            return [
                [address_of(loop), self._address(numbers, np.complex64), mask - own, *others]
                for loop, numbers, own, others in (each.row(self._masks) for each in gates)
            ]
        supports = [(each, sum(self._masks[qubit] for qubit in each.qubits)) for each in gates]
        return [
            self._in_turn(self._rows(run, inner, blocks[1:]), mask - inner)
            for run, inner in _in_blocks(supports, mask, blocks[0], in_order=True)
        ]

    def _in_turn(self, rows: list[list[int]], others: int) -> list[int]:
        length = 8 * loops.ROW * len(rows)
        return [address_of(loops.rows_loop()), self._address(rows, np.int64), others, length, 0, 0]

    def _address(self, numbers: ArrayLike, kind: type) -> int:
        self._kept.append(array := np.array(numbers, kind, order="C"))
        return array.ctypes.data


def _in_blocks(
    items: Sequence[tuple[Item, int]], mask: int, size: int, *, in_order: bool
) -> Iterator[tuple[list[Item], int]]:
    """Runs of gates or terms that keep to `size` of the mask's qubits, with the mask of those.

    A *block* is the amplitudes that differ only in those qubits, and stays in a cache during the
    run. Each item comes with its mask. If `in_order`, it may overtake only those on other qubits.
    """
    while items:
        inner, held, run, later = mask & _CONTIGUOUS, 0, list[Item](), []
        for item, own in items:
            if not held & own and (not run or (inner | own).bit_count() <= size):
                run.append(item)
                inner |= own
            else:
                later.append((item, own))
                held |= own * in_order
        while inner.bit_count() < size and (rest := mask - inner):
            inner |= rest & -rest
        yield run, inner if len(run) > 1 else mask
        items = later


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
        return self._table(batch)

    @cached_property
    def _passes(self) -> Sequence[Merged]:
        if self._phase is None:
            return self._gates
        left_out = math.prod(each.form.phase for each in self._gates if isinstance(each, Small))
        phase = Small(np.array([[self._phase * left_out]]), ())
        return [phase, *self._gates] if phase.cycles else self._gates

    @cached_property
    def _table(self) -> _Table:
        return _Table(self._passes, self._sites, self._size)


class MergedSum:
    """A sum of Pauli strings on some sites of a system, which by default are all in order."""

    def __init__(
        self, terms: TermsLike, sites: Sequence[int] | None = None, num_qubits: int | None = None
    ) -> None:
        self.terms = SparseTerms.of(terms)
        self._size = num_qubits or self.terms.num_qubits
        self._sites = range(self._size) if sites is None else sites
        self._length = min(_AT_ONCE, 2**self._size)

    def __call__(self, batch: Batch, onto: Batch | None = None) -> Batch:
        """Applies it, and leaves the batch as it is. It can add its result `onto` another."""
        return self._applied(self._runs, self._diagonal, batch, onto)

    @cached_property
    def seconds(self) -> float:
        """A forecast for one batch."""
        rows = sum((len(own) + 1) // 2 for x, own in self._by_flips.items() if x)
        return pass_seconds(2.5 * rows + 8, self._size)

    def means(self, batch: Batch) -> Reals:
        """<ψ|P|ψ> for each string without its coefficient (rows), and for each lane."""
        return np.array([(x * batch.overlaps(batch, *masks)).real for x, *masks in self._masks])

    def _applied(self, runs: list[_Run], diagonal: bytes, batch: Batch, onto: Batch | None) -> Batch:
        total = onto or Batch(self._size)
        addresses = batch.address_for(self._size), total.address_for(self._size)
        for rows, outer, inner in runs:
            loop = loops.terms_loop(self._length, self._parts, bool(diagonal), bool(onto))
            loop(*addresses, diagonal, rows, len(rows), outer, inner & -LINE * self._length)
            diagonal, onto = b"", total
        return total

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
    def _by_flips(self) -> dict[int, list[tuple[int, complex]]]:
        """For each x, the z and the c of its terms c·ZᶻXˣ."""
        found = defaultdict[int, list[tuple[int, complex]]](list)
        for (phase, x, z), weight in zip(self._masks, self.terms.coeffs, strict=True):
            if weight:
                found[x].append((z, weight * phase.conjugate()))
        return dict(found)

    @cached_property
    def _parts(self) -> int:
        weights = np.array([weight for own in self._by_flips.values() for _, weight in own])
        return (REAL * bool(weights.real.any()) + IMAGINARY * bool(weights.imag.any())) or REAL

    @cached_property
    def _has_diagonal(self) -> bool:
        return len(self._by_flips.get(0, [])) > _MOST_DIAGONAL

    @cached_property
    def _runs(self) -> list[_Run]:
        return self._runs_of([x for x in self._by_flips if x or not self._has_diagonal])

    def _runs_of(self, flips: list[int]) -> list[_Run]:
        rows = [(_rows(x, self._by_flips[x], self._length), LINE * x) for x in sorted(flips)]
        rows, mask = rows or [(_rows(0, [(0, 0)], self._length), 0)], (LINE << self._size) - LINE
        runs = _in_blocks(rows, mask, _BLOCKS[0], in_order=False)
        return [(b"".join(run), mask - inner, inner) for run, inner in runs]

    @cached_property
    def _diagonal(self) -> bytes:
        """Its entries, which are what the diagonal terms make of a vector of ones."""
        if not self._has_diagonal:
            return b""
        ones = Batch.of(np.ones((2**self._size, 1)))
        return self._applied(self._runs_of([0]), b"", ones, None).parts[:, :, 0].tobytes()


def _rows(x: int, terms: Sequence[tuple[int, complex]], run: int) -> bytes:
    """Those of `terms_loop`, for terms c·ZᶻXˣ."""
    rows = []
    for pair in zip_longest(terms[::2], terms[1::2], fillvalue=(0, 0j)):
        first, second = (
            np.array([weight * (-1) ** (z & state).bit_count() for state in range(run)])
            for z, weight in pair
        )
        rows.append(np.array([LINE * x, *(LINE * z for z, _ in pair)], np.int64))
        signed = first + second, second - first, first - second, -first - second
        rows.append(np.array(signed, np.complex64))
    return b"".join(each.tobytes() for each in rows)
