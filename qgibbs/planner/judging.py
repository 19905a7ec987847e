"""The floor and the verdict of tuned cycles, on the whole system or on probes of its regions."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from qgibbs import thresholds
from qgibbs.errors import TooLargeError
from qgibbs.planner.effort import Effort
from qgibbs.planner.options import Options
from qgibbs.problem.line import Line
from qgibbs.problem.problem import Problem
from qgibbs.problem.regions import Region, regions
from qgibbs.problem.target import Metric, Target
from qgibbs.recipes.bath.parts import Subject
from qgibbs.recipes.bath.tuning import Tuned, settled
from qgibbs.reference import Reference
from qgibbs.sampler.sweep import KrausMap, sweeps
from qgibbs.simulation.mpdo import demand
from qgibbs.simulation.mpdo.following import Follower, accuracy_for
from qgibbs.simulation.mpdo.gates import LARGEST_SPREAD, gate_channels
from qgibbs.support.arrays import Reals
from qgibbs.support.limits import require_time
from qgibbs.support.progress import progress_bar
from qgibbs.verify.doubts import first_doubt
from qgibbs.verify.verdicts import Verdict

_TASK, _REMEDY = "following the bath cycles", "drop verify for an extrapolated plan"
_PRODUCT_SECONDS = 2e-10  # for each complex product in double precision


class Judgement(NamedTuple):
    """After so many `cycles`, on so many `qubits`.

    Attributes:
        distance: The best estimate of it.
        total: What the verdict rests on: the distance, its upper bound, or it with a margin.
        floor: The distance that further cycles leave.
    """

    verdict: Verdict
    evidence: str
    cycles: int
    distance: float
    total: float
    floor: float
    basis: str
    qubits: int


def judged(
    tuned: Tuned, subject: Subject, problem: Problem, options: Options, effort: Effort
) -> Judgement:
    size = subject.pattern.size
    if size <= (LARGEST_SPREAD if effort.verify else thresholds.LARGEST_CYCLED):
        return _measured(tuned, problem, options, effort)
    if effort.verify:
        return _bounded(tuned, problem, options, effort)
    return _extrapolated(tuned, subject, problem, options)


def dense_seconds(size: int, slices: int, cycles: int) -> float:
    """The forecast for forming the Kraus operators, and for applying them so often."""
    if size > LARGEST_SPREAD:
        return math.inf
    return float(_PRODUCT_SECONDS * 16**size * (2 * slices + 2 * cycles))


def _measured(tuned: Tuned, problem: Problem, options: Options, effort: Effort) -> Judgement:
    hamiltonian, size, count = problem.hamiltonian, tuned.cycle.pattern.size, len(tuned.errors)
    if effort.verify:
        seconds = dense_seconds(size, len(tuned.cycle.angles), count)
        require_time(seconds, effort.seconds, _TASK, _REMEDY)
    gibbs, metric = Reference(hamiltonian, beta=1).state, Metric(options.target, hamiltonian)
    cycle, errors = KrausMap(tuned.step.kraus(), tuned.step.sites, is_minimal=True), []
    with progress_bar(_TASK, total=count, shown=effort.progress) as advance:
        for state, _ in itertools.islice(
            sweeps(problem.start.density_matrix(), [cycle], "sweep"), count
        ):
            errors.append(metric(state, gibbs))
            advance(1)
    cycles = settled(np.array(errors), options.aim)
    distance, floor = errors[cycles - 1], errors[-1]
    verdict = Verdict.VERIFIED if max(distance, floor) <= options.epsilon else Verdict.MISSED
    evidence = f"the matrix of the cycle was followed on the whole system of {size} qubits"
    return Judgement(verdict, evidence, cycles, distance, distance, floor, "measured", size)


def _bounded(tuned: Tuned, problem: Problem, options: Options, effort: Effort) -> Judgement:
    line, count = Line(problem.hamiltonian), 2 * tuned.horizon
    if not line.is_narrow:
        raise TooLargeError(
            "the whole system cannot be followed: bath cycles are followed as a matrix only up to "
            f"{LARGEST_SPREAD} qubits, and H is not a chain, a ring or a narrow ladder; {_REMEDY}"
        )
    size, is_global = len(line.qubits), options.target is Target.GLOBAL
    accuracy, channels = accuracy_for(options.epsilon, size), gate_channels(tuned.step.circuit())
    follower = Follower(line, problem.start, channels, accuracy, lambda _: None, effort.seconds)
    require_time(count * demand.sweep_seconds(follower), effort.seconds, _TASK, _REMEDY)
    errors, bounds = list[float](), []
    with progress_bar(_TASK, total=count, shown=effort.progress) as advance:
        for _ in range(count):
            follower.sweep(advance)
            if is_global:  # the bounds are dear, and of no use early on
                is_near = (error := follower.estimate()) <= options.aim or len(errors) + 1 == count
                both = follower.bounds() if is_near else (0.0, 1.0)
            else:
                error, both = follower.local_distance()
            errors.append(error)
            bounds.append(both)
    lows, highs = np.array(bounds).T
    cycles = settled(highs, options.aim) if highs[-1] <= options.aim else count
    low, high, floor = float(lows[cycles - 1]), float(highs[cycles - 1]), errors[-1]
    verdict = Verdict.between(low, high, options.epsilon)
    if verdict is Verdict.UNKNOWN:
        verdict = _by_estimate(floor, thresholds.MARGIN * floor, options.epsilon)
    evidence = (
        f"the gates of the cycles were followed on all {size:,} qubits by the mpdo engine, which "
        f"puts the distance between {low:.2g} and {high:.2g}, at about {errors[cycles - 1]:.2g}"
    )
    found = Judgement(verdict, evidence, cycles, errors[cycles - 1], high, floor, "bounded", size)
    if verdict is Verdict.EXPECTED:
        return found._replace(total=thresholds.MARGIN * floor, basis="extrapolated")
    return found


def _extrapolated(tuned: Tuned, subject: Subject, problem: Problem, options: Options) -> Judgement:
    """From the worst of three sets of probes. One is larger than any in the tuning."""
    angles, count, size = tuned.cycle.angles, len(tuned.errors), thresholds.LARGEST_WHOLE
    courses: list[Reals] = [tuned.errors]
    found = doubt = None
    if subject.lost_share:
        doubt = (
            f"a probe of {size} qubits leaves out {subject.lost_share:.0%} of its sites' coupling, "
            "so the floor may be far higher"
        )
    elif tuned.errors[-1] <= options.epsilon:  # or nothing can change the verdict
        found = regions(problem, size, thresholds.MOST_CYCLED_REGIONS)
        doubt = _doubt(problem, found, options.epsilon)
    if found:
        each_region = [subject.part(x.probe.qubits, x.copies) for x in found]
        larger = subject.parts(3 * (size + 1), 1)
        courses += [subject.errors(parts, angles, count) for parts in (larger, each_region)]
    errors = np.max(courses, axis=0)
    cycles = settled(errors, options.aim / thresholds.CYCLE_MARGIN)
    # The regions' probes are open, so their edges count far too often for a fair estimate.
    distance, floor = np.max(courses[:2], axis=0)[[cycles - 1, -1]].tolist()
    total = min(1.0, thresholds.CYCLE_MARGIN * float(errors[cycles - 1]))
    cycles = math.ceil(thresholds.CYCLE_STRETCH * cycles)
    verdict = _by_estimate(floor, total, options.epsilon)
    evidence = f"extrapolated from probes of {size}{f' and {size + 1}' * bool(found)} qubits"
    if verdict is not Verdict.MISSED and doubt:
        verdict, evidence = Verdict.UNKNOWN, doubt
    elif verdict is Verdict.UNKNOWN:
        evidence += (
            f", which put the floor at {floor:.2g}, too near to epsilon to tell which is larger"
        )
    elif verdict is Verdict.MISSED:
        evidence, total = f"{evidence}, which put the floor at {floor:.2g}", distance
    return Judgement(verdict, evidence, cycles, distance, total, floor, "extrapolated", size)


def _by_estimate(floor: float, with_margin: float, epsilon: float) -> Verdict:
    if floor > epsilon:
        return Verdict.MISSED
    return Verdict.EXPECTED if with_margin <= epsilon else Verdict.UNKNOWN


def _doubt(problem: Problem, found: list[Region] | None, epsilon: float) -> str | None:
    """Why the probes may not stand for the system."""
    if found is None:
        return (
            f"the system has too many kinds of region for {thresholds.MOST_CYCLED_REGIONS} probes"
        )
    return first_doubt(problem, found, epsilon)
