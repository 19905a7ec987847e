"""The planner's entry point: a draft from one probe, then the reviews that give it a verdict."""

from dataclasses import replace

from threadpoolctl import threadpool_limits

from qgibbs.planner import families
from qgibbs.planner.checks.caveats import assumptions, doubt, shortfall, stalling
from qgibbs.planner.checks.ergodicity import check_ergodicity
from qgibbs.planner.draft import Draft, first_draft
from qgibbs.planner.effort import Effort
from qgibbs.planner.options import Options
from qgibbs.planner.plan import Plan, StagePlan
from qgibbs.planner.probes.system import System
from qgibbs.planner.reviews import reviewed
from qgibbs.planner.reviews.finding import Finding
from qgibbs.planner.verdicts import with_schedule
from qgibbs.planner.warming import warmed
from qgibbs.progress import Advance, progress_bar
from qgibbs.sampler.chain import Chain
from qgibbs.sampler.start import WARM


def make_plan(system: System, options: Options, *, progress: bool) -> tuple[Plan, Chain]:
    effort = Effort(options.verify, options.time_limit, progress)
    with (
        threadpool_limits(1),  # threads only slow down matrices this small
        progress_bar("trying plans", total=None, shown=progress) as advance,
    ):
        method = families.named(vars(options))[-1]
        own = method.plan(system, options, effort, advance)
        return own or _searched(system, options, effort, advance)


def _searched(
    system: System, options: Options, effort: Effort, advance: Advance
) -> tuple[Plan, Chain]:
    ergodic, warning = check_ergodicity(system.hamiltonian, system.jumps)
    draft = first_draft(system, options, advance)
    draft, found = reviewed(warmed(draft, advance) if options.is_warm else draft, effort, advance)
    task, assumed = draft.task, assumptions(system)
    accept, reject, evolution = draft.family.parameters(draft.trial.candidate, draft.chain.steps)
    total, leak = float(found.total), float(found.leak)  # NumPy's floats do not suit JSON
    budget = replace(draft.budget, total=total, leak=leak, basis=found.basis)
    found = found.without_ergodicity() if ergodic is False else found
    found = found.assuming(assumed)

    causes = [warning]
    if not found.is_within:
        causes.append(None if ergodic is False else stalling(task, budget))
        causes.append(shortfall(draft, budget, has_order=reject.order is not None))
    plan = Plan(
        **vars(accept) | vars(reject) | vars(evolution),
        verdict=found.verdict.value,
        evidence=with_schedule(found.evidence, system.schedule),
        **options.for_the_plan,
        construction=task.mixing.construction.name,
        filter=options.filter,
        sigma=task.mixing.construction.sigma,
        radius=task.radius if options.radius is None else int(options.radius),
        rate=float(draft.trial.rate),
        sweeps=found.sweeps,
        schedule=system.schedule,
        initial=WARM if options.is_warm else system.start.name,
        stages=_stages(draft, found),
        budget=budget,
        ergodic=ergodic,
        mixing_rate=draft.mixing_rate,
        warnings=tuple(filter(None, causes)) or doubt(found),
        assumptions=assumed,
    )
    return plan, draft.chain


def _stages(draft: Draft, found: Finding) -> tuple[StagePlan, ...]:
    basis = "measured" if draft.task.probe.is_whole else "extrapolated"
    errors = [
        *(found.earlier or ((x.error, basis) for x in draft.earlier)),
        (found.total, found.basis),
    ]
    names = [*(each.rung.name for each in draft.earlier), draft.name]
    return tuple(
        StagePlan(name, leg.sweeps, min(1.0, float(error)), basis)
        for name, leg, (error, basis) in zip(
            names, draft.chain.legs(found.sweeps), errors, strict=True
        )
    )
