"""What the planner asks of a family of steps."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic

from qgibbs import thresholds
from qgibbs.errors import Infeasible
from qgibbs.oracles.source import Source
from qgibbs.planner.method import Method
from qgibbs.planner.options import Options
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Candidate, D, R, Trial, follow
from qgibbs.problem.neighbourhoods import Neighbourhood, Neighbourhoods
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem
from qgibbs.recipes.exact import exact_steps
from qgibbs.recipes.plan import StepParameters
from qgibbs.recipes.recipe import Balanced
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import KrausMap
from qgibbs.verify.truncation import Truncation

TRUNCATION_SHARE = 0.25  # small, as oracle steps pay little for a larger radius
SLOW_DECAY = 0.08  # below it a family needs so many sweeps that dearer steps may win
NEARLY_CLOSEST = 1.2  # if all miss epsilon, errors within this factor tie and the cost decides
OPTIMISM = 0.9  # on the sweeps that a candidate is expected to need, lest a good one go untried
PESSIMISM = 1.3  # in its place where trials are slow, to skip those that could gain little


class Family(Method, ABC, Generic[D, R]):
    """One way to build steps. It needs `chosen_by` and the abstract methods; the rest is optional.

    A design, of type D, is what is fixed before the rate, such as a grid of times. A candidate adds
    a level of accuracy, a recipe of type R with whatever else its steps need, and a rate. That is
    the rate of the exact chain that its steps approximate, and that their budget is measured from.

    Attributes:
        chances: The batches of designs that are still tried after one has succeeded.
        tried_below: The ‖D‖ below which an earlier family's chain is slow enough to try this one.
        is_challenger: Whether it is instead tried last, wherever its `least_cost` could win.
        wins_below: The ‖D‖ below which earlier families need not be tried.
        parts: How many exact steps, each at that share of the rate, one of its own stands for.
        least_rate: That is worth trying, given the families that come after it.
        aim: What stands for epsilon in a trial.
        strength: The largest ‖D‖ at rate 1.
        refusals: Of the candidates that could not be built.
    """

    chances: ClassVar[int] = 0
    tried_below: ClassVar[float] = SLOW_DECAY
    is_challenger: ClassVar[bool] = False
    wins_below: ClassVar[float] = 0.0
    parts: ClassVar[int] = 1
    most_sweeps: ClassVar[float] = thresholds.MOST_SWEEPS
    _pessimism: ClassVar[float] = PESSIMISM

    def __init__(self, task: Task) -> None:
        self.task, self.options = task, task.options
        self.probe, self.mixing = task.trial_probe, task.mixing
        self.aim = min(0.99, self.mixing.tolerance * self.probe.distance_scale)
        self.strength = self.mixing.strength
        self.least_rate = 0.0
        self.refusals: list[Infeasible] = []

    @classmethod
    def serves(cls, problem: Problem, options: Options) -> bool:
        """If not, it leaves the work to the next. The last is not asked."""
        return True

    @classmethod
    def radius(cls, truncation: Truncation, options: Options) -> int | None:
        return truncation.radius(options.radius, TRUNCATION_SHARE * options.epsilon)

    # Proposing candidates

    @abstractmethod
    def designs(self) -> Iterable[Sequence[D]]:
        """In batches, each searched on its own."""

    @abstractmethod
    def candidates(self, design: D, level: int) -> Iterator[Candidate[D, R]]:
        """At the user's rate, or else at the highest that are worth trying."""

    def levels(self) -> Sequence[int]:
        """By rising accuracy. Each is opened once the one before has been tried."""
        return (1,)

    def slower(self, trial: Trial[D, R]) -> Candidate[D, R] | None:
        """The same at a lower rate, if that could do better."""
        return None

    def least_cost(self, design: D) -> float:
        """Of a whole chain, roughly, if that is known without building a step."""
        return 0.0

    def fewest_sweeps(self, rate: float, faster: Trial[D, R] | None) -> int:
        """It mixes about as the exact chain does, and no better than it did at a higher rate."""
        before = faster.outside * faster.rate / rate if faster else 0
        factor = OPTIMISM if self.probe.is_small else self._pessimism
        exact = factor * self.mixing.sweeps_at(rate)
        return max(1, math.floor(max(exact, OPTIMISM * before)))

    # Judging them

    def follow(self, candidate: Candidate[D, R], ceiling: float) -> Trial[D, R]:
        steps = self.channels(candidate, self.probe)
        return follow(candidate, steps, self.task, self.aim, ceiling)

    def is_hopeless(self, trial: Trial[D, R], faster: Trial[D, R] | None) -> bool:
        """Whether the design misses the aim at any rate and level."""
        return False

    def settle_for(self, trials: Sequence[Trial[D, R]]) -> Trial[D, R]:
        """None has reached the aim. At the user's own rate one of the closest will have to do."""
        if trials and self.options.rate is not None:
            close = NEARLY_CLOSEST * min(trial.error for trial in trials)
            return min((each for each in trials if each.error <= close), key=lambda x: x.cost)
        if self.refusals and not trials:
            raise self.refusals[-1]
        options, suspects = self.options, ["rate", "order", "filter", "sigma"]
        raise Infeasible(
            f"epsilon={options.epsilon:g} is out of reach within {self.most_sweeps} sweeps; "
            + options.way_out(suspects, options.to_patches, "raise epsilon", "lower beta")
        )

    # Building steps

    @abstractmethod
    def step(self, candidate: Candidate[D, R], near: Neighbourhood, source: Source) -> Step:
        """For a neighbourhood of the probe or of the system, with that one's evolution oracles."""

    @abstractmethod
    def parameters(self, candidate: Candidate[D, R], steps: Sequence[Step]) -> StepParameters:
        """What the plan says of the system's steps."""

    def recipe(self, candidate: Candidate[D, R]) -> Balanced:
        return _Found(
            construction=self.mixing.construction,
            rate=candidate.rate,
            radius=self.task.radius,
            decay=candidate.decay,
            stride=self.stride(candidate.rate),
            family=self,
            candidate=candidate,
        )

    def channels(self, candidate: Candidate[D, R], probe: Probe) -> list[KrausMap]:
        return probe.neighbourhoods.channels(
            lambda near: self.step(candidate, near, probe.source).kraus()
        )

    def exact(self, neighbourhoods: Neighbourhoods, rate: float) -> list[KrausMap]:
        """The chain that its steps approximate."""
        return self.in_parts(
            exact_steps(neighbourhoods, self.mixing.construction, rate / self.parts)
        )

    def in_parts(self, steps: Sequence[KrausMap]) -> list[KrausMap]:
        return [step for step in steps for _ in range(self.parts)]

    def stages(self, candidate: Candidate[D, R], probe: Probe) -> dict[str, list[KrausMap]]:
        """The probe's chain as each approximation comes in, by its name in the budget."""
        return {"reject": self.channels(candidate, probe)}

    def stride(self, rate: float) -> int:
        """How many of its sweeps do enough to be followed as one."""
        return 1


@dataclass(frozen=True, eq=False, kw_only=True)
class _Found(Balanced):
    """A candidate, as the recipe that its family builds from it."""

    family: Family[Any, Any]
    candidate: Candidate[Any, Any]

    @property
    def parts(self) -> int:  # type: ignore[override]
        return self.family.parts

    def step(self, near: Neighbourhood, source: Source) -> Step:
        return self.family.step(self.candidate, near, source)

    def parameters(self, steps: Sequence[Step]) -> dict[str, Any]:
        accept, reject, evolution = self.family.parameters(self.candidate, steps)
        return vars(accept) | vars(reject) | vars(evolution)

    def channels(self, probe: Probe) -> list[KrausMap]:
        return self.family.channels(self.candidate, probe)

    def approximations(self, probe: Probe) -> dict[str, list[KrausMap]]:
        return self.family.stages(self.candidate, probe)
