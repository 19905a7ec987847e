"""Gates and Pauli strings as the rows that the loops read, in an order that suits the caches."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from qgibbs.simulation.vectors import loops
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.kinds import Merged
from qgibbs.simulation.vectors.machine import IMAGINARY, LINE, REAL, address_of

_BLOCKS = 16, 12, 9  # qubits of the blocks that fit in a processor's third, second and first cache
_CONTIGUOUS = 63 * LINE  # the mask of qubits in every block; whole pages spread evenly in a cache
_AT_ONCE = 4  # basis states whose sums fit in the processor's registers
_MOST_DIAGONAL = 4  # terms of a sum; for more it pays to store their diagonal

Item = TypeVar("Item")


class GateTable:
    """Gates on some sites of a system, as rows for the loops, in blocks for each cache."""

    def __init__(self, gates: Sequence[Merged], sites: Sequence[int], size: int) -> None:
        self._arguments = gates, sites, size
        self._masks = {qubit: LINE << site for qubit, site in enumerate(sites)}
        self._kept: list[np.ndarray] = []  # all that the rows point to
        supports = [(each, sum(self._masks[qubit] for qubit in each.qubits)) for each in gates]
        rows = self._rows(supports, (LINE << size) - LINE, _BLOCKS)
        self._row = np.array(self._in_turn(rows, 0), np.int64).tobytes()

    def __reduce__(self) -> tuple[object, ...]:
        """A copy has other addresses."""
        return GateTable, self._arguments

    def __call__(self, batch: Batch) -> Batch:
        gates, _, size = self._arguments
        if gates:
            loops.rows_loop()(batch.address_for(size), self._row)
        return batch

    def _rows(
        self, gates: Sequence[tuple[Merged, int]], mask: int, blocks: Sequence[int]
    ) -> list[list[int]]:
        """For the amplitudes within the mask, which are cut into blocks of these sizes in turn."""
        smaller = [each for each in blocks if each < mask.bit_count()]
        if smaller and len(gates) > 1:
            return [
                self._in_turn(self._rows(run, inner, smaller[1:]), mask - inner)
                for run, inner in _in_blocks(gates, mask, smaller[0], in_order=True)
            ]
        return [
            [address_of(loop), self._address(numbers, np.complex64), mask - own, *masks]
            for loop, numbers, own, masks in (each.row(self._masks) for each, _ in gates)
        ]

    def _in_turn(self, rows: list[list[int]], others: int) -> list[int]:
        length = 8 * loops.ROW * len(rows)
        return [address_of(loops.rows_loop()), self._address(rows, np.int64), others, length, 0, 0]

    def _address(self, numbers: ArrayLike, kind: type) -> int:
        self._kept.append(np.array(numbers, kind, order="C"))
        return self._kept[-1].ctypes.data


class TermTable:
    """A sum of terms c·ZᶻXˣ, each given as (c, x, z) with a bit for each of so many qubits."""

    def __init__(self, terms: Iterable[tuple[complex, int, int]], size: int) -> None:
        self._size, self._at_once = size, min(_AT_ONCE, 2**size)
        self._by_flips = defaultdict[int, list[tuple[complex, int]]](list)
        self._parts = 0
        for weight, x, z in [each for each in terms if each[0]] or [(0j, 0, 0)]:
            self._by_flips[x].append((weight, z))
            self._parts |= IMAGINARY * bool(weight.imag) + REAL * bool(weight.real or not weight)
        self._has_diagonal = len(self._by_flips.get(0, [])) > _MOST_DIAGONAL
        self._flips = sorted(x for x in self._by_flips if x or not self._has_diagonal)

    @property
    def cycles(self) -> float:
        """About those of the processor for each basis state, besides those of a copy."""
        rows = sum((len(self._by_flips[x]) + 1) // 2 for x in self._flips) + self._has_diagonal
        return rows * (1.6 + 0.5 * self._parts.bit_count())

    def __call__(self, batch: Batch, onto: Batch | None) -> Batch:
        return self._applied(self._runs, self._diagonal, batch, onto)

    def _applied(
        self, runs: list[tuple[bytes, int]], diagonal: bytes, batch: Batch, onto: Batch | None
    ) -> Batch:
        total = onto or Batch(self._size)
        addresses = batch.address_for(self._size), total.address_for(self._size)
        for rows, inner in runs:
            loop = loops.terms_loop(self._at_once, self._parts, bool(diagonal), bool(onto))
            outer, firsts = batch.num_bytes - LINE - inner, inner - LINE * (self._at_once - 1)
            loop(*addresses, diagonal, rows, len(rows), outer, firsts)
            diagonal, onto = b"", total
        return total

    @cached_property
    def _runs(self) -> list[tuple[bytes, int]]:
        """Rows, with the mask of their blocks. The loop needs at least one."""
        rows = [(self._rows(x, self._by_flips[x]), LINE * x) for x in self._flips]
        rows, mask = rows or [(self._rows(0, [(0j, 0)]), 0)], (LINE << self._size) - LINE
        runs = _in_blocks(rows, mask, _BLOCKS[0], in_order=False)
        return [(b"".join(each for each, _ in run), inner) for run, inner in runs]

    @cached_property
    def _diagonal(self) -> bytes:
        """Its entries, which are what the diagonal terms make of a vector of ones."""
        if not self._has_diagonal:
            return b""
        ones = Batch.of(np.ones((2**self._size, 1)))
        run = self._rows(0, self._by_flips[0]), ones.num_bytes - LINE
        return self._applied([run], b"", ones, None).parts[:, :, 0].tobytes()

    def _rows(self, x: int, terms: Sequence[tuple[complex, int]]) -> bytes:
        rows: list[np.ndarray] = []
        for pair in zip_longest(terms[::2], terms[1::2], fillvalue=(0j, 0)):
            first, second = (
                np.array([c * (-1) ** (z & state).bit_count() for state in range(self._at_once)])
                for c, z in pair
            )
            signed = first + second, second - first, first - second, -first - second
            masks = [LINE * x, *(LINE * z for _, z in pair)]
            rows += np.array(masks, np.int64), np.array(signed, np.complex64)
        return b"".join(each.tobytes() for each in rows)


def _in_blocks(
    items: Sequence[tuple[Item, int]], mask: int, size: int, *, in_order: bool
) -> Iterator[tuple[list[tuple[Item, int]], int]]:
    """Runs of gates or terms that keep to `size` of the mask's qubits, with the mask of those.

    A *block* is the amplitudes that differ only in those qubits, and stays in a cache during the
    run. Each item comes with its mask. If `in_order`, it may overtake only those on other qubits.
    """
    while items:
        inner, held = mask & _CONTIGUOUS, 0
        run, later = list[tuple[Item, int]](), []
        for item, own in items:
            if not held & own and (not run or (inner | own).bit_count() <= size):
                run.append((item, own))
                inner |= own
            else:
                later.append((item, own))
                held |= own * in_order
        while inner.bit_count() < size and (rest := mask - inner):
            inner |= rest & -rest
        yield run, inner if len(run) > 1 else mask
        items = later
