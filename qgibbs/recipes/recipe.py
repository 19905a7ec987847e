"""A recipe is the frozen numbers that define one kind of step."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from qgibbs.filters.constructions import Construction
from qgibbs.filters.weights import evaluate
from qgibbs.oracles.source import Source
from qgibbs.problem.neighbourhoods import Neighbourhood, Neighbourhoods
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem
from qgibbs.recipes.exact import USUAL_DECAY, exact_steps
from qgibbs.sampler.readout import Scored, hadamard_test
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import Channel, KrausMap


class Recipe(ABC):
    """It holds no Hamiltonian and no probe, so it serves any problem and can be stored."""

    @abstractmethod
    def steps(self, problem: Problem) -> Sequence[Step]:
        """Those of one sweep, in their order."""

    @abstractmethod
    def on_probe(self, problem: Problem, probe: Probe) -> Sequence[Channel]:
        """One sweep of the same steps on a probe of the problem, as matrices."""

    @abstractmethod
    def parameters(self, steps: Sequence[Step]) -> dict[str, Any]:
        """The fields of a `Plan` that describe these steps of it."""

    def with_fits(self, steps: Sequence[Step]) -> Self:
        """The same with all that was fitted to build these steps, so that they need no new fit."""
        return self


@dataclass(frozen=True, eq=False, kw_only=True)
class Balanced(Recipe):
    """The paper's steps: one for each jump, built on that jump's neighbourhood.

    Attributes:
        construction, rate: Of the exact chain that the steps approximate.
        radius: Of the neighbourhoods. None if every step uses all of H.
        decay: The ‖D‖ at which the error of that radius is measured.
        stride: How many sweeps do enough to be followed as one.
        parts: How many exact steps, each at that share of the rate, one step stands for.
    """

    construction: Construction
    rate: float
    radius: int | None
    decay: float = USUAL_DECAY
    stride: int = 1
    parts: ClassVar[int] = 1

    @abstractmethod
    def step(self, near: Neighbourhood, source: Source) -> Step:
        """For a neighbourhood of a probe or of the system, with that one's evolution oracles."""

    @property
    def gain(self) -> float:
        """The factor on the part of a jump that changes no energy, in L as it is built."""
        return math.sqrt(self.rate) * float(evaluate(self.construction.filter, np.zeros(1))[0].real)

    def readouts(self, step: Step, near: Neighbourhood) -> Sequence[Scored]:
        """In place of a coherent, discrete step: some whose scores add up to its jump's mean."""
        return [hadamard_test(step.encoding, self.gain, near.jump.name)]

    def steps(self, problem: Problem) -> Sequence[Step]:
        neighbourhoods = problem.neighbourhoods(self.radius)
        return neighbourhoods.steps(lambda near: self.step(near, problem.source))

    def on_probe(self, problem: Problem, probe: Probe) -> Sequence[Channel]:
        return self.channels(replace(probe, radius=problem.radius_on(probe, self.radius)))

    def channels(self, probe: Probe) -> list[KrausMap]:
        """One sweep on a probe that is cut at the radius already."""
        return probe.neighbourhoods.channels(
            lambda near: self.step(near, probe.source)._kraus_in(near.sector)
        )

    def exact(self, neighbourhoods: Neighbourhoods) -> list[KrausMap]:
        """The sweep that the steps approximate."""
        return self.in_parts(exact_steps(neighbourhoods, self.construction, self.rate / self.parts))

    def in_parts(self, steps: Sequence[KrausMap]) -> list[KrausMap]:
        return [step for step in steps for _ in range(self.parts)]

    def approximations(self, probe: Probe) -> dict[str, list[KrausMap]]:
        """The probe's sweep as each approximation comes in, by its name in the budget."""
        return {"reject": self.channels(probe)}
