"""A fused step on state vectors, through the very legs that its circuit runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.sampler.fused import Fused
from qgibbs.simulation.vectors.actions import Action, Branches
from qgibbs.simulation.vectors.batch import Batch, summed
from qgibbs.simulation.vectors.machine import LINE
from qgibbs.simulation.vectors.program import MergedSum, MergedUnitary, pass_seconds
from qgibbs.support.arrays import Matrix
from qgibbs.support.deadline import check_time

_SUM_CYCLES = 3.0  # for each batch in a sum


class Core(Action):
    """A fused dilation between its opening and its closing, where time starts at the first node.

    One vector for each time goes through the later legs, they are mixed, and all come back.
    """

    def __init__(self, fused: Fused, sites: Sequence[int], num_qubits: int) -> None:
        passes, self._sums, self._size = fused.passes, fused.mixer.sums, num_qubits
        opening, legs = passes.evolutions
        self.opening = MergedUnitary.of(opening, sites, num_qubits)
        self._legs = [MergedUnitary.of(each, sites, num_qubits) for each in legs]
        strings = SparseTerms.of(passes.jump.expansion[0])
        rows = passes.expansion.rotated
        self._jumps = [MergedSum(strings.with_coeffs(row), sites, num_qubits) for row in rows]
        # The label of each L, by the jump's operator and by the row of the sums; then that of K.
        *accepts, self._reject = (2 ** np.arange(fused.mixer.accepts + 1) // 2).tolist()
        self._accepts = np.reshape(accepts, (len(self._jumps), -1)).tolist()

    @cached_property
    def seconds(self) -> float:
        count, nodes = len(self._jumps), len(self._legs) + 1
        legs = sum(
            leg.seconds * (2 + 2 * count * node + count * len(self._accepts[0]))
            for node, leg in enumerate(self._legs, start=1)
        )
        jumps = 2 * nodes * sum(each.seconds for each in self._jumps)
        return legs + jumps + pass_seconds(_SUM_CYCLES * count * (nodes + 3) * nodes, self._size)

    @property
    def num_bytes(self) -> int:
        count, nodes = len(self._jumps), len(self._legs) + 1
        return (count * (2 * nodes + len(self._accepts[0]) + 1) + 1) * (LINE << self._size)

    def forward(self, batch: Batch) -> Branches:
        last, jumped = self._there(batch)
        accepted = {
            label: self._back(summed(row, own), [])
            for labels, own in zip(self._accepts, jumped, strict=True)
            for label, row in zip(labels, self._sums.accept, strict=True)
        }
        mixed = [[summed(row, own) for row in self._sums.reject] for own in jumped]
        summed([self._sums.still], [last], last)
        return accepted | {self._reject: self._back(last, mixed)}

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        last, jumped = None, [list[Batch]() for _ in self._jumps]
        if self._reject in branches:
            last, jumped = self._there(branches[self._reject])
            summed([self._sums.still], [last], last)
        mixed = []
        for labels, own in zip(self._accepts, jumped, strict=True):
            rows: list[Matrix] = list(self._sums.reject[: len(own)])
            for label, row in zip(labels, self._sums.accept, strict=True):
                if label in branches:
                    rows.append(row)
                    own.append(self._to_the_end(branches[label]))
            mixed.append([summed(each, own) for each in np.conj(rows).T] if own else [])
        return self._back(last, mixed)

    def _there(self, batch: Batch) -> tuple[Batch, list[list[Batch]]]:
        """At the last time: ψ, and A(t)ψ for each operator A of the jump and each time t."""
        jumped, batch = [[jump(batch)] for jump in self._jumps], batch.copy()
        for leg in self._legs:
            check_time()
            leg(batch)
            for jump, own in zip(self._jumps, jumped, strict=True):
                own[:] = *map(leg, own), jump(batch)
        return batch, jumped

    def _to_the_end(self, batch: Batch) -> Batch:
        batch = batch.copy()
        for leg in self._legs:
            leg(batch)
        return batch

    def _back(self, total: Batch | None, mixed: list[list[Batch]]) -> Batch:
        """`total` + Σ A(t)ψₜ, from vectors at the last time as `_there` gives. It uses them up."""
        waiting = [(jump, own) for jump, own in zip(self._jumps, mixed, strict=False) if own]
        for leg in [*reversed(self._legs), None]:
            parts = [*filter(None, [total]), *(jump(own.pop()) for jump, own in waiting)]
            total = summed([1] * len(parts), parts, parts[0]) if len(parts) > 1 else parts[0]
            if leg:
                for each in [total, *(x for _, own in waiting for x in own)]:
                    leg.inverse(each)
        assert total is not None
        return total
