"""A fused step on state vectors, through the very legs that its circuit runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from qgibbs.gates.routine import Routine
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.sampler.fused import Fused
from qgibbs.simulation.vectors.actions import Action, Branches
from qgibbs.simulation.vectors.batch import Batch, summed
from qgibbs.simulation.vectors.merging import merged_gates
from qgibbs.simulation.vectors.program import MergedSum, MergedUnitary, summing_seconds
from qgibbs.support.arrays import Matrix
from qgibbs.support.deadline import check_time


class _Mix(NamedTuple):
    """One operator of a jump, and for each time a row of weights on some vectors."""

    jump: MergedSum
    batches: Sequence[Batch]
    weights: Matrix


class Core(Action):
    """A fused dilation between an `opening` and its inverse, at the middle node of its grid.

    ψ goes out through the legs to each time, meets the jump, and comes back. Each sum of those
    vectors does the same. From the middle, N nodes take about N²/2 + 2N legs in all.
    """

    def __init__(self, fused: Fused, sites: Sequence[int], num_qubits: int) -> None:
        def unitary(*routines: Routine) -> MergedUnitary:
            return MergedUnitary(merged_gates(*routines)[0], None, sites, num_qubits)

        passes, self._sums, self.num_qubits = fused.passes, fused.mixer.sums, num_qubits
        opening, routines = passes.evolutions
        legs, middle = [unitary(each) for each in routines], len(routines) // 2
        self.opening = unitary(opening, *routines[:middle])
        # The legs from the middle to each node, and the nodes on either side from the middle on.
        self._ways = [[x.inverse for x in reversed(legs[node:middle])] for node in range(middle)]
        self._ways += [legs[middle:node] for node in range(middle, passes.nodes)]
        sides = range(middle)[::-1], range(middle + 1, passes.nodes)
        self._middle, self._sides = middle, [each for each in sides if each]
        parts = passes.jump.expansion[0]
        strings = SparseTerms.joined([SparseTerms.of(each) for each in parts])
        rows = (
            passes.expansion.rotated.repeat([len(each) for each in parts], axis=1) * strings.coeffs
        )
        self._jumps = [MergedSum(strings.with_coeffs(row), sites, num_qubits) for row in rows]
        # The label of each L, by the jump's operator and by the row of the sums; then that of K.
        *accepts, self._reject = (2 ** np.arange(fused.mixer.accepts + 1) // 2).tolist()
        self._accepts = np.reshape(accepts, (len(self._jumps), -1)).tolist()
        self.labels = [*accepts, self._reject]
        held = len(self._jumps) * (passes.nodes + len(self._accepts[0])) + 3
        self.seconds, self.num_bytes = self._forecast(), self._holding(held)

    def _forecast(self) -> float:
        count, nodes = len(self._jumps), len(self._ways)
        legs = sum(count * leg.seconds for way in self._ways for leg in way)
        legs += sum(way[-1].seconds for way in self._ways if way)
        sums = count * (nodes + len(self._accepts[0])) * summing_seconds(nodes, self.num_qubits)
        sums += 3 * summing_seconds(1, self.num_qubits)
        return 2 * legs + 2 * nodes * sum(each.seconds for each in self._jumps) + sums

    def forward(self, batch: Batch) -> Branches:
        jumped = self._jumped(batch)
        accepted = {
            label: summed(row, own)
            for labels, own in zip(self._accepts, jumped, strict=True)
            for label, row in zip(labels, self._sums.accept, strict=True)
        }
        mixes = [_Mix(*each, self._sums.reject) for each in zip(self._jumps, jumped, strict=True)]
        return accepted | {self._reject: self._gathered(mixes, batch)}

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        rejected, mixes = branches.get(self._reject), []
        jumped = self._jumped(rejected) if rejected else [[] for _ in self._jumps]
        for jump, labels, own in zip(self._jumps, self._accepts, jumped, strict=True):
            rows: list[Matrix] = list(self._sums.reject[: len(own)])
            for label, row in zip(labels, self._sums.accept, strict=True):
                if label in branches:
                    rows.append(row)
                    own.append(branches[label])
            mixes += [_Mix(jump, own, np.conj(rows).T)] if own else []
        return self._gathered(mixes, rejected)

    def _jumped(self, batch: Batch) -> list[list[Batch]]:
        """A(t)ψ for each operator A of the jump and each time t."""
        found = {self._middle: [jump(batch) for jump in self._jumps]}
        for side in self._sides:
            moved = batch.copy()
            for node in side:
                check_time()
                self._ways[node][-1](moved)
                back = [leg.inverse for leg in reversed(self._ways[node])]
                found[node] = [_through(back, jump(moved)) for jump in self._jumps]
        return [list(each) for each in zip(*map(found.get, sorted(found)), strict=True)]

    def _gathered(self, mixes: Sequence[_Mix], still: Batch | None) -> Batch:
        """s·ψ + Σ A(t)ψₜ, where ψ is `still` and each mix gives the ψₜ of its operator."""
        weights, parts = ([self._sums.still], [still]) if still else ([], [])
        for side in self._sides:
            total = None
            for node in reversed(side):
                total = self._ways[node][-1].inverse(self._added(mixes, node, total))
            weights, parts = [*weights, 1], [*parts, cast(Batch, total)]
        return self._added(mixes, self._middle, summed(weights, parts) if parts else None)

    def _added(self, mixes: Sequence[_Mix], node: int, total: Batch | None) -> Batch:
        """The node's terms of that sum, at its own time, and any total of those beyond it."""
        check_time()
        for jump, batches, weights in mixes:
            total = jump(_through(self._ways[node], summed(weights[node], batches)), total)
        return total or Batch.zero(self.num_qubits)


def _through(legs: Sequence[MergedUnitary], batch: Batch) -> Batch:
    for leg in legs:
        leg(batch)
    return batch
