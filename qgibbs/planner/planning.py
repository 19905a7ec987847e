"""The planner's entry point: a radius, then a family's best candidate, its sweeps and budget."""

import math

from threadpoolctl import threadpool_limits

from qgibbs.filters.weights import require_balanced
from qgibbs.planner import families, heuristics
from qgibbs.planner.budget import measure_budget
from qgibbs.planner.checks.caveats import assumptions, shortfall, slow_mixing
from qgibbs.planner.checks.ergodicity import check_ergodicity
from qgibbs.planner.designs.resolved import require_resolvable
from qgibbs.planner.options import Options
from qgibbs.planner.plan import Plan
from qgibbs.planner.probes.exact import exact_steps, relaxation, settling
from qgibbs.planner.probes.system import System
from qgibbs.planner.probes.truncation import Truncation
from qgibbs.planner.search import search
from qgibbs.planner.task import Task
from qgibbs.progress import progress_bar
from qgibbs.sampler.step import Step


def make_plan(system: System, options: Options, *, progress: bool) -> tuple[Plan, list[Step]]:
    *special, general = families.named(vars(options))
    kinds = [*(each for each in special if each.serves(system, options)), general]
    with (
        threadpool_limits(1),  # threads only slow down matrices this small
        progress_bar("trying plans", total=None, shown=progress) as advance,
    ):
        truncation = _truncation(system, options)
        task = Task(options, truncation, general.radius(truncation, options))
        family, trial = search(kinds, task, advance)
        chosen, tiling = trial.candidate, system.tiler.tiling(task.radius)
        steps = tiling.steps(lambda tile: family.step(chosen, tile, system.source))
        accept, reject, evolution = family.parameters(chosen, steps)

        probe, construction, stride = task.probe, truncation.construction, family.stride(trial.rate)
        exact = merged = exact_steps(probe.tiling, construction, trial.rate)
        if stride > 1:
            merged = exact_steps(probe.tiling, construction, stride * trial.rate)
        mixing_rate, sweeps = relaxation(probe, merged), trial.sweeps
        tolerance = options.target / probe.distance_scale
        if task.mixing.tolerance > (1 + 1e-9) * tolerance:  # the trial was let off early
            sweeps = max(sweeps, stride * settling(probe, merged, mixing_rate, tolerance))

        budget = measure_budget(family, chosen, exact, sweeps)
        ergodic, warning = check_ergodicity(system.hamiltonian, system.jumps)
        slow = None if ergodic is False else slow_mixing(task, budget)
        missed = trial.error > task.aim(chosen.decay)
        short = shortfall(task, budget, missed=missed, has_order=reject.order is not None)

    plan = Plan(
        **vars(accept) | vars(reject) | vars(evolution),
        method=options.method,
        construction=construction.name,
        filter=options.filter,
        sigma=construction.sigma,
        time=options.time,
        radius=task.radius if options.radius is None else int(options.radius),
        rate=float(trial.rate),
        sweeps=math.ceil(sweeps * probe.sweep_scale),
        schedule=system.schedule,
        initial=system.start.name,
        epsilon=float(options.epsilon),
        budget=budget,
        ergodic=ergodic,
        mixing_rate=mixing_rate / stride,
        warnings=tuple(filter(None, (warning, slow, short))),
        assumptions=assumptions(system),
    )
    return plan, steps


def _truncation(system: System, options: Options) -> Truncation:
    # Phase estimation has hundreds of Kraus operators, and no radius to find on the probe.
    probe = system.probe(heuristics.LARGEST_WHOLE - (not options.is_local))
    construction = options.construction(min(probe.band.spread, probe.band.width))
    require_balanced(construction.filter, probe.band.width)
    require_resolvable(construction, probe.band)
    return Truncation(system, probe, construction)
