"""The planner's entry point, and the `Plan` that sums up a chain and its finding."""

from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from qgibbs.errors import Infeasible
from qgibbs.hamiltonians.ensemble import read_particles
from qgibbs.planner import families
from qgibbs.planner.caveats import causes, doubt
from qgibbs.planner.draft import first_draft
from qgibbs.planner.options import Options
from qgibbs.planner.tightening import Screen, verified
from qgibbs.planner.warming import warmed
from qgibbs.problem.problem import Problem
from qgibbs.problem.start import MEAN_FIELD, WARM
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.plan import BY_HAND, FROM_MEAN_FIELD, Plan, StagePlan, jump_set
from qgibbs.recipes.recipe import Balanced
from qgibbs.support.progress import Advance, progress_bar
from qgibbs.verify.finding import Finding


def make_plan(problem: Problem, options: Options, screen: Screen = None) -> tuple[Plan, Chain]:
    with (
        threadpool_limits(1),  # threads only slow down matrices this small
        progress_bar("trying plans", total=None, shown=options.progress) as advance,
    ):
        own = families.named(vars(options))[-1].plan(problem, options, advance)
        chain, found = own or _searched(problem, options, advance, screen)
    return plan_of(chain, found, options), chain


def _searched(
    problem: Problem, options: Options, advance: Advance, screen: Screen
) -> tuple[Chain, Finding]:
    try:
        draft = first_draft(problem, options, advance)
    except Infeasible as failure:
        raise failure.refusal from None
    draft, found = verified(warmed(draft, advance) if options.is_warm else draft, advance, screen)
    return draft.case.chain, replace(found, warnings=(*found.warnings, *causes(draft, found)))


def plan_of(chain: Chain, found: Finding, options: Options) -> Plan:
    recipe, errors = chain.recipe, [*found.earlier, (found.total, found.basis)]
    fields: dict[str, Any] = (
        dict.fromkeys(["construction", "filter", "sigma", "radius", "rate"]) | options.for_the_plan
    )
    fields |= recipe.parameters(chain.steps) if recipe else {"method": BY_HAND, "reject": BY_HAND}
    if isinstance(recipe, Balanced):
        fields |= {
            "construction": recipe.construction.name,
            "filter": options.filter,
            "sigma": recipe.construction.sigma,
            "radius": recipe.radius if options.radius is None else int(options.radius),
            "rate": float(recipe.rate),
            "jumps": jump_set([each.name for each in chain.jumps], chain.start.num_qubits),
        }
    if chain.problem and (chosen := chain.problem.chosen):
        fields["jumps"] = chosen.name
    if sector := chain.space.sector:
        fields["particles"] = read_particles(sector.particles)
    stages = zip(chain.stages(found.sweeps), errors, strict=True)
    names = [each.chain.name for each in chain.stages(0)]
    if (
        options.is_warm
        and chain.start.name == MEAN_FIELD
        and not names[0].endswith(FROM_MEAN_FIELD)
    ):
        names[0] += FROM_MEAN_FIELD
    return Plan(
        **fields,
        verdict=found.verdict.value,
        evidence=found.evidence,
        sweeps=found.sweeps,
        schedule=chain.schedule,
        initial=WARM if options.is_warm else "sampler" if options.inherited else chain.start.name,
        stages=tuple(
            StagePlan(name, sweeps, min(1.0, float(error)), basis)
            for name, ((_, sweeps), (error, basis)) in zip(names, stages, strict=True)
        ),
        budget=found.budget,
        ergodic=found.ergodic,
        mixing_rate=found.mixing_rate,
        imbalance=found.imbalance,
        warnings=found.warnings or doubt(found),
        step_error=found.certificate.step_error if found.certificate else None,
        certificate=found.certificate,
        assumptions=found.assumptions,
    )
