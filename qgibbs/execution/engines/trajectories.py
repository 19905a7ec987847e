"""The `trajectories` engine: random state vectors, on any geometry up to about 20 qubits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.errors import InputError, TooLargeError
from qgibbs.execution.estimate import Estimate
from qgibbs.execution.result import Result, Snapshot
from qgibbs.execution.run import Run, RunOptions, other_engines
from qgibbs.execution.states import OnVectors
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.simulation.thermodynamics import LARGEST_VECTORS
from qgibbs.simulation.vectors.actions import Action
from qgibbs.simulation.vectors.following import TrajectoryFollower, started
from qgibbs.simulation.vectors.machine import LANES, LINE
from qgibbs.simulation.vectors.mixture import Mixture
from qgibbs.simulation.vectors.program import MergedSum, pass_seconds
from qgibbs.simulation.vectors.steps import action_of
from qgibbs.support.arrays import Reals
from qgibbs.support.deadline import seconds_left
from qgibbs.support.limits import require_memory, require_time
from qgibbs.support.processes import thread_count

DESCRIPTION = "random state vectors went through the blocks that the gates encode; no circuit ran"

# The default number of batches. Seconds are forecasts for one core, so that the number is the same
# on any machine.
_MOST, _USUAL_SECONDS, _USUAL_BYTES = 128, 20.0, 2**28
_FEW, _LONGEST_SECONDS = 16, 200.0
_FEWEST_DRAWS = 8  # of a random schedule, for which batches are left partly empty if need be
_WORKING = 4  # batches that the simplest step holds at once
_STEP_SECONDS = 1.5e-4  # that Python takes to add up a step's branches
_TERM_SECONDS, _TERM_CYCLES = 2e-5, 4  # to read a term: in Python, and for each basis state
_LEAK_ROUNDING = 3e-7  # of a step's probability, in single precision
_CHEAPER = "use fewer sweeps, a smaller radius, a larger epsilon or a smaller system"


def require(num_qubits: int, options: RunOptions) -> None:
    if options.noise is not None:
        raise InputError(
            "the trajectories engine takes no noise; drop noise, or use the shots engine, or the "
            "mpdo engine for a chain"
        )
    if num_qubits > LARGEST_VECTORS:
        raise TooLargeError(
            f"state vectors of {num_qubits} qubits are too large to simulate: the limit is "
            f"{LARGEST_VECTORS}. Compile the circuits without running them, or use "
            + other_engines(num_qubits, options)
        )
    batches = math.ceil((options.shots or 1) / LANES)
    _require_room(batches, _WORKING * (LINE << num_qubits), num_qubits)


def follow(run: Run) -> Result:
    options, terms, work = run.options, SparseTerms.of(run.hamiltonian), _Workload.of(run)
    shots = options.shots or LANES * work.usual_batches()
    work.require_fit(shots)
    randoms = np.random.default_rng(options.seed).spawn(work.batches(shots))
    bundles = [started(run.chain.start, each) for each in randoms]
    is_used = _used_lanes(shots, len(bundles))

    history = []
    for each in run.history(TrajectoryFollower(work.stages, run.chain.schedule, bundles)):
        weights = is_used * each.weights.reshape(-1, LANES)
        state = Mixture([bundle.batch for bundle in bundles], weights, work.is_drawn)
        energy, error = state.mean(terms)
        history.append(Snapshot(each.sweeps, energy, None)._within(error))

    final, (leak, leak_error) = OnVectors(state, terms.num_qubits), state.leak()
    draws = f", in {len(bundles):,} draws of the schedule" * work.is_drawn
    note = f"These are means over {shots:,} trajectories{draws}. The errors are statistical only."
    return run.result(
        [],
        [Estimate(energy, error), *map(final.estimate, run.observables.values())],
        [note],
        final=final,
        history=tuple(history),
        heat_capacity=Estimate(*state.variance(terms.scaled(run.beta))),
        leak=leak,
        leak_error=math.hypot(leak_error, _LEAK_ROUNDING * work.steps),
    )


@dataclass(frozen=True, eq=False)
class _Workload:
    """What a run will take. `stages` are the steps of a sweep and the sweeps, for each stage."""

    run: Run
    stages: Sequence[tuple[Sequence[Action], int]]

    @classmethod
    def of(cls, run: Run) -> "_Workload":
        size, stages = run.hamiltonian.num_qubits, run.chain.stages(run.sweeps)
        batches = math.ceil(run.options.shots / LANES) if run.options.shots else _FEW
        uses = {
            x: batches * sweeps * own.distinct[x.local] for own, sweeps in stages for x in own.steps
        }
        used = [step for step, count in uses.items() if count]
        actions = run.read(lambda step: action_of(step, size, uses=uses[step]), used)
        return cls(run, [([actions[x] for x in own.steps if n], n) for own, n in stages])

    @property
    def is_drawn(self) -> bool:
        """Whether the trajectories of a batch share their draws of a random schedule."""
        return self.run.chain.schedule == "random" and not self.run.chain.is_spread

    @property
    def steps(self) -> int:
        """That each trajectory takes."""
        return sum(sweeps * len(actions) for actions, sweeps in self.stages)

    @cached_property
    def seconds(self) -> float:
        """For one batch on one core."""
        run, size = self.run, self.run.hamiltonian.num_qubits
        terms = (run.sweeps + 1) * len(run.hamiltonian) + sum(map(len, run.observables.values()))
        return (
            sum(sweeps * x.draw_seconds for actions, sweeps in self.stages for x in actions)
            + self.steps * _STEP_SECONDS
            + terms * (_TERM_SECONDS + pass_seconds(_TERM_CYCLES, size))
            + MergedSum(run.hamiltonian).seconds
        )

    def batches(self, shots: int) -> int:
        filled = math.ceil(shots / LANES)
        is_spared = not self.is_drawn or self.run.options.shots is None
        return filled if is_spared else max(filled, min(shots, _FEWEST_DRAWS))

    def usual_batches(self) -> int:
        """An even number, to occupy two cores, unless the time limit leaves room for only one."""
        limit, size = self.run.options.time_limit, self.run.hamiltonian.num_qubits
        many = min(_MOST, _USUAL_SECONDS / self.seconds, _USUAL_BYTES / (LINE << size))
        few = min(_FEW, _LONGEST_SECONDS / self.seconds)
        count = min(max(many, few), limit / 2 / self.seconds)
        fewest = 2 if self.is_drawn or 2 * self.seconds <= limit else 1
        return max(fewest, 2 * int(count / 2))

    def require_fit(self, shots: int) -> None:
        limit, batches = self.run.options.time_limit, self.batches(shots)
        threads = min(thread_count(), batches)
        working = max((x.draw_bytes for actions, _ in self.stages for x in actions), default=0)
        _require_room(batches, threads * working, self.run.hamiltonian.num_qubits)
        fitting = threads * int(0.8 * seconds_left(limit) / self.seconds)  # with room to spare
        remedy = _CHEAPER
        if fitting >= (_FEWEST_DRAWS if self.is_drawn else 1):
            remedy = f"use fewer sweeps or shots: about {LANES * fitting:,} would fit"
        seconds = math.ceil(batches / threads) * self.seconds
        require_time(seconds, limit, f"following {shots:,} trajectories", remedy)


def _require_room(batches: int, working: int, num_qubits: int) -> None:
    """`working` are the bytes that the steps hold beside the batches."""
    kept = batches * ((LINE << num_qubits) + 2000)  # each has a generator too
    remedy = "use fewer shots" if kept > working else "use a smaller system"
    require_memory(kept + working, f"following trajectories of {num_qubits} qubits", remedy)


def _used_lanes(shots: int, batches: int) -> Reals:
    """By batch and by lane. The batches are about equally full."""
    return (np.arange(LANES * batches) < shots).reshape(LANES, batches).T * 1.0
