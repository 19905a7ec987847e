"""Judging a large system from probes of all its regions, and from how one of them grows."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from qgibbs import thresholds
from qgibbs.errors import InputError
from qgibbs.problem.regions import Region, regions
from qgibbs.problem.target import Metric, Target
from qgibbs.sampler.sweep import Channel
from qgibbs.simulation.dense import OutOfWork, SkippingFollower
from qgibbs.support.arrays import Matrix, Reals
from qgibbs.verify import doubts
from qgibbs.verify.budget import OnProbe
from qgibbs.verify.case import Case
from qgibbs.verify.dense import Work, cycle_seconds
from qgibbs.verify.finding import Finding, Stop
from qgibbs.verify.ordered import BeyondProbes, start_distance
from qgibbs.verify.stopping import best_stop
from qgibbs.verify.verdicts import Verdict

_SKIPPING_SHARE = 0.03  # of the tolerance, for the Krylov error, which is far below its limit


class Unsettled(Exception):
    """The probes do not stand for the system. The message says why."""


def _require_no(doubt: str | None) -> None:
    if doubt:
        raise Unsettled(doubt)


@contextmanager
def _failures_as_doubts() -> Iterator[None]:
    try:
        yield
    except OutOfWork:
        raise Unsettled("the chain mixes too slowly to follow, even on a probe") from None
    except InputError as error:
        raise Unsettled(f"the steps cannot be tried on a probe of every region ({error})") from None


class OnRegions:
    """A chain on the probes of all regions, as they are and with no allowance for their size."""

    @_failures_as_doubts()
    def __init__(self, case: Case, on_probe: OnProbe) -> None:
        self._case, self.regions = case, _regions(case, on_probe)
        self._each = [_OnRegion(case, on_probe, each) for each in self.regions]
        for each in self._each:
            each.stretch = 1.0

    @_failures_as_doubts()
    def slowest(self) -> int:
        """The centre of the region that takes longest to settle."""
        return max(self._each, key=lambda each: each.settling).region.centre

    def at(self, sweeps: int, unseen: float) -> Stop:
        return _summed(self._case, self._each, sweeps, unseen)


def _regions(case: Case, on_probe: OnProbe) -> list[Region]:
    most = thresholds.MOST_REGIONS * (thresholds.MORE_REGIONS if case.goal.verify else 1)
    size = on_probe.probe.hamiltonian.num_qubits
    if (found := regions(case.problem, size, most, case.inherited)) is None:
        raise Unsettled(f"the system has too many kinds of region for {most:,} probes")
    if not all(each.probe.jumps for each in found):
        raise Unsettled("some region has no jump, and mixes only through its neighbours")
    return found


@_failures_as_doubts()
def extrapolated(case: Case, on_probe: OnProbe, unseen: float) -> Finding:
    """With so much bias that probes do not show. It never shortens a chain.

    Raises:
        Unsettled: If the probes can tell nothing.
    """
    found = _regions(case, on_probe)
    _require_no(doubts.first_doubt(case.problem, found, case.goal.epsilon, case.inherited))
    if beyond := case.problem.well and BeyondProbes.of(case.problem, case.problem.well, found):
        _require_no(beyond.doubt)
    small = [_OnRegion(case, on_probe, each) for each in found]
    sets = [small]
    if any(surrounded := [each.surrounded() for each in small]):
        sets.append([x or each for x, each in zip(surrounded, small, strict=True)])

    def at(sweeps: int) -> Stop:
        stops = (_summed(case, each, sweeps, unseen) for each in sets)
        worst = max(stops, key=lambda each: each.error)
        return beyond.added_to(worst) if beyond else worst

    def finding(probes: str, stop: Stop, left: Stop | None) -> Finding:
        is_within = stop.error <= case.goal.aim and not on_probe.mixing.stalls
        outcome = "whose results agree" if is_within else "on which the chain falls short"
        verdict = Verdict.EXPECTED if is_within else Verdict.UNKNOWN
        evidence = f"extrapolated from {probes}, {outcome}" + f"; {beyond}" * bool(beyond)
        found = Finding(verdict, evidence, stop.sweeps, stop.error, stop.leak, "extrapolated")
        return replace(found, left=left)

    stop, left = best_stop(case, at, case.sweeps)
    probes = f"{len(small)} probe{'s' * (len(small) > 1)} of {small[0].size} qubits"
    if stop.error > case.goal.aim:
        return finding(probes, stop, left)
    slowest = max(small, key=lambda each: each.settling)
    alike = [each for each in small if each.settling >= thresholds.AS_SLOW * slowest.settling]
    large = _larger(case, on_probe, slowest, sum(each.region.copies for each in alike))
    _require_no(
        doubts.about_reach(case.problem, large.region.centre, slowest.boundary, large.boundary)
    )
    _stretch(case, small, slowest, large)
    is_all = large.region.copies * large.size >= case.size
    sets.append([large, *(each for each in small if each not in alike and not is_all)])
    return finding(f"{probes} and one of {large.size}", *best_stop(case, at, stop.sweeps))


class _OnRegion:
    """The chain on one region. The system takes `stretch` times the probe's sweeps."""

    def __init__(self, case: Case, on_probe: OnProbe, region: Region) -> None:
        self._case, self._on_probe = case, on_probe
        self.region, self.size = region, region.probe.hamiltonian.num_qubits
        self.probe = replace(
            region.probe, radius=case.problem.radius_on(region.probe, on_probe.recipe.radius)
        )
        self.boundary = case.problem.boundary(region.probe)
        self._state = cache(self._state_after)
        self._follower = cache(lambda stages: self._from(self.probe.start, stages))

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

    def surrounded(self) -> "_OnRegion | None":
        if (probe := self._case.problem.surrounded(self.region.probe)) is None:
            return None
        return _OnRegion(self._case, self._on_probe, self.region._replace(probe=probe))

    def _state_after(self, sweeps: int, *earlier: int) -> tuple[Matrix, float]:
        ended = self._follower(earlier).after(sweeps)
        return ended.state, ended.leak

    def _ended(self, sweeps: int) -> tuple[Matrix, float]:
        own = max(1, math.floor(sweeps / self.stretch))
        stages = [max(1, round(stage.sweeps / self.stretch)) for stage in self._case.chain.earlier]
        state, leak = self._state(own, *stages)
        return state, leak * (self.stretch if stages else sweeps / own)

    @cached_property
    def settling(self) -> float:
        """The sweeps after which half as many again change the probe by little."""
        case, stride, first = self._case, self._case.stride, self._on_probe.probe
        scale = first.distance_scale
        if case.problem.target is Target.GLOBAL:
            scale *= math.sqrt(first.hamiltonian.num_qubits / self.size)
        level = thresholds.SETTLED_SHARE * case.goal.epsilon / scale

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
        if self.size > self._on_probe.probe.hamiltonian.num_qubits:
            return 0.0
        left = self._pushed.after(sweeps).kept
        metric = Metric(self.probe.target, self.probe.hamiltonian, self.probe.space)
        distance = metric(left, np.zeros_like(left))
        if self._case.problem.well:  # the outer spins are as far from the well as its own are
            return distance * min(thresholds.MEAN_PUSH, self._off_well)
        return distance * (distance if self.boundary.is_symmetric else thresholds.MEAN_PUSH)

    @cached_property
    def _off_well(self) -> float:
        """The most by which the mean of a spin changes between the start and the Gibbs state."""
        return 2 * thresholds.REGION_MARGIN * start_distance(self.probe)

    @cached_property
    def _pushed(self) -> SkippingFollower:
        return self._from(self.boundary.push, [stage.sweeps for stage in self._case.chain.earlier])

    def _from(self, start: Matrix, stages: Sequence[int]) -> SkippingFollower:
        """After so many sweeps of each earlier stage, or with none from a cold start."""
        return SkippingFollower(
            start,
            self._steps,
            self.probe.schedule,
            list(zip(self._earlier, stages, strict=False)),
            tolerance=_SKIPPING_SHARE * self._on_probe.mixing.tolerance,
            spend=Work.on(self._case, self.probe).allowance(),
        )

    @cached_property
    def _earlier(self) -> list[Sequence[Channel]]:
        problem, probe = self._case.problem, self.region.probe
        return [chain.on_probe(problem, probe) for chain, _ in self._case.chain.earlier]

    @cached_property
    def _steps(self) -> Sequence[Channel]:
        return self._on_probe.recipe.channels(self.probe)


def _summed(case: Case, chains: Sequence[_OnRegion], sweeps: int, unseen: float) -> Stop:
    """Small independent errors add in quadrature. Leaks add, as do errors in rare levels."""
    copies = np.array([each.region.copies for each in chains])
    distances, leaks = np.array([each.after(sweeps) for each in chains]).T
    distance, leak = distances.max(), leaks.max()
    if case.problem.target is Target.GLOBAL:
        distance, leak = max(distance, math.sqrt(copies @ distances**2)), max(leak, copies @ leaks)
        levels = np.hstack([each.levels(sweeps) for each in chains])
        distance = max(distance, thresholds.REGION_MARGIN * distance_of_levels(*levels))
    return Stop(sweeps, min(1.0, float(distance + unseen)), min(1.0, float(leak)))


def distance_of_levels(counts: Reals, errors: Reals) -> float:
    """What measuring the energy of every region would show, to first order in the errors.

    Each level occurs a Poisson number of times, and the distance is half the mean size of the sum
    of their relative errors. That mean is an integral over the sum's characteristic function.
    """
    times, step = np.linspace(-12, 16, 200, retstep=True)
    times = np.exp(times)
    characteristic = np.expm1(np.expm1(1j * np.outer(times, errors)) @ counts)
    return float(-(characteristic.real / times).sum() * step / np.pi)


def _larger(case: Case, on_probe: OnProbe, small: _OnRegion, copies: float) -> _OnRegion:
    """The same region with two more qubits, or one if that is all there is time for.

    It stands for so many `copies` of the smaller probe.
    """
    problem, centre = case.problem, small.region.centre
    whole = case.size
    for size in range(min(whole, small.size + 2), small.size, -len(problem.graph.whole([centre]))):
        probe = problem.around(centre, size)
        probe = replace(probe, radius=problem.radius_on(probe, on_probe.recipe.radius))
        seconds = Work.on(case, probe).seconds
        if max(seconds, cycle_seconds(case.chain.earlier, size)) <= case.goal.seconds:
            # A system that is hardly larger is all one region.
            sites = max(copies * small.size, whole if whole < 2 * size else 0)
            return _OnRegion(case, on_probe, Region(centre, probe, sites / size))
    raise Unsettled(f"no probe of more than {small.size} qubits is quick enough to check it")


def _stretch(case: Case, small: Sequence[_OnRegion], slowest: _OnRegion, large: _OnRegion) -> None:
    """Rates of relaxation approach their limit as the inverse square of a probe's size.

    A probe changes wells from its edges, which even a small system need not have. So with wells the
    limit itself is taken. It is approached only as the inverse of the size, unless a symmetry gives
    each well its weight from the start.
    """
    problem, slack = case.problem, thresholds.SETTLING_SLACK * case.stride
    growth = max(1.0, (large.settling + slack) / (slowest.settling + slack))
    size, power = float(case.size), -2
    if problem.wells.opposites and large.size < size:
        is_even = problem.start.is_mixed and slowest.boundary.is_symmetric
        size, power = math.inf, -2 if is_even else -1
    further = (large.size**power - size**power) / (slowest.size**power - large.size**power)
    remaining = 1 - (growth - 1) * further  # of the larger probe's rate
    if remaining < 1 / thresholds.STEEP_SLOWING:
        raise Unsettled(
            f"mixing slows steeply with size: the chain settles in {slowest.settling:.0f} sweeps "
            f"on {slowest.size} qubits and in {large.settling:.0f} on {large.size}"
        )
    large.stretch = max(large.stretch, 1 / remaining)
    for each in small:
        each.stretch = max(each.stretch, growth / remaining)
