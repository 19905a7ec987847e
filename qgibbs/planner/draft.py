"""A draft is a chain that is within epsilon on one probe, and is still to be verified."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from qgibbs import thresholds
from qgibbs.filters.weights import require_balanced
from qgibbs.planner import families
from qgibbs.planner.designs.resolved import require_resolvable
from qgibbs.planner.family import Family
from qgibbs.planner.options import Options
from qgibbs.planner.search import Choice, search
from qgibbs.planner.stages import Stages, cheapest_stages
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Trial
from qgibbs.problem.problem import Problem
from qgibbs.recipes.chain import Chain, ChainStage
from qgibbs.recipes.recipe import Balanced
from qgibbs.support.progress import Advance
from qgibbs.verify.budget import OnProbe
from qgibbs.verify.mixing import settling
from qgibbs.verify.steps import StepsCase
from qgibbs.verify.truncation import Truncation, first_probe


class Tightening(NamedTuple):
    """Factors on the epsilon that a search aims for, and on the leak that its trials show."""

    epsilon: float = 1.0
    leak: float = 1.0


@dataclass(frozen=True, eq=False)
class Draft:
    """The best trial for `options`, once they are tightened.

    Attributes:
        own: The chain of its recipe, with no earlier stages.
        rivals: The best of earlier families, whose steps are cheaper but slower.
        rougher: The chains that a warm start may put before its own.
        warm: The stages that were chosen among those, and its own.
    """

    options: Options
    tightening: Tightening
    task: Task
    trial: Trial[Any, Any]
    own: Chain
    rivals: Sequence[Choice] = ()
    rougher: Sequence[Chain] = ()
    warm: Stages | None = None

    @classmethod
    def of(cls, options: Options, by: Tightening, choice: Choice) -> Draft:
        family, trial = choice
        task = family.task
        name = f"steps for epsilon {max(options.epsilon, task.options.epsilon):.2g}"
        own = Chain.of(task.truncation.problem, trial.recipe, name=name)
        return cls(options, by, task, trial, own)

    @property
    def recipe(self) -> Balanced:
        return self.trial.recipe

    @property
    def problem(self) -> Problem:
        return self.task.truncation.problem

    @cached_property
    def case(self) -> StepsCase:
        """With the sweeps that the whole system is first taken to need."""
        task, chain = self.task, self.own
        # The weight on the leak stood in for the user's sweeps, which the case counts itself.
        probe = replace(task.probe, leak_weight=1.0) if self.options.sweeps else task.probe
        on_probe = OnProbe(self.recipe, task.truncation, probe, task.mixing)
        if self.warm and len(stages := self.warm.stages) > 1:
            earlier = [ChainStage(x, round(self._stretch(x) * sweeps)) for x, sweeps in stages[:-1]]
            chain, sweeps = replace(chain, earlier=earlier), stages[-1].sweeps
        else:
            stages = (ChainStage(chain, self._cold_sweeps(on_probe)),)
            sweeps = math.ceil(stages[0].sweeps * task.probe.sweep_scale)
            if inherited := self.options.inherited:
                chain, stages = replace(chain, earlier=inherited), (*inherited, *stages)
        if given := self.options.sweeps:
            sweeps = given
            if task.probe.is_whole and (given <= thresholds.MOST_SWEEPS or self.options.verify):
                stages = (*stages[:-1], stages[-1]._replace(sweeps=given))
        goal = self.options.goal
        return StepsCase(self.problem, chain, sweeps, goal, on_probe, stages, self.trial.sweeps)

    @property
    def has_missed(self) -> bool:
        """Whether the trial fell short of its aim, as it can at the user's own rate."""
        return self.trial.error > self.task.aim(self.recipe.decay)

    @property
    def can_be_tightened(self) -> bool:
        """Not if the user's choices or the exact chain's slowness decide the error."""
        task, options = self.task, self.options
        is_for_a_block = task.trial_probe.copies < task.probe.copies and not options.verify
        is_truncated = task.aim(self.recipe.decay) > task.options.aim
        is_held = options.radius is not None and (is_for_a_block or is_truncated)
        return not (is_held or self.has_missed or task.mixing.stalls)

    def _stretch(self, earlier: Chain) -> float:
        """A larger system relaxes more slowly than the probe, and cycles cost little."""
        if self.task.probe.is_whole:
            return 1.0
        is_cheap = earlier.is_spread and earlier.start.num_qubits > thresholds.LARGEST_DENSE
        return thresholds.CYCLE_STRETCH if is_cheap else thresholds.LEAST_STRETCH

    def _cold_sweeps(self, on_probe: OnProbe) -> int:
        task, stride = self.task, self.recipe.stride
        tolerance = task.options.aim / task.probe.distance_scale
        if task.mixing.tolerance <= (1 + 1e-9) * tolerance:
            return self.trial.sweeps
        # The trial was let off early.
        settled = settling(
            replace(task.probe, start=task.trial_probe.start),
            on_probe.merged,
            stride * on_probe.mixing_rate,
            tolerance,
        )
        return max(self.trial.sweeps, stride * settled)


def first_draft(
    problem: Problem, options: Options, advance: Advance, by: Tightening | None = None
) -> Draft:
    return _search(first_truncation(problem, options), options, by or Tightening(), advance)


def tightened(draft: Draft, by: Tightening, advance: Advance) -> Draft:
    so_far = Tightening(draft.tightening.epsilon * by.epsilon, draft.tightening.leak * by.leak)
    return with_stages(
        _search(draft.task.truncation, draft.options, so_far, advance), draft.rougher
    )


def with_stages(draft: Draft, rougher: Sequence[Chain]) -> Draft:
    """So few sweeps may be left to do that a rival's steps are the better ones to end with."""
    if not rougher:
        return draft
    rivals = [Draft.of(draft.options, draft.tightening, each) for each in draft.rivals]
    offers = [(draft, (*rougher, *(each.own for each in rivals))), *((x, rougher) for x in rivals)]
    found = []
    for each, chains in offers:
        others = [chain for chain in chains if chain is not each.own]
        warm = cheapest_stages(each.task, each.trial, each.own, others)
        found.append((warm.cost, replace(each, rougher=chains, warm=warm)))
    return min(found, key=lambda each: each[0])[1]


def first_truncation(problem: Problem, options: Options) -> Truncation:
    probe = first_probe(problem, is_local=options.is_local)
    construction = options.construction(min(probe.band.spread, probe.band.width))
    require_balanced(construction.filter, probe.band.width)
    require_resolvable(construction, probe.band)
    return Truncation(problem, probe, construction)


def _search(truncation: Truncation, options: Options, by: Tightening, advance: Advance) -> Draft:
    *special, general = (x for x in families.named(vars(options)) if issubclass(x, Family))
    kinds = [*(each for each in special if each.serves(truncation.problem, options)), general]
    tighter = replace(options, epsilon=by.epsilon * options.epsilon)
    task = Task(tighter, truncation, general.radius(truncation, tighter), by.leak)
    *rivals, best = search(kinds, task, advance)
    return replace(Draft.of(options, by, best), rivals=rivals)
