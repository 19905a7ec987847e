"""Sweeps of a chain whose steps are given by their Kraus operators."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add

import numpy as np

from qgibbs.arrays import Matrix, dagger, sites_first

SCHEDULES = ("sweep", "random")


@dataclass(frozen=True, eq=False)
class Channel:
    """Kraus operators, along the first axis, on some sites in rising order."""

    kraus: Matrix
    sites: tuple[int, ...]

    def __call__(self, state: Matrix) -> Matrix:
        count, size, _ = self.kraus.shape
        if size == len(state):
            return (self.kraus @ state @ dagger(self.kraus)).sum(axis=0)
        states = sites_first(self.sites, len(state).bit_length() - 1)
        entries = np.ix_(states.ravel(), states.T.ravel())
        before = state[entries].reshape(size, -1, size)  # row on the sites, the rest, column
        if count > size:
            after = np.tensordot(self._superoperator, before, ((2, 3), (0, 2))).swapaxes(1, 2)
        else:
            rows = before.reshape(size, -1)
            after = reduce(add, ((k @ rows).reshape(-1, size) @ dagger(k) for k in self.kraus))
        result = np.empty(state.shape, dtype=complex)
        result[entries] = after.reshape(state.shape)
        return result

    @cached_property
    def _superoperator(self) -> Matrix:
        return np.tensordot(self.kraus, self.kraus.conj(), (0, 0)).swapaxes(1, 2).copy()


def sweeps(
    state: Matrix, steps: Sequence[Channel], schedule: str
) -> Iterator[tuple[Matrix, float]]:
    """The state after each sweep, normalised, and the probability that has leaked so far.

    A ``"random"`` sweep applies the mean of the steps as many times as there are steps.
    """
    kept = 1.0
    while True:
        for step in steps:
            if schedule == "random":
                state = np.sum([each(state) for each in steps], axis=0) / len(steps)
            else:
                state = step(state)
        trace = float(state.trace().real)
        state, kept = state / trace, kept * trace
        yield state, max(0.0, 1 - kept)
