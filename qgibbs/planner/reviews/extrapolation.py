"""Judging a large system from probes of all its regions, and from how one of them grows."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from qgibbs import thresholds
from qgibbs.errors import InputError
from qgibbs.planner.draft import Draft, Tightening
from qgibbs.planner.effort import Effort
from qgibbs.planner.reviews import dense
from qgibbs.planner.reviews.finding import Finding
from qgibbs.planner.reviews.stopping import Stop, best_stop
from qgibbs.problem.regions import Region, regions
from qgibbs.problem.target import Metric, Target
from qgibbs.sampler.sweep import Channel, KrausMap, through
from qgibbs.simulation.dense import Course, OutOfWork, renormalised
from qgibbs.support.arrays import Matrix, Reals
from qgibbs.verify import doubts
from qgibbs.verify.verdicts import Verdict

PROBE_COURSE_SHARE = 0.03  # of the tolerance, for the Krylov error, which is far below its limit


class _Unsettled(Exception):
    """The probes do not stand for the system. The message says why."""


def _require_no(doubt: str | None) -> None:
    if doubt:
        raise _Unsettled(doubt)


def review(draft: Draft, effort: Effort) -> Finding:
    """It never shortens a draft."""
    try:
        return _extrapolated(draft, effort)
    except _Unsettled as error:
        evidence = str(error)
    except OutOfWork:
        evidence = "the chain mixes too slowly to follow, even on a probe"
    except InputError as error:
        evidence = f"the steps cannot be tried on a probe of every region ({error})"
    budget = draft.budget
    return Finding(Verdict.UNKNOWN, evidence, draft.sweeps, budget.total, budget.leak, budget.basis)


def _witnesses(draft: Draft, effort: Effort) -> list["_Witness"]:
    most = thresholds.MOST_REGIONS * (thresholds.MORE_REGIONS if effort.verify else 1)
    if (found := regions(draft.problem, draft.task.probe.hamiltonian.num_qubits, most)) is None:
        raise _Unsettled(f"the system has too many kinds of region for {most:,} probes")
    if not all(each.probe.jumps for each in found):
        raise _Unsettled("some region has no jump, and mixes only through its neighbours")
    _require_no(doubts.first_doubt(draft.problem, found, draft.options.epsilon))
    return [_Witness(draft, effort, each) for each in found]


def _extrapolated(draft: Draft, effort: Effort) -> Finding:
    small = _witnesses(draft, effort)
    sets = [small]
    if any(surrounded := [each.surrounded() for each in small]):
        sets.append([x or each for x, each in zip(surrounded, small, strict=True)])

    def at(sweeps: int) -> Stop:
        return max((_summed(draft, each, sweeps) for each in sets), key=lambda each: each.error)

    stop, tighter = best_stop(draft, at, draft.sweeps)
    probes = f"{len(small)} probe{'s' * (len(small) > 1)} of {small[0].size} qubits"
    if stop.error > draft.options.aim:
        return _finding(draft, probes, stop, tighter)
    slowest = max(small, key=lambda each: each.settling)
    alike = [each for each in small if each.settling >= thresholds.AS_SLOW * slowest.settling]
    large = _larger(draft, effort, slowest, sum(each.region.copies for each in alike))
    _require_no(
        doubts.about_reach(draft.problem, large.region.centre, slowest.boundary, large.boundary)
    )
    _stretch(draft, small, slowest, large)
    is_all = large.region.copies * large.size >= draft.problem.hamiltonian.num_qubits
    sets.append([large, *(each for each in small if each not in alike and not is_all)])
    return _finding(draft, f"{probes} and one of {large.size}", *best_stop(draft, at, stop.sweeps))


def _finding(draft: Draft, probes: str, stop: Stop, tighter: Tightening | None) -> Finding:
    is_within = stop.error <= draft.options.aim and not draft.task.mixing.stalls
    outcome = "whose results agree" if is_within else "on which the chain falls short"
    verdict = Verdict.EXPECTED if is_within else Verdict.UNKNOWN
    evidence = f"extrapolated from {probes}, {outcome}"
    return Finding(verdict, evidence, stop.sweeps, stop.error, stop.leak, "extrapolated", tighter)


class _Witness:
    """The draft's steps on one region. The system takes `stretch` times the probe's sweeps."""

    def __init__(self, draft: Draft, effort: Effort, region: Region) -> None:
        self._draft, self._effort = draft, effort
        self.region, self.size = region, region.probe.hamiltonian.num_qubits
        self.probe = replace(region.probe, radius=draft.task.radius_on(region.probe))
        self.boundary = draft.problem.boundary(region.probe)
        self._state = cache(lambda sweeps, *stages: renormalised(self._course(stages)(sweeps)))
        self._course = cache(lambda stages: self._from(self.probe.start, stages))

    @cached_property
    def stretch(self) -> float:
        """What a probe passes on comes back from the rest of the system, and slows it down."""
        gain = min(self.boundary.transmission, thresholds.MOST_TRANSMISSION)
        return max(thresholds.LEAST_STRETCH, 1 / (1 - gain))

    def after(self, sweeps: int) -> tuple[float, float]:
        """The distance and the leak, after so many of the system's sweeps."""
        state, leak = self._ended(sweeps)
        distance = thresholds.REGION_MARGIN * self.probe.distance(state, self.probe.reference.state)
        return math.hypot(distance, self._slow_modes(sweeps)), min(1.0, leak)

    def levels(self, sweeps: int) -> tuple[Reals, Reals]:
        """How often the system holds each of the probe's levels, and the relative error of that."""
        basis = self.probe.reference._basis
        found, right = basis.into(self._ended(sweeps)[0]).diagonal().real, basis.populations
        return self.region.copies * right, (found - right) / right.clip(1e-30)

    def surrounded(self) -> "_Witness | None":
        if (probe := self._draft.problem.surrounded(self.region.probe)) is None:
            return None
        return _Witness(self._draft, self._effort, self.region._replace(probe=probe))

    def _ended(self, sweeps: int) -> tuple[Matrix, float]:
        own = max(1, math.floor(sweeps / self.stretch))
        stages = [max(1, round(stage.sweeps / self.stretch)) for stage in self._draft.chain.earlier]
        state, leak = self._state(own, *stages)
        return state, leak * (self.stretch if stages else sweeps / own)

    @cached_property
    def settling(self) -> float:
        """The sweeps after which half as many again change the probe by little."""
        draft, stride = self._draft, self._draft.stride
        scale = draft.task.probe.distance_scale
        if draft.options.target is Target.GLOBAL:
            scale *= math.sqrt(draft.task.probe.hamiltonian.num_qubits / self.size)
        level = thresholds.SETTLED_SHARE * draft.options.epsilon / scale

        def excess(sweeps: int) -> float:
            states = self._state(sweeps)[0], self._state(math.ceil(1.5 * sweeps))[0]
            return math.log(max(self.probe.distance(*states), 1e-15) / level)

        sweeps, before = 2 * stride, None
        while (now := excess(sweeps)) > 0:
            sweeps, before = 2 * math.ceil(0.75 * sweeps), (sweeps, now)
            if sweeps > 2 * thresholds.MOST_SWEEPS * stride:
                raise OutOfWork
        if before is None:
            return sweeps
        return float(np.interp(0, [now, before[1]], [sweeps, before[0]]))

    def _slow_modes(self, sweeps: int) -> float:
        """What is left of a push from outside, which the probe's own start may not excite.

        Under a symmetry, only two pushed regions together show in the system's state.
        """
        if self.size > self._draft.task.probe.hamiltonian.num_qubits:
            return 0.0
        left = self._pushed(sweeps)
        distance = Metric(self.probe.target, self.probe.hamiltonian)(left, np.zeros_like(left))
        return distance * (distance if self.boundary.is_symmetric else thresholds.MEAN_PUSH)

    @cached_property
    def _pushed(self) -> Course:
        return self._from(self.boundary.push, [stage.sweeps for stage in self._draft.chain.earlier])

    def _from(self, start: Matrix, stages: Sequence[int]) -> Course:
        """After so many sweeps of each earlier stage, or with none from a cold start."""
        draft, probe = self._draft, self.probe
        tolerance = PROBE_COURSE_SHARE * draft.task.mixing.tolerance
        spend = dense.allowance(draft, self._effort, probe.hamiltonian, probe.neighbourhoods)
        start = through(start, zip(self._earlier, stages, strict=False), probe.schedule)[-1]
        return Course(start, self._steps, probe.schedule, tolerance, spend)

    @cached_property
    def _earlier(self) -> list[Sequence[Channel]]:
        return [each.rung.channels(self.region.probe) for each in self._draft.earlier]

    @cached_property
    def _steps(self) -> Sequence[KrausMap]:
        return self._draft.recipe.channels(self.probe)


def _summed(draft: Draft, witnesses: Sequence[_Witness], sweeps: int) -> Stop:
    """Small independent errors add in quadrature. Leaks add, as do errors in rare levels."""
    task, copies = draft.task, np.array([each.region.copies for each in witnesses])
    distances, leaks = np.array([each.after(sweeps) for each in witnesses]).T
    distance, leak = distances.max(), leaks.max()
    if draft.options.target is Target.GLOBAL:
        distance, leak = max(distance, math.sqrt(copies @ distances**2)), max(leak, copies @ leaks)
        levels = np.hstack([each.levels(sweeps) for each in witnesses])
        distance = max(distance, thresholds.REGION_MARGIN * distance_of_levels(*levels))
    unseen = task.truncation.unseen(task.radius, draft.recipe.decay)
    distance += task.probe.distance_scale * unseen
    return Stop(sweeps, min(1.0, float(distance)), min(1.0, float(leak)))


def distance_of_levels(counts: Reals, errors: Reals) -> float:
    """What measuring the energy of every region would show, to first order in the errors.

    Each level occurs a Poisson number of times, and the distance is half the mean size of the sum
    of their relative errors. That mean is an integral over the sum's characteristic function.
    """
    times, step = np.linspace(-12, 16, 200, retstep=True)
    times = np.exp(times)
    characteristic = np.expm1(np.expm1(1j * np.outer(times, errors)) @ counts)
    return float(-(characteristic.real / times).sum() * step / np.pi)


def _larger(draft: Draft, effort: Effort, witness: _Witness, copies: float) -> _Witness:
    """The same region with two more qubits, or one if that is all there is time for.

    It stands for so many `copies` of the smaller probe.
    """
    problem, centre = draft.problem, witness.region.centre
    whole = problem.hamiltonian.num_qubits
    for size in range(min(whole, witness.size + 2), witness.size, -1):
        probe = problem.around(centre, size)
        probe = replace(probe, radius=draft.task.radius_on(probe))
        seconds = dense.forecast(draft, probe.hamiltonian, probe.neighbourhoods)
        if max(seconds, dense.cycle_seconds(draft, size)) <= effort.seconds:
            # A system that is hardly larger is all one region.
            sites = max(copies * witness.size, whole if whole < 2 * size else 0)
            return _Witness(draft, effort, Region(centre, probe, sites / size))
    raise _Unsettled(f"no probe of more than {witness.size} qubits is quick enough to check it")


def _stretch(draft: Draft, small: Sequence[_Witness], slowest: _Witness, large: _Witness) -> None:
    """Rates of relaxation approach their limit as the inverse square of a probe's size.

    A probe changes wells from its edges, which even a small system need not have. So with wells the
    limit itself is taken. It is approached only as the inverse of the size, unless a symmetry gives
    each well its weight from the start.
    """
    problem, slack = draft.problem, thresholds.SETTLING_SLACK * draft.stride
    growth = max(1.0, (large.settling + slack) / (slowest.settling + slack))
    size, power = float(problem.hamiltonian.num_qubits), -2
    if problem.wells.opposites and large.size < size:
        size, power = (
            math.inf,
            -2 if problem.start.is_mixed and slowest.boundary.is_symmetric else -1,
        )
    further = (large.size**power - size**power) / (slowest.size**power - large.size**power)
    remaining = 1 - (growth - 1) * further  # of the larger probe's rate
    if remaining < 1 / thresholds.STEEP_SLOWING:
        raise _Unsettled(
            f"mixing slows steeply with size: the chain settles in {slowest.settling:.0f} sweeps "
            f"on {slowest.size} qubits and in {large.settling:.0f} on {large.size}"
        )
    large.stretch = max(large.stretch, 1 / remaining)
    for each in small:
        each.stretch = max(each.stretch, growth / remaining)
