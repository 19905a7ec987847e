"""A chain that is within epsilon on one probe, before any review."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from qgibbs.filters.weights import require_balanced
from qgibbs.planner import families, heuristics
from qgibbs.planner.budget import measure_budget
from qgibbs.planner.designs.resolved import require_resolvable
from qgibbs.planner.family import Family
from qgibbs.planner.ladder import Climb, Ladder, Rung, cheapest_ladder
from qgibbs.planner.options import Options
from qgibbs.planner.plan import Budget
from qgibbs.planner.probes.exact import exact_steps, relaxation, settling
from qgibbs.planner.probes.probe import Probe
from qgibbs.planner.probes.system import System
from qgibbs.planner.probes.truncation import Truncation
from qgibbs.planner.search import Choice, search
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Trial
from qgibbs.progress import Advance
from qgibbs.sampler.chain import Chain, Leg
from qgibbs.sampler.sweep import KrausMap, through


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
    def system(self) -> System:
        return self.task.truncation.system

    @property
    def name(self) -> str:
        return f"steps for epsilon {max(self.options.epsilon, self.task.options.epsilon):.2g}"

    @cached_property
    def chain(self) -> Chain:
        earlier = [Leg(x.rung.bare_chain, round(self._stretch(x) * x.sweeps)) for x in self.earlier]
        return replace(self.bare_chain, earlier=earlier) if earlier else self.bare_chain

    @property
    def earlier(self) -> Sequence[Climb]:
        return self._ladder.climbs[:-1] if self.rungs else ()

    def channels(self, probe: Probe) -> Sequence[KrausMap]:
        tiled = replace(probe, radius=self.task.radius_on(probe))
        if probe.qubits == self.task.probe.qubits and probe.key == self.task.probe.key:
            tiled = self.task.probe
        return self.family.channels(self.trial.candidate, tiled)

    @cached_property
    def bare_chain(self) -> Chain:
        system, chosen = self.system, self.trial.candidate
        tiling = system.tiler.tiling(self.task.radius)
        steps = tiling.steps(lambda tile: self.family.step(chosen, tile, system.source))
        jumps = tuple(place.jump for place in tiling.places)
        return Chain(system.start, tuple(steps), system.schedule, jumps=jumps)

    @property
    def stride(self) -> int:
        return self.family.stride(self.trial.rate)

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
        legs = [(each.rung.channels(probe), each.sweeps) for each in self.earlier]
        probe = (
            replace(probe, start=through(probe.start, legs, probe.schedule)[-1]) if legs else probe
        )
        chosen = self.trial.candidate
        return measure_budget(self.family, chosen, probe, self._exact, self._probe_sweeps)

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
        is_long = self.system.hamiltonian.num_qubits > heuristics.LARGEST_DENSE
        is_cheap = is_long and climb.rung.bare_chain.is_spread
        return heuristics.CYCLE_STRETCH if is_cheap else heuristics.LEAST_STRETCH

    @cached_property
    def _ladder(self) -> Ladder:
        rungs = [x for x in self.rungs if not (isinstance(x, Draft) and x.trial is self.trial)]
        return cheapest_ladder(self.task, self.trial, self, rungs)

    @cached_property
    def _exact(self) -> Sequence[KrausMap]:
        return self.family.exact(self.task.probe.tiling, self.trial.rate)

    @cached_property
    def _merged(self) -> Sequence[KrausMap]:
        if self.stride == self.family.parts == 1:
            return self._exact
        rate = self.stride * self.trial.rate
        return exact_steps(self.task.probe.tiling, self.task.mixing.construction, rate)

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


def first_draft(system: System, options: Options, advance: Advance) -> Draft:
    return _search(first_truncation(system, options), options, Tightening(), advance)


def first_truncation(system: System, options: Options) -> Truncation:
    # Phase estimation has hundreds of Kraus operators, and no radius to find on the probe.
    probe = system.probe(heuristics.LARGEST_WHOLE - (not options.is_local))
    construction = options.construction(min(probe.band.spread, probe.band.width))
    require_balanced(construction.filter, probe.band.width)
    require_resolvable(construction, probe.band)
    return Truncation(system, probe, construction)


def _search(truncation: Truncation, options: Options, by: Tightening, advance: Advance) -> Draft:
    *special, general = (x for x in families.named(vars(options)) if issubclass(x, Family))
    kinds = [*(each for each in special if each.serves(truncation.system, options)), general]
    tightened = replace(options, epsilon=by.epsilon * options.epsilon)
    task = Task(tightened, truncation, general.radius(truncation, tightened), by.leak)
    *rivals, best = search(kinds, task, advance)
    return Draft(options, by, *best, rivals=rivals)
