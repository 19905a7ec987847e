"""Following a chain by trajectories: random state vectors whose mean is its state."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from qgibbs.problem.start import Start
from qgibbs.recipes.chain import Chain
from qgibbs.simulation.follower import Follower
from qgibbs.simulation.vectors.actions import Action
from qgibbs.simulation.vectors.batch import Batch, summed
from qgibbs.simulation.vectors.machine import LANES
from qgibbs.simulation.vectors.starts import drawn_start
from qgibbs.simulation.vectors.steps import action_of
from qgibbs.simulation.vectors.threads import in_threads
from qgibbs.support.arrays import Reals
from qgibbs.support.deadline import check_time
from qgibbs.support.progress import Advance

_TINY = 1e-30  # a squared norm that stands for 0


@dataclass(eq=False)
class Bundle:
    """A batch of trajectories. It has its own random numbers, so threads change no result.

    Attributes:
        batch: Their states, each of norm 1.
        weights: The probability that each has not leaked.
    """

    batch: Batch
    random: np.random.Generator
    weights: Reals = field(default_factory=lambda: np.ones(LANES))

    def take(self, step: Action) -> None:
        """Each becomes Kψ ± iLψ, where the probability of a sign goes with its squared norm.

        On average that is the step, as is keeping either Kψ or Lψ. But it tells less about the
        energy, whose variance over the trajectories is then about a fifth. Any further branches
        are added in the same way.
        """
        check_time()
        branches = [(x.squared_norms(), x) for x in step.draw(self.batch, self.random).values()]
        (kept, total), *others = sorted(branches, key=lambda each: -each[0].sum())
        for size, branch in others:
            kept, crossed = kept + size, -2 * total.overlaps(branch).imag
            signs = np.where(2 * kept * self.random.random(LANES) < kept + crossed, 1, -1)
            factors = np.sqrt(kept / (kept + signs * crossed).clip(_TINY))
            total = summed([factors, 1j * signs * factors], [total, branch], self.batch)
        summed([total.squared_norms().clip(_TINY) ** -0.5], [total], self.batch)
        self.weights = self.weights * kept


def started(start: Start, random: np.random.Generator) -> Bundle:
    return Bundle(drawn_start(start, random), random)


class TrajectoryFollower(Follower):
    """The chain's state is the mean of |ψ><ψ| over the trajectories, with their weights.

    Those of one bundle share the draws of a random schedule, and are then not independent.

    Args:
        stages: The steps of a sweep and the sweeps, for each stage. Those of the last do not count.
        bundles: Where the trajectories start. They are changed in place.
    """

    def __init__(
        self,
        stages: Sequence[tuple[Sequence[Action], int]],
        schedule: str,
        bundles: Sequence[Bundle],
    ) -> None:
        super().__init__([sweeps for _, sweeps in stages[:-1]])
        self._steps, self._schedule, self.bundles = [x for x, _ in stages], schedule, bundles

    @classmethod
    def of(cls, chain: Chain, batches: int, seed: int | None) -> Self:
        """From the chain's own start, with `LANES` trajectories in each batch."""
        size, randoms = chain.start.num_qubits, np.random.default_rng(seed).spawn(batches)
        stages = [([action_of(x, size) for x in own.steps], n) for own, n in chain.stages(0)]
        return cls(stages, chain.schedule, [started(chain.start, each) for each in randoms])

    @property
    def weights(self) -> Reals:
        return np.concatenate([each.weights for each in self.bundles])

    @property
    def leak(self) -> float:
        return max(0.0, 1 - float(self.weights.mean()))

    def read(self, values: Callable[[Batch], Reals]) -> Reals:
        """Of all trajectories along the last axis, from a function that gives each lane's."""
        return np.concatenate([*in_threads(lambda x: values(x.batch), self.bundles)], axis=-1)

    def _sweep(self, stage: int, advance: Advance) -> None:
        steps, lock = self._steps[stage], threading.Lock()

        def swept(bundle: Bundle) -> None:
            is_drawn = self._schedule == "random"
            for index in range(len(steps)):
                bundle.take(steps[int(bundle.random.integers(len(steps))) if is_drawn else index])
                with lock:
                    advance(1 / len(steps) / len(self.bundles))

        list(in_threads(swept, self.bundles))
