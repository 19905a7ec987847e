"""What the planner asks of a family of steps."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar, Generic

from qgibbs import thresholds
from qgibbs.errors import Infeasible
from qgibbs.planner.method import Method
from qgibbs.planner.options import Options
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Candidate, D, R, Trial, follow
from qgibbs.problem.problem import Problem
from qgibbs.verify.truncation import Truncation

TRUNCATION_SHARE = 0.25  # small, as oracle steps pay little for a larger radius
HIGHEST_DECAY = 0.8  # ‖D‖; nearer to 1, K costs more than the rate gains
SLOW_DECAY = 0.08  # below it a family needs so many sweeps that dearer steps may win
NEARLY_CLOSEST = 1.2  # if all miss epsilon, errors within this factor tie and the cost decides
OPTIMISM = 0.9  # on the sweeps that a candidate is expected to need, lest a good one go untried
PESSIMISM = 1.3  # in its place where trials are slow, to skip those that could gain little


class Family(Method, ABC, Generic[D, R]):
    """It proposes recipes of one kind and prices them. It needs `chosen_by` and two methods.

    A design, of type D, is what is fixed before the rate, such as a grid of times. A candidate adds
    a level of accuracy and a rate, which make it a recipe of type R. That is the rate of the exact
    chain that its steps approximate, and that their budget is measured from.

    Attributes:
        chances: The batches of designs that are still tried after one has succeeded.
        tried_below: The ‖D‖ below which an earlier family's chain is slow enough to try this one.
        is_challenger: Whether it is instead tried last, wherever its `least_cost` could win.
        wins_below: The ‖D‖ below which earlier families need not be tried.
        least_rate: That is worth trying, given the families that come after it.
        aim: What stands for epsilon in a trial.
        strength: The largest ‖D‖ at rate 1.
        refusals: Of the candidates that could not be built.
    """

    chances: ClassVar[int] = 0
    tried_below: ClassVar[float] = SLOW_DECAY
    is_challenger: ClassVar[bool] = False
    wins_below: ClassVar[float] = 0.0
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

    def fields(self, rate: float) -> dict[str, Any]:
        """Those that every recipe has."""
        return {"construction": self.mixing.construction, "rate": rate, "radius": self.task.radius}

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
        steps = candidate.recipe.channels(self.probe)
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
