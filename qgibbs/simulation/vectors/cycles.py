"""A bath cycle on state vectors. Its bath qubits are the only ancillas that a step must have."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qgibbs.errors import TooLargeError
from qgibbs.gates.routine import Call, Routine
from qgibbs.recipes.bath.cycle import Cycle
from qgibbs.recipes.bath.gates import cycle_layers
from qgibbs.simulation.vectors.actions import Branches
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.gates import WIDEST, Turning, Widened, measured, widened
from qgibbs.simulation.vectors.program import MergedUnitary

_MEASURING_SUMS = 3  # that take as long as bringing a bath qubit in and measuring it


class _Portion(NamedTuple):
    """Gates on the sites and on the `live` bath qubits, after which the `done` one is measured."""

    calls: list[Call]
    live: list[int]
    done: int | None


class Bathing(Widened):
    """A draw holds each bath qubit only from its first gate to its last."""

    def __init__(self, cycle: Cycle, sites: Sequence[int], num_qubits: int) -> None:
        size, _, width = cycle.registers
        self._portions = list[tuple[_Portion, MergedUnitary]]()
        for portion in _portions(cycle_layers(cycle.pattern, cycle.angles), size, width):
            calls, live, _ = portion
            if (wide := num_qubits + len(live)) > WIDEST:
                raise TooLargeError(
                    f"a bath cycle on {size} sites needs more than {WIDEST} qubits at once as a "
                    "state vector; use method=lcu without a warm start, or for a chain the mpdo "
                    "engine, or the mps engine"
                )
            own = [*range(size), *live]
            moved = (x._replace(qubits=tuple(map(own.index, x.qubits))) for x in calls)
            places = [*sites, *range(num_qubits, wide)]
            unitary = MergedUnitary.of(Routine(len(own), [*moved]), places, wide)
            self._portions.append((portion, unitary))
        wide = num_qubits + width - size
        whole = Turning(cycle._routine(), [*sites, *range(num_qubits, wide)], wide)
        super().__init__(whole, num_qubits, width - size)

    def draw(self, batch: Batch, random: np.random.Generator) -> Branches:
        for (_, live, done), unitary in self._portions:
            batch = unitary(widened(batch, self.num_qubits + len(live)))
            if done is not None:
                batch = measured(batch, self.num_qubits + live.index(done), random)
        return {0: batch}

    @property
    def draw_seconds(self) -> float:
        return sum(
            unitary.seconds + self._summing(_MEASURING_SUMS) * 2 ** len(portion.live)
            for portion, unitary in self._portions
        )

    @property
    def draw_bytes(self) -> int:
        return self._holding(2 << max(len(portion.live) for portion, _ in self._portions))


def _portions(layers: list[list[Call]], size: int, width: int) -> Iterator[_Portion]:
    """Each finishes the bath qubit that takes the fewest others with it. The last has the rest."""
    live, waiting = list[int](), list(range(size, width))

    def entering(calls: list[Call]) -> list[int]:
        return sorted({qubit for each in calls for qubit in each.qubits if qubit >= size} - {*live})

    while waiting:
        cones = {each: _cone(layers, each) for each in waiting}
        done = min(waiting, key=lambda each: len(entering(cones[each][0])))
        calls, layers = cones[done]
        live += entering(calls)
        yield _Portion(calls, live.copy(), done)
        live.remove(done)
        waiting.remove(done)
    yield _Portion([each for layer in layers for each in layer], [], None)


def _cone(layers: list[list[Call]], qubit: int) -> tuple[list[Call], list[list[Call]]]:
    """The calls that must run before a qubit is done, and the layers without them."""
    needed, taken, left = {qubit}, list[Call](), list[list[Call]]()
    for layer in reversed(layers):
        own = [each for each in layer if not needed.isdisjoint(each.qubits)]
        left.insert(0, [each for each in layer if needed.isdisjoint(each.qubits)])
        taken[:0] = own
        needed.update(*(each.qubits for each in own))
    return taken, left
