"""Bringing some fermionic modes together, so that a step can run on their qubits alone.

Swapping two neighbouring modes takes a CZ and a change of names. So moving a neighbourhood's modes
to the front takes a CZ between each of them and every lower mode that it *passes*, and no qubit has
to move. A *holder* qubit adds up the parity of the modes from the highest down, so that each passed
mode needs only one CZ. The same gates put the modes back.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qgibbs.gates.circuits import to_circuit
from qgibbs.gates.counts import Counts
from qgibbs.gates.routine import Call, Routine, gate
from qgibbs.gates.synthesis import controlled_letter
from qgibbs.support.arrays import Indices, Reals

HOLDERS = 2  # of a step in a layer: for the parity of its modes before it, and after it


class Fan(NamedTuple):
    """A CX from each of the qubits to the holder or, if it `is_sign`, a CZ between them."""

    holder: int
    qubits: Sequence[int]
    is_sign: bool = False

    @property
    def call(self) -> Call:
        return _fan(len(self.qubits), self.is_sign)(self.holder, *self.qubits)

    @property
    def circuit(self) -> QuantumCircuit:
        return _circuit(self.call.routine)


class Gathered(NamedTuple):
    """The modes of a step in rising order, and the first of its holders if it has any."""

    modes: Sequence[int]
    holder: int | None


def signs(modes: Sequence[int], states: Indices) -> Reals:
    """What gathering the modes multiplies each of these basis states by."""
    passed = states & ~sum(1 << mode for mode in modes)
    swaps = sum((states >> mode) & np.bitwise_count(passed % (1 << mode)) for mode in modes)
    return 1.0 - 2 * np.asarray(swaps & 1)


def gathering(modes: Sequence[int], holder: int) -> list[Fan]:
    """For one step alone. The holder starts and ends in |0>."""
    return [*_tally(modes, holder, ()), Fan(holder, modes)]


def gathering_counts(modes: Sequence[int]) -> Counts:
    """Of its gates."""
    passed = modes[-1] + 1 - len(modes)
    return Counts(0, {"cx": 2 * len(modes) + passed, "h": 2 * passed})


def side_by_side(steps: Sequence[Gathered]) -> tuple[list[Fan], list[Fan]]:
    """The gates before and after steps that run at once. They are as many as for each step alone.

    The steps' modes are lined up by their highest. Each then passes only the modes that no earlier
    step has taken. Those still owe it a sign if it adds or removes a particle, which is known only
    afterwards. The first holder ends with that bit, which the step's label tells as well.
    """
    before, after, owed, taken = list[Fan](), list[Fan](), list[Fan](), set[int]()
    for modes, holder in sorted(steps, key=lambda each: each.modes[-1]):
        if holder is not None:
            earlier, other = sorted(taken), holder + 1
            before += _tally(modes, holder, taken)
            after += _tally(modes, other, taken)
            owed += [Fan(each, earlier, is_sign=True) for each in (holder, other) if earlier]
            owed += [Fan(each, modes) for each in (holder, other)]
        # Neighbouring modes whose parity stays are passed like any others.
        if holder is not None or modes[0] == 0:
            taken.update(modes)
    return before, after + owed


def _tally(modes: Sequence[int], holder: int, skipped: Collection[int]) -> Iterator[Fan]:
    """It leaves the parity of all the modes on the holder."""
    run = list[int]()
    for mode, below in zip(modes[::-1], [*modes[-2::-1], -1], strict=True):
        run.append(mode)
        if passed := [each for each in range(mode - 1, below, -1) if each not in skipped]:
            yield from (Fan(holder, run), Fan(holder, passed, is_sign=True))
            run = []
    if run:
        yield Fan(holder, run)


_circuit = cache(to_circuit)


@cache
def _fan(count: int, is_sign: bool) -> Routine:
    qubits = range(1, count + 1)
    body = (controlled_letter("Z", 0, x) if is_sign else [gate("cx", x, 0)] for x in qubits)
    return Routine(count + 1, [x for gates in body for x in gates], component="gathering")
