"""Following the whole system's density matrix."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from qiskit.quantum_info import SparsePauliOp

from qgibbs import thresholds
from qgibbs.problem.probe import Probe
from qgibbs.problem.target import Metric, Target
from qgibbs.recipes.bath.cycle import BathStep
from qgibbs.recipes.chain import ChainStage
from qgibbs.simulation.dense import SKIPPING_SHARE, DenseFollower, OutOfWork, SkippingFollower
from qgibbs.simulation.imbalance import squared_imbalances
from qgibbs.simulation.mpdo.gates import LARGEST_SPREAD
from qgibbs.support.limits import require_memory
from qgibbs.support.progress import Advance, progress_bar, unshown
from qgibbs.verify.case import Case
from qgibbs.verify.finding import Finding, Stop, parts_with_floor
from qgibbs.verify.stopping import best_stop, settled
from qgibbs.verify.verdicts import Verdict

_USUAL_APPLICATIONS = 30  # of a sweep, after which a Krylov basis serves for most later ones
_PRODUCT_SECONDS = 7e-11  # for each real multiplication and addition in a product of matrices
_CYCLE_SECONDS = 2e-10  # for each complex product of a bath cycle's matrices
_MOVING_SECONDS = 1.5e-8  # for each entry of a state that a local step rearranges
_READING_SECONDS = 2.5e-9  # times the cube of the dimension, for each Kraus operator of a step


def obstacle(case: Case) -> str | None:
    chain, goal, most = case.chain, case.goal, thresholds.LARGEST_DENSE
    if chain.is_spread:
        most = LARGEST_SPREAD if goal.verify else thresholds.LARGEST_CYCLED
    if case.size > most and not case.problem.has_small_sector:
        return f"a density matrix can be followed only up to {most} qubits"
    if case.problem.source.is_users and not goal.verify:
        return "nothing is known of the time that reading your oracle takes"
    # Cycles have an allowance of their own, as no probe shows well what they do.
    stages = chain.stages(max(case.sweeps, case.settles_in or 0))
    allowed = goal.seconds if goal.verify else thresholds.CYCLED_SECONDS
    if cycle_seconds(stages, case.size) > allowed:
        return "a matrix of its bath cycles would take too long"
    if not chain.is_spread and (seconds := Work.of(case).seconds) > case.seconds:
        return f"its density matrix would take about {seconds:.2g} s"
    return None


def judge(case: Case) -> Finding:
    chain, hamiltonian, size = case.chain, case.problem.hamiltonian, case.size
    space, dimension = case.problem.space, case.problem.dimension
    entries = dimension**2 * (len(chain.steps) if space.sector else 1)  # its steps are not local
    require_memory(1000 * dimension**2 + 100 * entries, f"following {size} qubits", "drop verify")
    reference, metric = space.gibbs(hamiltonian), Metric(case.problem.target, hamiltonian, space)
    gibbs = reference.state
    tolerance = SKIPPING_SHARE * case.goal.epsilon
    with progress_bar("following the system", total=None, shown=case.goal.progress) as advance:
        stages = [(each.in_own_basis(), sweeps) for each, sweeps in chain.earlier]
        steps = chain.in_own_basis()
        followed = chain.start.density_matrix(space.sector), steps, chain.schedule, stages
        if case.settles_in:
            each_cycle = DenseFollower(*followed).each_sweep(case.settles_in, advance)
            return _with_floor(case, [metric(each.state, gibbs) for each in each_cycle])
        spend = Work.of(case).allowance(advance)
        follower = SkippingFollower(*followed, tolerance=tolerance, spend=spend)
        warmed = [(metric(x.state, gibbs) + x.leak, "measured") for x in follower.warm_up(advance)]

        def at(sweeps: int) -> Stop:
            distance = metric(follower.after(sweeps).state, gibbs)
            return Stop(sweeps, distance + tolerance, follower.leak)

        stop, left = best_stop(case, at, 1)
    imbalance = (
        None if chain.is_spread else Target.GLOBAL.felt(squared_imbalances(steps, reference))
    )
    return replace(measured(case, stop), earlier=warmed, left=left, imbalance=imbalance)


def measured(case: Case, stop: Stop) -> Finding:
    """The gates' state is within the leak of the one that was followed."""
    verdict = Verdict.between(stop.distance - stop.leak, stop.error, case.goal.epsilon)
    evidence = f"the matrices of the steps were followed on the whole system of {case.size} qubits"
    if case.problem.space.sector:
        evidence += f", in its sector of dimension {case.problem.dimension:,}"
    if verdict is Verdict.UNKNOWN:
        evidence += (
            f", but a leak of {stop.leak:.2g} makes it uncertain whether the state is within "
            "epsilon"
        )
    return Finding(verdict, evidence, stop.sweeps, stop.error, stop.leak, "measured")


def _with_floor(case: Case, errors: Sequence[float]) -> Finding:
    """Where the cycles are left open, a plan does not count on a passing dip below the floor."""
    is_open, floor = case.goal.is_open, errors[-1]
    cycles = settled(errors, case.goal.aim) if is_open else case.sweeps
    distance = errors[cycles - 1]
    is_within = (max(distance, floor) if is_open else distance) <= case.goal.epsilon
    verdict = Verdict.VERIFIED if is_within else Verdict.MISSED
    evidence = f"the matrix of the cycle was followed on the whole system of {case.size} qubits"
    parts = parts_with_floor(distance, floor)
    return Finding(verdict, evidence, cycles, distance, 0.0, "measured", parts)


def cycle_seconds(stages: Sequence[ChainStage], size: int) -> float:
    """To form the Kraus operators of any bath cycles on so many qubits, and to apply them."""
    for chain, cycles in stages:
        if isinstance(step := chain.steps[0], BathStep):
            products = 16**size * 2 * (len(step.cycle.angles) + cycles)
            return _CYCLE_SECONDS * products if size <= LARGEST_SPREAD else math.inf
    return 0.0


class Work(NamedTuple):
    """Of following a case's steps on a density matrix: the system's, or a probe's.

    Attributes:
        distinct, placed: The sites of each different step, and of each step of a sweep.
        size: The qubits of the state. In a sector, all three are the logarithm of its dimension.
    """

    case: Case
    hamiltonian: SparsePauliOp
    distinct: Sequence[float]
    placed: Sequence[float]
    size: float

    @classmethod
    def of(cls, case: Case) -> "Work":
        chain, size = case.chain, math.log2(case.problem.dimension)
        distinct = [size if len(x.sites) == case.size else len(x.sites) for x in chain.distinct]
        placed = [size if case.problem.space.sector else len(x.sites) for x in chain.steps]
        return cls(case, case.problem.hamiltonian, distinct, placed, size)

    @classmethod
    def on(cls, case: Case, probe: Probe) -> "Work":
        distinct = [near.hamiltonian.num_qubits for near in probe.neighbourhoods.distinct]
        placed = [len(place.sites) for place in probe.neighbourhoods.places]
        return cls(case, probe.hamiltonian, distinct, placed, probe.hamiltonian.num_qubits)

    @property
    def seconds(self) -> float:
        chain = self.case.chain
        reading = _READING_SECONDS * chain.branches * sum(8.0**each for each in self.distinct)
        applications = min(self.case.sweeps, _USUAL_APPLICATIONS)
        applications += sum(sweeps for each, sweeps in chain.earlier if not each.is_spread)
        return reading + applications * self._sweep_seconds

    def allowance(self, advance: Advance = unshown) -> Callable[[], None]:
        """To call before each sweep. A chain that proves slow gets more time than was forecast."""
        each, counter, goal = self._sweep_seconds, itertools.count(1), self.case.goal

        def spend() -> None:
            if not goal.verify and next(counter) * each > thresholds.OVERTIME * self.case.seconds:
                raise OutOfWork("following the chain takes too long; raise the time limit")
            advance(1)

        return spend

    @property
    def _sweep_seconds(self) -> float:
        chain, paulis, steps = self.case.chain, self.hamiltonian.paulis, len(self.placed)
        is_complex = ((paulis.x & paulis.z).sum(axis=1) % 2).any()
        products = 2 * chain.branches * sum(2.0**x for x in self.placed) * 4 ** int(is_complex)
        seconds = 4**self.size * (_PRODUCT_SECONDS * products + _MOVING_SECONDS * steps)
        return float(seconds * (steps if chain.schedule == "random" else 1))
