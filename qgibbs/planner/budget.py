"""Where the error of a plan comes from."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

from qgibbs.planner.family import Family
from qgibbs.planner.plan import Budget
from qgibbs.planner.probes.probe import Probe
from qgibbs.planner.trial import Candidate, D, R
from qgibbs.sampler.sweep import KrausMap


def measure_budget(
    family: Family[D, R],
    chosen: Candidate[D, R],
    probe: Probe,
    exact: Sequence[KrausMap],
    sweeps: int,
) -> Budget:
    """`probe` is the task's, from any start; `exact` is its exact chain at the radius and rate."""
    task, scale = family.task, probe.distance_scale
    unseen = task.truncation.unseen(task.radius, chosen.decay)
    built = family.stages(chosen, probe)
    stages = {"mixing": exact, **built}
    if probe.radius is not None:
        whole = replace(probe, radius=None, jumps=[place.jump for place in probe.tiling.places])
        uncut = family.exact(whole.tiling, chosen.rate)
        stages = {"mixing": uncut, "truncation": exact, **built}

    parts = dict.fromkeys(["truncation", "trotter", "filter", "reject"], 0.0)
    state = gibbs = probe.reference.state
    for name, steps in stages.items():
        before = state
        if family.stride(chosen.rate) > 1:
            state, leak = probe.skipping(steps, sweeps)(sweeps)
        else:
            state, leak = next(itertools.islice(probe.sweeps(steps), sweeps - 1, None))
        parts[name] = scale * probe.distance(before, state)
    parts["truncation"] += scale * unseen
    parts["leak"] = probe.leak_scale * leak
    parts["total"] = scale * (probe.distance(gibbs, state) + unseen) + parts["leak"]
    return Budget(
        **{name: min(1.0, error) for name, error in parts.items()},
        basis="measured" if probe.is_whole else "extrapolated",
        probe_qubits=probe.hamiltonian.num_qubits,
    )
