"""Where the error of a plan comes from."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from qgibbs.arrays import trace_distance
from qgibbs.planner.probes.exact import exact_steps
from qgibbs.planner.task import Task
from qgibbs.sampler.sweep import KrausMap


@dataclass(frozen=True)
class Budget:
    """Trace distances after the planned sweeps, as approximations are brought in one by one.

    Attributes:
        mixing: From the Gibbs state to the state of the exact chain.
        truncation: The change when each step uses only the terms within the radius.
        trotter: The change when the oracle's effective Hamiltonian replaces H.
        filter: The change when the series, and any qubitized evolution, replace the filter.
        reject: The change when the reject operators as built, and amplified, replace K.
        leak: The probability that some step leaves its block.
        total: From the Gibbs state to the final state, plus `leak`. It is at most the sum of the
            others, and it bounds the distance of the state that the gates prepare.
        basis: ``"measured"`` in the matrix reading of the whole system, or ``"extrapolated"``
            from a neighbourhood, in which case it bounds nothing.
        probe_qubits: The size of the system on which it was measured.
    """

    mixing: float
    trotter: float
    filter: float
    reject: float
    leak: float
    total: float
    basis: str
    probe_qubits: int
    truncation: float = 0.0


def measure_budget(
    task: Task,
    rate: float,
    built: Mapping[str, Sequence[KrausMap]],
    exact: Sequence[KrausMap],
    sweeps: int,
    *,
    unseen: float,
    skips: bool,
) -> Budget:
    """From the probe's `exact` chain at the task's radius, and its later stages as `built`.

    `unseen` is the truncation error that the probe does not show; `skips` is for very many sweeps.
    """
    probe, scale = task.probe, task.probe.distance_scale
    stages = {"mixing": exact, **built}
    if probe.radius is not None:
        whole = replace(probe, radius=None, jumps=[place.jump for place in probe.tiling.places])
        uncut = exact_steps(whole.tiling, task.mixing.construction, rate)
        stages = {"mixing": uncut, "truncation": exact, **built}

    parts = dict.fromkeys(["truncation", "trotter", "filter", "reject"], 0.0)
    state = gibbs = probe.reference.state
    for name, steps in stages.items():
        before = state
        if skips:
            state, leak = probe.skipping(steps, sweeps)(sweeps)
        else:
            state, leak = next(itertools.islice(probe.sweeps(steps), sweeps - 1, None))
        parts[name] = scale * trace_distance(before, state)
    parts["truncation"] += scale * unseen
    parts["leak"] = probe.leak_scale * leak
    parts["total"] = scale * (trace_distance(gibbs, state) + unseen) + parts["leak"]
    return Budget(
        **{name: min(1.0, error) for name, error in parts.items()},
        basis="measured" if probe.is_whole else "extrapolated",
        probe_qubits=probe.hamiltonian.num_qubits,
    )
