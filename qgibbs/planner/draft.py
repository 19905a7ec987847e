"""A chain that is within epsilon on one probe, before any review."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from qgibbs import thresholds
from qgibbs.filters.weights import require_balanced
from qgibbs.planner import families
from qgibbs.planner.budget import measure_budget
from qgibbs.planner.designs.resolved import require_resolvable
from qgibbs.planner.family import Family
from qgibbs.planner.ladder import Climb, Ladder, Rung, cheapest_ladder
from qgibbs.planner.options import Options
from qgibbs.planner.search import Choice, search
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Trial
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem
from qgibbs.recipes.chain import Chain, Stage
from qgibbs.recipes.exact import exact_steps, relaxation, settling
from qgibbs.recipes.plan import Budget
from qgibbs.recipes.recipe import Balanced
from qgibbs.sampler.sweep import Channel, KrausMap, through
from qgibbs.support.progress import Advance
from qgibbs.verify.truncation import Truncation


class Tightening(NamedTuple):
    """Factors on the epsilon that a search aims for, and on the leak that its trials show."""

    epsilon: float = 1.0
    leak: float = 1.0


@dataclass(frozen=True, eq=False)
class Draft:
    """The best candidate for `options`, once they are tightened.

    Attributes:
        rungs: What a warm start may put before its steps. A draft can itself be a rung.
        rivals: The best candidates of earlier families, whose steps are cheaper but slower.
    """

    options: Options
    tightening: Tightening
    family: Family[Any, Any]
    trial: Trial[Any, Any]
    rungs: Sequence[Rung] = ()
    rivals: Sequence[Choice] = ()

    @property
    def task(self) -> Task:
        return self.family.task

    @property
    def problem(self) -> Problem:
        return self.task.truncation.problem

    @property
    def name(self) -> str:
        return f"steps for epsilon {max(self.options.epsilon, self.task.options.epsilon):.2g}"

    @cached_property
    def chain(self) -> Chain:
        earlier = [
            Stage(x.rung.bare_chain, round(self._stretch(x) * x.sweeps)) for x in self.earlier
        ]
        return replace(self.bare_chain, earlier=earlier) if earlier else self.bare_chain

    @property
    def earlier(self) -> Sequence[Climb]:
        return self._ladder.climbs[:-1] if self.rungs else ()

    @cached_property
    def recipe(self) -> Balanced:
        return self.family.recipe(self.trial.candidate)

    def channels(self, probe: Probe) -> Sequence[Channel]:
        return self.recipe.on_probe(self.problem, probe)

    @cached_property
    def bare_chain(self) -> Chain:
        return Chain.of(self.problem, self.recipe)

    @property
    def stride(self) -> int:
        return self.recipe.stride

    @cached_property
    def mixing_rate(self) -> float:
        return relaxation(self.task.probe, self._merged) / self.stride

    @property
    def sweeps(self) -> int:
        """For the whole system. After a warm start, it is for the reviews to add a margin."""
        if self.earlier:
            return self._probe_sweeps
        return math.ceil(self._probe_sweeps * self.task.probe.sweep_scale)

    @cached_property
    def budget(self) -> Budget:
        probe = self.task.probe
        stages = [(each.rung.channels(probe), each.sweeps) for each in self.earlier]
        probe = (
            replace(probe, start=through(probe.start, stages, probe.schedule)[-1])
            if stages
            else probe
        )
        return measure_budget(self.task, self.recipe, probe, self._exact, self._probe_sweeps)

    @property
    def has_missed(self) -> bool:
        """Whether the trial fell short of its aim, as it can at the user's own rate."""
        return self.trial.error > self.task.aim(self.trial.candidate.decay)

    @property
    def can_be_tightened(self) -> bool:
        """Not if the user's choices or the exact chain's slowness decide the error."""
        task, options = self.task, self.options
        is_for_a_block = task.trial_probe.copies < task.probe.copies and not options.verify
        is_truncated = task.aim(self.trial.candidate.decay) > task.options.aim
        is_held = options.radius is not None and (is_for_a_block or is_truncated)
        return not (is_held or self.has_missed or task.mixing.stalls)

    def tightened(self, by: Tightening, advance: Advance) -> "Draft":
        so_far = Tightening(self.tightening.epsilon * by.epsilon, self.tightening.leak * by.leak)
        found = _search(self.task.truncation, self.options, so_far, advance)
        return found.warmed_by(self.rungs)

    def warmed_by(self, rungs: Sequence[Rung]) -> "Draft":
        """So few sweeps may be left to do that a rival's steps are the better ones to end with."""
        if not (rungs and self.rivals):
            return replace(self, rungs=rungs)
        rivals = [replace(self, family=family, trial=trial) for family, trial in self.rivals]
        drafts = [
            replace(self, rungs=(*rungs, *rivals)),
            *(replace(x, rungs=rungs) for x in rivals),
        ]
        return min(drafts, key=lambda each: each._ladder.cost)

    def _stretch(self, climb: Climb) -> float:
        """A larger system relaxes more slowly than the probe, and cycles cost little."""
        if self.task.probe.is_whole:
            return 1.0
        is_long = self.problem.hamiltonian.num_qubits > thresholds.LARGEST_DENSE
        is_cheap = is_long and climb.rung.bare_chain.is_spread
        return thresholds.CYCLE_STRETCH if is_cheap else thresholds.LEAST_STRETCH

    @cached_property
    def _ladder(self) -> Ladder:
        rungs = [x for x in self.rungs if not (isinstance(x, Draft) and x.trial is self.trial)]
        return cheapest_ladder(self.task, self.trial, self, rungs)

    @cached_property
    def _exact(self) -> Sequence[KrausMap]:
        return self.recipe.exact(self.task.probe.neighbourhoods)

    @cached_property
    def _merged(self) -> Sequence[KrausMap]:
        if self.stride == self.recipe.parts == 1:
            return self._exact
        rate = self.stride * self.trial.rate
        return exact_steps(self.task.probe.neighbourhoods, self.task.mixing.construction, rate)

    @cached_property
    def _probe_sweeps(self) -> int:
        if self.earlier:
            return self._ladder.climbs[-1].sweeps
        task, stride = self.task, self.stride
        tolerance = task.options.aim / task.probe.distance_scale
        if task.mixing.tolerance <= (1 + 1e-9) * tolerance:
            return self.trial.sweeps
        # The trial was let off early.
        settled = settling(task.probe, self._merged, stride * self.mixing_rate, tolerance)
        return max(self.trial.sweeps, stride * settled)


def first_draft(problem: Problem, options: Options, advance: Advance) -> Draft:
    return _search(first_truncation(problem, options), options, Tightening(), advance)


def first_truncation(problem: Problem, options: Options) -> Truncation:
    # Phase estimation has hundreds of Kraus operators, and no radius to find on the probe.
    probe = problem.probe(thresholds.LARGEST_WHOLE - (not options.is_local))
    construction = options.construction(min(probe.band.spread, probe.band.width))
    require_balanced(construction.filter, probe.band.width)
    require_resolvable(construction, probe.band)
    return Truncation(problem, probe, construction)


def _search(truncation: Truncation, options: Options, by: Tightening, advance: Advance) -> Draft:
    *special, general = (x for x in families.named(vars(options)) if issubclass(x, Family))
    kinds = [*(each for each in special if each.serves(truncation.problem, options)), general]
    tightened = replace(options, epsilon=by.epsilon * options.epsilon)
    task = Task(tightened, truncation, general.radius(truncation, tightened), by.leak)
    *rivals, best = search(kinds, task, advance)
    return Draft(options, by, *best, rivals=rivals)
