"""Actions under a register of times.

The register's qubits form *digits*, from the lowest on. Each digit is a list of evolutions, one for
each of its values, and the evolution for a time is the product of those of its digits.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from qgibbs.sampler.twirled import Twirled
from qgibbs.simulation.vectors.actions import Action, Branches, chosen
from qgibbs.simulation.vectors.algebra import added, adjoint, product, stacked
from qgibbs.simulation.vectors.batch import Batch, summed
from qgibbs.simulation.vectors.machine import LANES
from qgibbs.support.arrays import Indices, Matrix

Digits = Sequence[Sequence[Action]]
Times = TypeVar("Times", int, Indices)  # one, or one for each lane


def reweighed(operand: Action, digits: Digits, coefficients: Matrix) -> Action:
    """Σⱼ cⱼ·Uⱼ†AUⱼ. Times that agree in their high digits share those evolutions."""
    if not digits:
        return added((coefficients[0], operand))
    *lower, highest = digits
    parts = (reweighed(operand, lower, x) for x in np.split(coefficients, len(highest)))
    return added(*((1, product(adjoint(u), x, u)) for u, x in zip(highest, parts, strict=True)))


def timed(operand: Action, digits: Digits, amplitudes: Matrix, stride: int, order: int) -> Action:
    """Σⱼ aⱼ|j> ⊗ Uⱼ†AUⱼ, where j counts in strides of the label.

    If the `order` is −1, the first evolution is that for the complement of j.
    """
    if not digits:
        return added((amplitudes[0], operand))
    *lower, highest = digits
    parts = (timed(operand, lower, x, stride, order) for x in np.split(amplitudes, len(highest)))
    triples = zip(highest, parts, highest[::order], strict=True)
    wider = stride * len(amplitudes) // len(highest)
    return stacked((product(adjoint(u), x, first) for u, x, first in triples), wider)


class Twirling(Action):
    """An action at a random time, as in `Twirled`. A draw takes each lane to its own time first.

    Its digits are bits, and the evolution for the complement of a time is the inverse.
    """

    def __init__(self, node: Twirled, operand: Action, digits: Digits) -> None:
        self._node, self._operand, self._digits = node, operand, digits
        self._nodes, self.num_qubits = len(node.probabilities), operand.num_qubits
        self.labels = [
            time + self._nodes * x for x in operand.labels for time in range(self._nodes)
        ]
        self._evolving = sum(each.seconds + self._summing(1) for each, _ in digits)
        count = len(operand.labels) + 1
        self.seconds = self._nodes * (
            operand.seconds + count * self._evolving + self._summing(count)
        )
        self.num_bytes = self._holding(len(self.labels) + 3) + operand.num_bytes

    def forward(self, batch: Batch) -> Branches:
        found = {}
        for first, probability in enumerate(self._node.probabilities):
            before = self._evolved(summed([probability**0.5], [batch]), first)
            for label, each in self._operand.forward(before).items():
                time = self._recorded(first, label)
                found[time + self._nodes * label] = self._evolved(each, ~time)
        return found

    def backward(self, branches: Mapping[int, Batch]) -> Batch:
        by_first: dict[int, Branches] = {}
        for both, each in branches.items():
            label, time = divmod(both, self._nodes)
            own = by_first.setdefault(self._recorded(time, label), {})
            own[label] = self._evolved(each, time)
        parts = [self._evolved(self._operand.backward(x), ~first) for first, x in by_first.items()]
        return summed(np.sqrt(self._node.probabilities[list(by_first)]), parts)

    def draw(self, batch: Batch, random: np.random.Generator) -> Branches:
        """Its labels leave out the time."""
        first = chosen(np.repeat(self._node.probabilities[:, None], LANES, axis=1), random)
        return {
            self._nodes * label: self._evolved(each, ~self._recorded(first, label))
            for label, each in self._operand.draw(self._evolved(batch, first), random).items()
        }

    @property
    def draw_seconds(self) -> float:
        return self._operand.draw_seconds + 2 * (1 + self._drawn) * self._evolving

    @property
    def draw_bytes(self) -> int:
        return self._operand.draw_bytes + self._holding(3 + self._drawn)

    @property
    def _drawn(self) -> int:
        """The number of branches in a draw."""
        operand = self._operand
        return operand._drawn if isinstance(operand, Twirling) else len(operand.labels)

    def _recorded(self, first: Times, label: int) -> Times:
        """The time in the register, which this label of the operand may have complemented."""
        inputs, outputs, _ = self._node.operand.registers
        flips = (label >> (outputs - inputs - self._node.branches)).bit_count() + self._node.negated
        return self._nodes - 1 - first if flips % 2 else first

    def _evolved(self, batch: Batch, times: Times) -> Batch:
        for bit, evolutions in enumerate(self._digits):
            values = np.atleast_1d(times >> bit & 1)
            parts = [evolutions[each](batch) for each in np.unique(values)]
            batch = summed([1 - values, values], parts, parts[0]) if parts[1:] else parts[0]
        return batch
