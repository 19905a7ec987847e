"""Merged gates as tables for the compiled loops: unitaries, and sums of Pauli strings."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from qiskit.quantum_info import Pauli

from qgibbs.gates.routine import Routine
from qgibbs.hamiltonians.sparse_terms import SparseTerms, TermsLike
from qgibbs.hamiltonians.structure import factors_of
from qgibbs.simulation.vectors import loops
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.machine import LINE, address_of
from qgibbs.simulation.vectors.merging import Merged, Small, Wide, merged_gates
from qgibbs.support.arrays import Reals

CACHED = 12  # qubits of a batch that fits in the second-level cache of a core
_CONTIGUOUS = 2  # lowest qubits that every block has, so that memory is read in runs
_CYCLE_SECONDS = 4e-10

_buffers = threading.local()


def pass_seconds(cycles: float, num_qubits: int) -> float:
    """A forecast for one batch, of work that takes so many cycles for each basis state."""
    return _CYCLE_SECONDS * cycles * 2**num_qubits


class _Table:
    """The rows of some gates. `bits` gives the place of each of their qubits among so many."""

    def __init__(
        self, gates: Sequence[Merged], bits: Mapping[int, int], size: int, *, adds: bool = False
    ) -> None:
        self._numbers = np.zeros((len(gates), 16), dtype=np.complex64)
        self._rows = np.zeros((len(gates), loops.ROW), dtype=np.int64)
        everything, address = (LINE << size) - LINE, self._numbers.ctypes.data
        for index, each in enumerate(gates):
            masks = [LINE << bits[qubit] for qubit in each.qubits]
            if isinstance(each, Small):
                loop, others = loops.matrix_loop(each.pattern, adds), everything - sum(masks)
                numbers, own = each.numbers.ravel(), [*masks, 0, 0][:2]
            else:
                letters = list(zip(each.letters, masks, strict=True))
                own = [sum(mask for x, mask in letters if x in kind) for kind in ("XY", "YZ")]
                loop, others = loops.string_loop(adds), everything - (own[0] & -own[0])
                numbers = np.array([each.a, each.b * 1j ** each.letters.count("Y")])
            self._numbers[index, : len(numbers)] = numbers
            self._rows[index] = address_of(loop), others, *own, address + 128 * index
        self.arguments = self._rows.ctypes.data, self._rows.nbytes


class MergedUnitary:
    """A unitary on some sites of a system. Calling it changes a batch in place, and returns it."""

    def __init__(
        self, gates: Sequence[Merged], phase: complex, sites: Sequence[int], num_qubits: int
    ) -> None:
        self._gates, self._phase, self._sites, self._size = gates, phase, sites, num_qubits

    @classmethod
    def of(cls, routine: Routine, sites: Sequence[int], num_qubits: int) -> MergedUnitary:
        return cls(*merged_gates(routine), sites, num_qubits)

    @cached_property
    def inverse(self) -> MergedUnitary:
        gates = [each.adjoint() for each in reversed(self._gates)]
        return MergedUnitary(gates, self._phase.conjugate(), self._sites, self._size)

    @cached_property
    def seconds(self) -> float:
        """A forecast for one batch."""
        cycles = sum(each.cycles for each in self._gates) + 3
        return pass_seconds(cycles * (1 if self._size <= CACHED else 1.5), self._size)

    def __call__(self, batch: Batch) -> Batch:
        rows, everything = loops.rows_loop(), batch.num_bytes - LINE
        for table, inner in self._tables:
            if inner == everything:
                rows(batch.address, batch.address, *table.arguments)
            else:
                places = everything - inner, inner, _buffer().address, address_of(rows)
                loops.blocks_loop()(batch.address, *table.arguments, *places)
        return batch

    @cached_property
    def _tables(self) -> list[tuple[_Table, int]]:
        """Each with the mask of the qubits of its blocks."""
        phase = self._phase * np.prod([x.phase for x in self._gates if isinstance(x, Small)])
        gates = [x for x in (Small(np.array([[phase]]), ()), *self._gates) if x.cycles]
        found = []
        for own, inner in self._in_blocks(gates):
            bits = {q: inner.index(site) for q, site in enumerate(self._sites) if site in inner}
            found.append((_Table(own, bits, len(inner)), sum(LINE << site for site in inner)))
        return found

    def _in_blocks(self, gates: list[Merged]) -> Iterator[tuple[list[Merged], list[int]]]:
        """Runs of gates that keep to `CACHED` qubits. A gate may overtake those on other qubits."""
        while gates:
            inner, held, own, later = set(range(_CONTIGUOUS)), set[int](), [], []
            for each in gates:
                sites = {self._sites[qubit] for qubit in each.qubits}
                if held.isdisjoint(sites) and len(inner | sites) <= CACHED:
                    own.append(each)
                    inner |= sites
                else:
                    later.append(each)
                    held |= sites
            if self._size <= CACHED:
                own, later = gates, []
            elif not own:  # the first is wider than a block
                own, later = gates[:1], gates[1:]
            if len(own) < 3 or (not later and self._size <= CACHED):  # too few to repay the copying
                inner = set(range(self._size))
            spare = [site for site in range(self._size) if site not in inner]
            yield own, sorted([*inner, *spare[: max(0, CACHED - len(inner))]])
            gates = later


def _buffer() -> Batch:
    """One for each thread."""
    if not hasattr(_buffers, "batch"):
        _buffers.batch = Batch(CACHED)
    return _buffers.batch


class MergedSum:
    """A sum of Pauli strings on some sites of a system, which by default are all in order."""

    def __init__(
        self, terms: TermsLike, sites: Sequence[int] | None = None, num_qubits: int | None = None
    ) -> None:
        self.terms = SparseTerms.of(terms)
        self._size = num_qubits or self.terms.num_qubits
        self._sites = range(self._size) if sites is None else sites

    def __call__(self, batch: Batch) -> Batch:
        """Applies it, and leaves the batch as it is."""
        total = Batch(batch.num_qubits)
        total.parts[:] = 0
        if self._gates:
            loops.rows_loop()(batch.address, total.address, *self._table.arguments)
        return total

    @cached_property
    def seconds(self) -> float:
        """A forecast for one batch."""
        cycles = 2 * sum(each.cycles for each in self._gates) + 3
        return pass_seconds(cycles * (1 if self._size <= CACHED else 2), self._size)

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
        """The terms on the same one or two qubits are added at once."""
        small, wide = defaultdict[tuple[int, ...], list[np.ndarray]](list), list[Merged]()
        for factors, weight in zip(factors_of(self.terms), self.terms.coeffs, strict=True):
            letters, qubits = "".join(factors.values()), tuple(factors)
            if len(qubits) > 2:
                wide.append(Wide(0.0, weight, letters, qubits))
            else:
                small[qubits].append(weight * _string(letters))
        gates = (Small(np.sum(each, axis=0), qubits, True) for qubits, each in small.items())
        return [*(each for each in gates if each.cycles), *wide]

    @cached_property
    def _table(self) -> _Table:
        return _Table(self._gates, dict(enumerate(self._sites)), self._size, adds=True)


def _string(letters: str) -> np.ndarray:
    return Pauli(letters[::-1]).to_matrix() if letters else np.ones((1, 1), dtype=complex)
