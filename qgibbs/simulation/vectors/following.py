"""Following a chain by trajectories: state vectors that each take one branch of every step."""

from __future__ import annotations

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
from qgibbs.simulation.vectors.steps import action_of
from qgibbs.simulation.vectors.threads import in_threads
from qgibbs.support.arrays import Reals
from qgibbs.support.deadline import check_time
from qgibbs.support.progress import Advance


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
        """Each keeps one branch of the step, with the probability that the gates give it."""
        check_time()
        branches = list(step.forward(self.batch).values())
        sizes = np.array([each.squared_norms() for each in branches])
        totals = sizes.cumsum(axis=0)
        chosen = (totals < self.random.random(LANES) * totals[-1]).sum(axis=0)
        factors = (np.arange(len(sizes))[:, None] == chosen) / np.sqrt(sizes.clip(1e-300))
        used = np.unique(chosen)
        summed(factors[used], [branches[each] for each in used], self.batch)
        self.weights = self.weights * totals[-1]


def started(start: Start, random: np.random.Generator) -> Bundle:
    if start.is_mixed:
        return Bundle(Batch.random(start.num_qubits, random), random)
    from qiskit.quantum_info import Statevector

    return Bundle(Batch.of(Statevector(start.given).data[:, None]), random)


class TrajectoryFollower(Follower):
    """The chain's state is the mean of |ψ><ψ| over the trajectories, with their weights.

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
        steps = self._steps[stage]

        def swept(bundle: Bundle) -> None:
            is_drawn = self._schedule == "random"
            for index in range(len(steps)):
                bundle.take(steps[int(bundle.random.integers(len(steps))) if is_drawn else index])

        for _ in in_threads(swept, self.bundles):
            advance(1 / len(self.bundles))
