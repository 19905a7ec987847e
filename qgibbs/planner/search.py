"""The search for the cheapest chain that ends within epsilon on the probe."""

import heapq
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple

from qgibbs.encodings.amplification import amplification_rounds
from qgibbs.errors import InputError
from qgibbs.gates.routine import opaque_gates
from qgibbs.planner.designs import Design, NestedDesign
from qgibbs.planner.exact import MOST_SWEEPS, ExactMixing
from qgibbs.planner.options import Options
from qgibbs.planner.probe import Probe
from qgibbs.planner.trial import Trial, follow
from qgibbs.progress import Advance
from qgibbs.sampler.fused import Mixer
from qgibbs.sampler.recipe import ByQsvt, BySeries, Recipe
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import KrausMap
from qgibbs.sampler.tiling import Tile

HIGHEST_PLANNED = 0.8  # ‖D‖. Nearer to 1, K costs more than the rate gains.
_MOST_TRIALS, _MOST_IN_VAIN = 300, 40
_OPAQUE_CX = 100  # what an opaque gate weighs when plans are compared


@dataclass(frozen=True, eq=False)
class Candidate:
    """A recipe, with its level of accuracy, its rounds of amplification and a step's cost."""

    design: Design
    recipe: Recipe | Mixer
    level: int
    rounds: int
    step_cost: int

    @property
    def rate(self) -> float:
        return self.recipe.rate

    def channels(self, probe: Probe) -> list[KrausMap]:
        return probe.tiling.channels(lambda tile: self.design.step(self.recipe, tile).kraus())


class Built(NamedTuple):
    """A recipe, the widest jump's step, and the rounds that amplify it."""

    recipe: Recipe | Mixer
    step: Step
    rounds: int


@dataclass(frozen=True, eq=False)
class Search(ABC):
    """A subclass proposes the candidates of one way to reject, at levels of rising accuracy."""

    probe: Probe
    mixing: ExactMixing
    options: Options
    refusals: list[InputError] = field(default_factory=list)  # of candidates that cannot be built

    _most_sweeps: ClassVar[int] = MOST_SWEEPS
    _follow = staticmethod(follow)

    @property
    @abstractmethod
    def _levels(self) -> Sequence[int]: ...

    @abstractmethod
    def _fastest(self, design: Design, level: int) -> Iterator[Candidate]: ...

    def _floor(self, design: Design) -> float:
        """About the least that it could cost, if that is known without building a step."""
        return 0.0

    def _slower(self, trial: Trial[Candidate]) -> Candidate | None:
        """The same at a lower rate, if that could do better."""
        return None

    @abstractmethod
    def _is_hopeless(self, trial: Trial[Candidate], faster: Trial[Candidate] | None) -> bool:
        """Whether the filter and the evolution alone miss epsilon, at any rate and level."""

    def cheapest(
        self, designs: Sequence[Design], advance: Advance, ceiling: float = math.inf
    ) -> Trial[Candidate]:
        """Best first: try what could be cheapest, and lower its rate while that could pay.

        At the user's own rate nothing may reach epsilon. Then one of the closest is returned.
        """
        options, epsilon = self.options, self._aim
        queue: list[tuple[float, int, Candidate | Design, Trial[Candidate] | None]] = []
        tie_break = itertools.count()
        opened: set[tuple[Design, int]] = set()

        def push(candidate: Candidate, faster: Trial[Candidate] | None = None) -> None:
            if (sweeps := self._fewest_sweeps(candidate.recipe.rate, faster)) <= self._most_sweeps:
                floor = candidate.step_cost * sweeps
                heapq.heappush(queue, (floor, next(tie_break), candidate, faster))

        def open_level(design: Design, level: int) -> None:
            if level in self._levels and (design, level) not in opened:
                opened.add((design, level))
                for candidate in self._fastest(design, level):
                    push(candidate)

        for design in designs:
            heapq.heappush(queue, (self._floor(design), next(tie_break), design, None))
        trials: list[Trial[Candidate]] = []
        hopeless: set[Design] = set()
        best, limit = None, _MOST_TRIALS
        while queue and len(trials) < limit and queue[0][0] < ceiling:
            *_, candidate, faster = heapq.heappop(queue)
            if isinstance(candidate, Design):
                open_level(candidate, self._levels[0])
                continue
            if candidate.design in hopeless:
                continue
            trial = self._follow(candidate, self.probe, self.mixing, epsilon, ceiling)
            trials.append(trial)
            advance(1)
            if trial.error <= epsilon and trial.cost < ceiling:
                best, ceiling, limit = trial, trial.cost, len(trials) + _MOST_IN_VAIN
            if self._is_hopeless(trial, faster):
                hopeless.add(candidate.design)
            open_level(candidate.design, candidate.level + 1)
            if options.rate is None and (slower := self._slower(trial)):
                push(slower, trial)

        if best is not None:
            return best
        if options.rate is None or not trials:
            raise self._failure(tried=bool(trials))
        closest = min(trial.error for trial in trials)
        return min((t for t in trials if t.error <= 1.2 * closest), key=lambda t: t.cost)

    def _failure(self, *, tried: bool) -> InputError:
        if self.refusals and not tried:
            return self.refusals[-1]
        return InputError(
            f"epsilon={self.options.epsilon:g} is out of reach within {self._most_sweeps} sweeps; "
            "raise epsilon, lower beta, or leave the rate, the order and the filter to the planner"
        )

    def _fewest_sweeps(self, rate: float, faster: Trial[Candidate] | None) -> int:
        """It mixes about as the exact chain does, and no better than it did at a higher rate."""
        before = faster.outside * faster.rate / rate if faster else 0
        # Trials on a large probe take long, so those that could gain little are left out.
        exact = (0.9 if self.probe.is_small else 1.3) * self.mixing.sweeps_at(rate)
        return max(1, math.floor(max(exact, 0.9 * before)))

    @property
    def _aim(self) -> float:
        """What stands for epsilon on the whole system."""
        return min(0.99, self._tolerance * self.probe.distance_scale)

    @property
    def _tolerance(self) -> float:
        return self.mixing.tolerance

    @cached_property
    def _widest(self) -> Tile:
        """Its step has the largest alpha, and stands for all in cost."""
        return max(
            self.probe.tiling.tiles, key=lambda x: (x.jump.encoding.alpha, len(x.hamiltonian))
        )

    def _build(self, design: Design, rate: float, reject: BySeries | ByQsvt | None) -> Built | None:
        assert isinstance(design, NestedDesign)
        spectrum = self.probe.spectrum(design.evolution())
        recipe = Recipe(design.acceptance, design.reject_series, rate, reject, spectrum)
        try:
            step = design.step(recipe, self._widest)
            return Built(recipe, step, amplification_rounds(step.dilation.alpha))
        except InputError as error:  # a series diverges at this rate, or a degree is too high
            self.refusals.append(error)
            return None


def step_cost(step: Step) -> int:
    """CX times qubits: a few percent of the gates are not worth a much wider circuit."""
    counts = step.counts()
    return (counts.cx + _OPAQUE_CX * sum(opaque_gates(counts).values())) * counts.qubits
