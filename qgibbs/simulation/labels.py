"""Single runs of a chain that keep the labels of its measured steps. `LANES` run side by side."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.stationary import without_leak
from qgibbs.simulation.vectors.actions import Action, chosen
from qgibbs.simulation.vectors.batch import Batch, summed
from qgibbs.simulation.vectors.following import Bundle
from qgibbs.simulation.vectors.machine import LANES
from qgibbs.support.arrays import Indices, Matrix
from qgibbs.support.deadline import check_time
from qgibbs.support.progress import Advance


class Lanes(Protocol):
    """Their states. What a step leaks is left out."""

    def take(self, step: int, *, is_measured: bool) -> Indices | None:
        """The step of this number, and if it is measured its label in each run."""


class MatrixLanes:
    """From the steps' Kraus operators. They start in eigenvectors of a density matrix."""

    def __init__(
        self, steps: Sequence[KrausMap], state: Matrix, random: np.random.Generator
    ) -> None:
        self._steps, self._random = [without_leak(each, len(state)) for each in steps], random
        chances, vectors = np.linalg.eigh(state)
        self._columns = vectors[:, chosen(chances.clip(0)[:, None], random)]
        self._lanes = np.arange(LANES)

    def take(self, step: int, *, is_measured: bool) -> Indices:
        branches = self._steps[step] @ self._columns
        sizes = (branches.real**2 + branches.imag**2).sum(axis=1)
        own = chosen(sizes, self._random), self._lanes
        self._columns = branches[own[0], :, own[1]].T * sizes[own] ** -0.5
        return own[0]


class VectorLanes:
    """From the steps' actions. They start in a batch, which is left as it is."""

    def __init__(self, steps: Sequence[Action], batch: Batch, random: np.random.Generator) -> None:
        self._steps, self._bundle = steps, Bundle(batch.copy(), random)

    def take(self, step: int, *, is_measured: bool) -> Indices | None:
        if not is_measured:
            self._bundle.take(self._steps[step])
            return None
        branches = self._steps[step].forward(self._bundle.batch)
        sizes = np.array([each.squared_norms() for each in branches.values()])
        rows = chosen(sizes, self._bundle.random)
        factors = (np.arange(len(sizes))[:, None] == rows) * sizes.clip(1e-30) ** -0.5
        summed(factors, list(branches.values()), self._bundle.batch)
        return np.array(list(branches))[rows]


def drawn_labels(
    runs: Lanes, are_measured: Sequence[bool], sweeps: int, advance: Advance
) -> Indices:
    """By run, sweep and measured step."""
    labels = np.zeros((sweeps, sum(are_measured), LANES), dtype=np.intp)
    for of_sweep in labels:
        check_time()
        rows = iter(of_sweep)
        for step, is_measured in enumerate(are_measured):
            label = runs.take(step, is_measured=is_measured)
            if is_measured:
                next(rows)[:] = label
        advance(1)
    return labels.transpose(2, 0, 1)
