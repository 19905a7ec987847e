"""Sweeps of a chain whose steps are given by their Kraus operators."""

from collections.abc import Iterator, Sequence

import numpy as np

from qgibbs.arrays import Matrix, dagger

SCHEDULES = ("sweep", "random")


def sweeps(state: Matrix, steps: Sequence[Matrix], schedule: str) -> Iterator[tuple[Matrix, float]]:
    """The state after each sweep, normalised, and the probability that has leaked so far.

    A ``"random"`` sweep applies the mean of the steps as many times as there are steps.
    """
    kept = 1.0
    while True:
        for kraus in steps:
            if schedule == "random":
                state = np.sum([_apply(each, state) for each in steps], axis=0) / len(steps)
            else:
                state = _apply(kraus, state)
        trace = float(state.trace().real)
        state, kept = state / trace, kept * trace
        yield state, max(0.0, 1 - kept)


def _apply(kraus: Matrix, state: Matrix) -> Matrix:
    return (kraus @ state @ dagger(kraus)).sum(axis=0)
