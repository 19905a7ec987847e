"""The planner's entry point: a draft from one probe, then the reviews that give it a verdict."""

from dataclasses import replace

from threadpoolctl import threadpool_limits

from qgibbs.errors import Infeasible
from qgibbs.planner import families
from qgibbs.planner.caveats import assumptions, doubt, shortfall, stalling
from qgibbs.planner.draft import Draft, first_draft
from qgibbs.planner.effort import Effort
from qgibbs.planner.options import Options
from qgibbs.planner.reviews import reviewed
from qgibbs.planner.reviews.finding import Finding
from qgibbs.planner.warming import warmed
from qgibbs.problem.ergodicity import check_ergodicity
from qgibbs.problem.problem import Problem
from qgibbs.problem.start import WARM
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.plan import Plan, StagePlan
from qgibbs.support.progress import Advance, progress_bar
from qgibbs.verify.verdicts import with_schedule


def make_plan(problem: Problem, options: Options, *, progress: bool) -> tuple[Plan, Chain]:
    effort = Effort(options.verify, options.time_limit, progress)
    with (
        threadpool_limits(1),  # threads only slow down matrices this small
        progress_bar("trying plans", total=None, shown=progress) as advance,
    ):
        method = families.named(vars(options))[-1]
        own = method.plan(problem, options, effort, advance)
        try:
            return own or _searched(problem, options, effort, advance)
        except Infeasible as error:
            raise error.refusal from None


def _searched(
    problem: Problem, options: Options, effort: Effort, advance: Advance
) -> tuple[Plan, Chain]:
    ergodic, warning = check_ergodicity(problem.hamiltonian, problem.jumps)
    draft = first_draft(problem, options, advance)
    draft, found = reviewed(warmed(draft, advance) if options.is_warm else draft, effort, advance)
    task, assumed = draft.task, assumptions(problem)
    parameters = draft.recipe.parameters(draft.chain.steps)
    total, leak = float(found.total), float(found.leak)  # NumPy's floats do not suit JSON
    budget = replace(draft.budget, total=total, leak=leak, basis=found.basis)
    found = found.without_ergodicity() if ergodic is False else found
    found = found.assuming(assumed)

    causes = [warning]
    if not found.is_within:
        causes.append(None if ergodic is False else stalling(task, budget))
        causes.append(shortfall(draft, budget, has_order=parameters.get("order") is not None))
    plan = Plan(
        **parameters,
        verdict=found.verdict.value,
        evidence=with_schedule(found.evidence, problem.schedule),
        **options.for_the_plan,
        construction=task.mixing.construction.name,
        filter=options.filter,
        sigma=task.mixing.construction.sigma,
        radius=task.radius if options.radius is None else int(options.radius),
        rate=float(draft.trial.rate),
        sweeps=found.sweeps,
        schedule=problem.schedule,
        initial=WARM if options.is_warm else problem.start.name,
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
        StagePlan(name, stage.sweeps, min(1.0, float(error)), basis)
        for name, stage, (error, basis) in zip(
            names, draft.chain.stages(found.sweeps), errors, strict=True
        )
    )
