"""Where the error of a plan comes from."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

from qgibbs.planner.task import Task
from qgibbs.problem.probe import Probe
from qgibbs.recipes.plan import Budget
from qgibbs.recipes.recipe import Balanced
from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.dense import skipping


def measure_budget(
    task: Task,
    recipe: Balanced,
    probe: Probe,
    exact: Sequence[KrausMap],
    sweeps: int,
) -> Budget:
    """`probe` is the task's, from any start; `exact` is its exact chain at the radius and rate."""
    scale = probe.distance_scale
    unseen = task.truncation.unseen(task.radius, recipe.decay)
    built = recipe.approximations(probe)
    stages = {"mixing": exact, **built}
    if probe.radius is not None:
        whole = replace(
            probe, radius=None, jumps=[place.jump for place in probe.neighbourhoods.places]
        )
        uncut = recipe.exact(whole.neighbourhoods)
        stages = {"mixing": uncut, "truncation": exact, **built}

    parts = dict.fromkeys(["truncation", "trotter", "filter", "reject"], 0.0)
    state = gibbs = probe.reference.state
    for name, steps in stages.items():
        before = state
        if recipe.stride > 1:
            state, leak = skipping(probe, steps, sweeps)(sweeps)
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
