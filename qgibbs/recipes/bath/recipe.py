"""The numbers that define a bath cycle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qgibbs.errors import InputError
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem
from qgibbs.recipes.bath.cycle import BathStep, Cycle
from qgibbs.recipes.bath.parts import Subject
from qgibbs.recipes.bath.pattern import PASSES, traits_of
from qgibbs.recipes.recipe import Recipe
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import Channel, KrausMap
from qgibbs.support.arrays import Indices, Matrix, Reals

_DOUBT_PER_LOSS = 0.1  # of the start, that comes back in each cycle if a probe lacks all coupling


@dataclass(frozen=True, eq=False)
class Cycles(Recipe):
    """A sweep is one cycle on all sites.

    Attributes:
        angles: As `Pattern` lays them out.
        kinds: Of each site of the system that the angles were tuned for.
        traits: The mean of each kind. In a system of another size a site joins the nearest kind.
        horizon: The cycles after which the state was tuned to have arrived.
    """

    angles: Reals
    kinds: Indices
    traits: Reals
    horizon: int

    @classmethod
    def of(cls, cycle: Cycle, horizon: int) -> Cycles:
        kinds, traits = cycle.pattern.kinds, traits_of(cycle.pattern)
        means = [traits[kinds == each].mean(axis=0) for each in range(cycle.pattern.num_kinds)]
        return cls(cycle.angles, kinds, np.array(means), horizon)

    def cycle(self, problem: Problem) -> Cycle:
        pattern, kinds = Subject.of(problem).pattern, self.kinds
        if self.angles.shape[-1] != PASSES + len(pattern.passes):
            raise InputError(
                "these bath cycles were tuned for other terms, in another number of commuting "
                "layers; plan this Hamiltonian afresh"
            )
        if len(kinds) != pattern.size:
            kinds = np.linalg.norm(traits_of(pattern)[:, None] - self.traits, axis=2).argmin(axis=1)
        return Cycle(pattern.with_kinds(kinds), self.angles[:, np.unique(kinds)])

    def steps(self, problem: Problem) -> Sequence[Step]:
        return [BathStep.of(self.cycle(problem))]

    def on_probe(self, problem: Problem, probe: Probe) -> Sequence[Channel]:
        """The cycle is followed by some scrambling, for the coupling that no probe shows."""
        cycle = self.cycle(problem)
        part = cycle.pattern.part(probe.qubits)
        doubt = _DOUBT_PER_LOSS * Subject.of(problem).lost_share

        def doubted(state: Matrix) -> Matrix:
            mixed = state.trace() * np.eye(len(state)) / len(state)
            return np.asarray((1 - doubt) * state + doubt * mixed)

        kraus = Cycle(part, cycle.angles).kraus()
        return [KrausMap(kraus, tuple(range(part.size)), is_minimal=True), doubted]

    def parameters(self, steps: Sequence[Step]) -> dict[str, Any]:
        return {"reject": "none", "slices": len(self.angles)}
