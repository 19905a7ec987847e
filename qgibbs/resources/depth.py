"""The depth of steps and chains, as `QuantumCircuit.depth` has it: every gate and reset counts."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qgibbs.gates.circuits import numbered
from qgibbs.gates.gathering import Fan, gathering
from qgibbs.recipes.chain import Chain, ChainStage
from qgibbs.resources.paths import OVERHEAD, Paths, product
from qgibbs.sampler.step import Step
from qgibbs.support.arrays import Reals

_EFFORT = 10**8  # additions for following the sweeps, after which the rest of them is bounded
_LARGEST_EXACT = 2**53  # in floating point


class Depth(NamedTuple):
    """`basis` is ``"exact"``, ``"bound"`` from above, or for a random schedule ``"estimate"``."""

    depth: int
    basis: str


class _Batch(NamedTuple):
    """One local step with its resets, at each of its places (a row of qubits) in a layer.

    Attributes:
        paths: A matrix, or a single entry that bounds all paths.
    """

    paths: Reals
    places: np.ndarray
    sites: int

    @property
    def effort(self) -> int:
        return self.places.size * len(self.paths) + 8 * OVERHEAD

    def advance(self, levels: Reals) -> None:
        levels[self.places] = product(levels[self.places], self.paths.T)
        levels[self.places[:, self.sites :]] += 1


class _Fans(NamedTuple):
    """The gates that gather a layer's modes or put them back, and the resets that follow."""

    fans: Sequence[Fan]
    resets: Sequence[int] = ()

    @property
    def effort(self) -> int:
        return sum(len(fan.qubits) + 8 * OVERHEAD for fan in self.fans)

    def advance(self, levels: Reals) -> None:
        """The holder meets the qubits in turn. A CZ has an H on its qubit before and after."""
        for holder, qubits, is_sign in self.fans:
            turns = np.arange(len(qubits))
            ready = np.maximum(levels[holder], levels[list(qubits)] + is_sign - turns)
            done = np.maximum.accumulate(ready) + turns + 1
            levels[list(qubits)], levels[holder] = done + is_sign, done[-1]
        levels[list(self.resets)] += 1


class Depths:
    def __init__(self, chain: Chain) -> None:
        self._chain, reader = chain, Paths()
        self._paths: dict[Step, Reals] = {}
        self.steps: dict[Step, Depth] = {}
        for step in sorted(chain.every_step, key=lambda each: -each.counts().cx):
            routine = step.encoding._routine()
            paths = reader.matrix(routine)
            if paths is not None and paths.max() < _LARGEST_EXACT:
                self.steps[step], self._paths[step] = Depth(int(paths.max()), "exact"), paths
            else:
                self.steps[step] = Depth(reader.bound(routine), "bound")
                self._paths[step] = np.array([[float(reader.bound(routine))]])

    def alone(self, step: Step) -> Depth:
        """Of one step of the system, without its resets."""
        if not step.is_gathered:
            return self.steps[step.local]
        holder = self._chain.start.num_qubits
        levels = np.zeros(holder + 1)
        _Fans(gathering(step.sites, holder)).advance(levels)
        return Depth(self.steps[step.local].depth + 2 * int(levels.max()), "bound")

    def sweep(self) -> Depth:
        """Of one sweep with its resets."""
        return self._after(QuantumCircuit(), [ChainStage(self._chain, 1)])

    def chain(self, sweeps: int) -> Depth:
        return self._after(self._chain.start_circuit, self._chain.stages(sweeps))

    def _after(self, start: QuantumCircuit, stages: Sequence[ChainStage]) -> Depth:
        levels = np.zeros(self._chain.qubits)
        for _, qubits in numbered(start):
            levels[list(qubits)] = levels[list(qubits)].max() + 1
        depth, is_exact = int(levels.max()), True
        stages = [stage for stage in stages if stage.sweeps]
        for chain, sweeps in stages:
            if depth > levels.max():  # sweeps were skipped, so only the deepest qubit is known
                levels[:], is_exact = depth, False
            depth, was_exact = _follow(self._batches(chain), levels, sweeps, chain is self._chain)
            is_exact &= was_exact and all(self.steps[x].basis == "exact" for x in chain.distinct)
        if stages and self._chain.schedule == "random":
            return Depth(depth, "estimate")
        return Depth(depth, "exact" if is_exact else "bound")

    def _batches(self, chain: Chain) -> list[_Batch | _Fans]:
        batches = list[_Batch | _Fans]()
        for layer in chain.layers:
            places, (before, after) = defaultdict(list), chain.gatherings(layer)
            batches += [_Fans(before)] if before else []
            for step in layer:
                places[step.local].append([*step.sites, *chain.own_ancillas(step)])
            batches += [
                _Batch(self._paths[step], np.array(rows), len(step.sites))
                for step, rows in places.items()
            ]
            batches += [_Fans(after, chain.holders(layer))] if after else []
        return batches


def _follow(
    batches: list[_Batch | _Fans], levels: Reals, sweeps: int, is_last: bool
) -> tuple[int, bool]:
    """Sweep until the effort is spent or, in the last stage, the circuit's front repeats."""
    effort = sum(each.effort for each in batches)
    depths: list[int] = []
    seen: dict[bytes, int] = {}
    while True:
        before = levels.copy()
        for batch in batches:
            batch.advance(levels)
        depth, left = int(levels.max()), sweeps - len(depths) - 1
        if depth >= _LARGEST_EXACT:
            return depth * sweeps, False
        if not left:
            return depth, True
        if is_last and (moved := levels > before).any() and levels[moved].max() == depth:
            shape = np.where(moved, levels - depth, 1).tobytes()
            if (first := seen.setdefault(shape, len(depths))) < len(depths):
                periods, rest = divmod(left, len(depths) - first)
                return depths[first + rest] + (periods + 1) * (depth - depths[first]), True
        depths.append(depth)
        if len(depths) > 2 and len(depths) * effort > _EFFORT:
            # No later sweep moves any qubit further than the most that this one did.
            return depth + left * int((levels - before).max()), False
