"""The longest paths through a routine, in the algebra where max adds and + multiplies."""

from functools import cache, reduce

import numpy as np

from qgibbs.gates.routine import Call, Gate, Routine
from qgibbs.support.arrays import Reals

OVERHEAD = 2000  # of one NumPy call, in the additions that it could have done instead
_EFFORT = 2 * 10**8  # additions for all the steps of a chain: under half a second
_WIDEST = 160  # a product holds the cube of this many numbers


class Paths:
    """Reads each shared routine once, until the effort for exact readings is spent."""

    def __init__(self) -> None:
        self._matrices: dict[Routine, Reals] = {}
        self.bound = cache(self._bound)
        self._effort_left = _EFFORT

    def matrix(self, routine: Routine) -> Reals | None:
        """The most gates between input j and output i, or −∞. None if it is too costly to find."""
        if routine.width + routine.work > _WIDEST:
            return None
        if (effort := self._effort(routine, set())) > self._effort_left:
            self._effort_left = 0  # or each of a thousand steps would be weighed in vain
            return None
        self._effort_left -= effort
        return self._matrix(routine)

    def _bound(self, routine: Routine) -> int:
        """The depth if each call held all of its qubits from its first gate to its last."""
        levels = [0] * (routine.width + routine.work)
        for each in routine.body:
            if isinstance(each, Gate):
                if len(qubits := each.qubits) == 1:
                    levels[qubits[0]] += 1
                    continue
                depth = 1
            elif depth := each.times and each.times * self.bound(each.routine):
                qubits = routine.places(each)
            else:
                continue
            level = depth + max(map(levels.__getitem__, qubits), default=0)
            for qubit in qubits:
                levels[qubit] = level
        return max(levels, default=0)

    def _effort(self, routine: Routine, seen: set[Routine]) -> int:
        if routine in self._matrices or routine in seen:
            return 0
        if not self._effort_left:
            return 1
        seen.add(routine)
        size, effort = routine.width + routine.work, OVERHEAD * len(routine.body) // 2
        for call in routine.calls:
            inner, products = len(routine.places(call)), 2 * call.times.bit_length() - 2
            effort += inner**2 * (size + inner * products) + OVERHEAD * (5 + 2 * products)
            effort += self._effort(call.routine, seen)
        return effort

    def _matrix(self, routine: Routine) -> Reals:
        if routine in self._matrices:
            return self._matrices[routine]
        size = routine.width + routine.work
        paths = np.where(np.eye(size), 0.0, -np.inf)
        waiting = [0] * size  # one-qubit gates that are still to be added to their rows
        for each in routine.body:
            if isinstance(each, Call):
                if each.times and (qubits := list(routine.places(each))):
                    rows = paths[qubits] + np.array([[waiting[qubit]] for qubit in qubits])
                    once = self._matrix(each.routine)
                    repeated = _power(once.T if each.inverted else once, each.times)
                    paths[qubits] = product(repeated, rows)
                    for qubit in qubits:
                        waiting[qubit] = 0
            elif len(each.qubits) == 1:
                waiting[each.qubits[0]] += 1
            elif each.qubits:
                joined = reduce(np.maximum, (paths[q] + waiting[q] for q in each.qubits))
                for qubit in each.qubits:
                    paths[qubit], waiting[qubit] = joined, 1
        self._matrices[routine] = paths + np.array(waiting)[:, None]
        return self._matrices[routine]


def product(left: Reals, right: Reals) -> Reals:
    return (left.T[:, :, None] + right[:, None, :]).max(axis=0)


def _power(matrix: Reals, times: int) -> Reals:
    if times == 1:
        return matrix
    even = _power(product(matrix, matrix), times // 2)
    return product(matrix, even) if times % 2 else even
