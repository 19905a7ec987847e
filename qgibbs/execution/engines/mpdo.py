"""The `mpdo` engine: the density matrix of a long chain, as a matrix product density operator."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from qgibbs.errors import InputError, TooLargeError
from qgibbs.execution import noise
from qgibbs.execution.estimate import Estimate
from qgibbs.execution.jobs import Demand
from qgibbs.execution.result import Result, Snapshot
from qgibbs.execution.run import Run, RunOptions, other_engines
from qgibbs.execution.states import OnLine
from qgibbs.hamiltonians.structure import scaled
from qgibbs.recipes.chain import Chain
from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.mpdo import demand
from qgibbs.simulation.mpdo.following import Bounds, Channels, TrainFollower, accuracy_for
from qgibbs.simulation.mpdo.gates import line_channels
from qgibbs.simulation.mpdo.modes import line_of
from qgibbs.support.arrays import PAULIS
from qgibbs.support.limits import require_time

DESCRIPTION = "matrix arithmetic on the chain's compressed density matrix; no whole circuit ran"
_TASK = "the mpdo engine"
_REMEDY = "use a smaller radius, fewer sweeps or a lower max_bond"
_LONGEST_NOISY = 600.0  # seconds for the steps' noisy gates, beyond which a model stands in


class _Steps(NamedTuple):
    """The channels of a sweep, and the probability that they and the gates part ways in one."""

    channels: Channels
    notes: Sequence[str] = ()
    doubt: float = 0.0


def require(num_qubits: int, options: RunOptions) -> None:
    if options.shots is not None:
        raise InputError(
            "the mpdo engine draws no shots; drop shots, or use the trajectories or the mps engine"
        )
    if options.sector is not None:
        remedy = other_engines(num_qubits, options) if options.noise is None else "engine=shots"
        raise InputError(f"{_TASK} cannot fix the number of particles; use {remedy}")


def follow(run: Run) -> Result:
    options, chain, space = run.options, run.chain, run.chain.space
    line = line_of(scaled(run.hamiltonian, run.beta), space)
    if reason := demand.obstacle(line, chain):
        remedy = f"use the {run.sampling_engine} engine"
        if "limit" in reason:
            remedy = "give a smaller radius" + f", or {remedy}" * (run.sampling_engine != "mps")
        raise TooLargeError(f"{_TASK} cannot follow this chain, as {reason}; {remedy}")
    require_time(demand.least_seconds(line, chain, run.sweeps), options.time_limit, _TASK, _REMEDY)
    accuracy = accuracy_for(run.plan.epsilon, len(line.qubits), options.max_bond)
    with threadpool_limits(1):  # threads only slow down matrices this small
        stages = [(_steps(run, own), sweeps) for own, sweeps in chain.stages(run.sweeps)]
        *earlier, (channels, _) = ((steps.channels, sweeps) for steps, sweeps in stages)
        with run.bar("converting the steps", sum(len(x.channels) for x, _ in stages)) as advance:
            follower = TrainFollower(
                line, chain.start, channels, accuracy, advance, options.time_limit, earlier, space
            )
        seconds = demand.warming_seconds(follower) + run.sweeps * demand.sweep_seconds(follower)
        Demand(seconds, demand.num_bytes(follower)).require(options.time_limit, _TASK, _REMEDY)

        hamiltonian, *observables = map(line.along, run.measured)
        history = [
            Snapshot(each.sweeps, each.reading.mean(hamiltonian), each.estimate())
            for each in run.history(follower)
        ]
        bounds, (local, local_bounds) = follower.bounds(), follower.local_distance()

    estimates = [Estimate(follower.reading.mean(each)) for each in [hamiltonian, *observables]]
    variance = follower.reading.variance(line.along(line.hamiltonian))
    doubt = sum(sweeps * steps.doubt for steps, sweeps in stages)
    return run.result(
        [],
        estimates,
        [*dict.fromkeys(note for steps, _ in stages for note in steps.notes), *_notes(follower)],
        final=OnLine(follower.reading, line.positions),
        history=tuple(history),
        heat_capacity=None if variance is None else Estimate(variance),
        leak=follower.leak if options.noise is None or any(x.doubt for x, _ in stages) else None,
        distance_bounds=_widened(bounds, doubt),
        local_distance=local,
        local_distance_bounds=_widened(local_bounds, doubt),
    )


def _steps(run: Run, chain: Chain) -> _Steps:
    """Of one stage."""
    model = noise.read_noise(run.options.noise)
    if model is None:
        kraus = run.read(lambda step: step.kraus(), chain.narrow_steps)
        return _Steps(line_channels(chain, kraus))
    run.require_gates()
    if noise.names_qubits(model) or len(chain.start.given) or chain.flips:
        raise InputError(
            f"{_TASK} takes only noise that is alike on all qubits, and then no initial circuit "
            "and no symmetry among the jumps; use the shots engine, or submit to a fake backend"
        )
    seconds, sizes = zip(*map(noise.channel_demand, chain.distinct), strict=True)
    needed, rate = Demand(sum(seconds), max(sizes)), run.options.noise
    is_slow = not needed.fits(min(run.options.time_limit, _LONGEST_NOISY))
    gathers = any(step.is_gathered for step in chain.steps)
    if isinstance(rate, int | float) and (is_slow or gathers) and not chain.is_spread:
        return _modelled(run, chain, rate)
    if gathers:
        raise InputError(
            f"{_TASK} takes no noise model for steps that gather fermionic modes; give a number "
            "for the noise, use the shots engine, or compile with jumps=XZ"
        )
    remedy = "use method=patch, radius=1, or a number for the noise"
    needed.require(run.options.time_limit, "simulating the steps' noisy gates", remedy)
    note = "Each step's gates were simulated with their noise, and are not routed to any device."
    if chain.is_spread:
        return _Steps(noise.noisy_transfers(chain.steps[0], model), [note])
    kraus = run.read(lambda step: noise.noisy_channel(step, model), list(chain.distinct))
    return _Steps(chain.channels(kraus), [note])


def _modelled(run: Run, chain: Chain, rate: float) -> _Steps:
    """Neither the model nor the gates differ from the noiseless chain unless some fault occurs."""
    channels, doubt = [], 0.0
    chances = {
        x: 1 - (1 - rate) ** (x if x.is_gathered else x.local).counts().cx for x in chain.steps
    }
    scrambling = {
        p: PAULIS * np.sqrt([1 - 3 * p / 4, *[p / 4] * 3])[:, None, None] for p in chances.values()
    }
    clean = chain.channels(run.read(lambda step: step.kraus(), list(chain.distinct)))
    for step, channel in zip(chain.steps, clean, strict=True):
        channels += [channel, *(KrausMap(scrambling[chances[step]], (x,)) for x in step.sites)]
        doubt += chances[step] * (1 + len(step.sites))
    note = (
        "These steps are too wide to simulate with noise, so it is modelled: each site of a step "
        "is depolarised as often as any of the step's CX fails. That overstates the harm. The "
        "bounds hold whatever a failed CX really does."
    )
    return _Steps(channels, [note], doubt)


def _widened(bounds: Bounds, doubt: float) -> tuple[float, float]:
    return max(0.0, bounds.low - doubt), min(1.0, bounds.high + doubt)


def _notes(follower: TrainFollower) -> list[str]:
    notes = [
        f"The bond dimension reached {follower.largest_bond}, and the bounds include "
        f"{follower.allowance:.1g} for truncation. The distances in the history are estimates."
    ]
    if follower.is_capped:
        notes.append(
            f"The bond dimension outgrew its cap of {follower.accuracy.max_bond}, which widens the "
            "bounds and biases every figure; raise max_bond."
        )
    return notes
