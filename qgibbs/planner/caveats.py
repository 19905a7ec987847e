"""Why a plan may miss epsilon."""

from qgibbs.planner.draft import Draft
from qgibbs.planner.options import Options
from qgibbs.planner.task import BLOCK, Task
from qgibbs.recipes.plan import MIXES, PROVED, Budget
from qgibbs.verify.finding import Finding
from qgibbs.verify.verdicts import Verdict


def causes(draft: Draft, found: Finding) -> list[str]:
    if found.is_within or MIXES in found.assumptions:
        return []
    stalling = None if found.ergodic is False else _stalling(draft.task, found.budget)
    return [each for each in (stalling, _shortfall(draft, found.budget), _leaked(draft)) if each]


def _leaked(draft: Draft) -> str | None:
    if (leak := draft.task.inherited_leak) < draft.options.aim / 2:
        return None
    return (
        f"the plan may miss epsilon: the earlier sampler's steps leak {leak:.2g}, and no budget "
        "counts on later steps repairing that; compile it for a smaller epsilon"
    )


def _shortfall(draft: Draft, budget: Budget) -> str | None:
    task, options = draft.task, draft.options
    error = f"the error is {budget.total:.2g} ({budget.basis}), above epsilon={options.epsilon:g}"
    if options.rate is not None and draft.has_missed:
        if budget.mixing > budget.total / 2:
            return f"with rate={options.rate:g} the chain is too slow: {error}; raise the rate"
        has_order = draft.recipe.parameters(draft.own.steps).get("order") is not None
        remedy = "lower the rate" + " or raise the order" * has_order
        return f"with rate={options.rate:g} {error}; {remedy}"
    if (radius := task.radius) is None or task.mixing.stalls:
        return None
    if budget.total <= options.epsilon:
        return None
    truncation = min(budget.truncation, budget.total)
    is_truncated = truncation > budget.total / 2
    if options.radius is None and is_truncated:
        remedy = "larger patches are too costly, so use method=lcu or a larger epsilon"
    elif is_truncated:
        remedy = "raise the radius, or leave it to the planner"
    elif task.trial_probe.copies == task.probe.copies or options.verify:
        return None
    else:
        remedy = f"steps of a given radius are planned for {BLOCK} sites, so lower epsilon"
    return f"at radius {radius} {error}, with {truncation:.2g} from truncation; {remedy}"


def _stalling(task: Task, budget: Budget) -> str | None:
    if not task.mixing.stalls:
        return None
    basis = "measured" if task.probe.is_whole else "extrapolated"
    remedy = task.options.way_out(
        ["sigma", "filter"], "lower beta", "change the jumps or the start"
    )
    sigma = task.mixing.construction.sigma
    if task.options.filter == "gaussian" and sigma and sigma < task.probe.band.spread / 10:
        remedy = (
            f"a filter as narrow as sigma={sigma:g} accepts few jumps, so raise sigma or drop it"
        )
    return (
        f"the chain mixes too slowly: even with exact steps it stays {budget.mixing:.2g} from the "
        f"Gibbs state ({basis}); {remedy}"
    )


def doubt(found: Finding, advice: str = "The sweeps may be far too few") -> tuple[str, ...]:
    """The warning of a plan that makes no claim, where no more particular one applies."""
    if found.is_within or found.basis == PROVED:  # a certificate says what it leaves open
        return ()
    if MIXES in found.assumptions:
        advice = "If that is too much, give fewer sweeps or a smaller epsilon"
    claim = "misses epsilon" if found.verdict is Verdict.MISSED else "may miss epsilon"
    return (f"the plan {claim}: {found.evidence}. {advice}",)


def above_step_error(found: Finding, options: Options) -> tuple[str, ...]:
    """Of proved steps that were planned for another Hamiltonian, or for fewer sweeps."""
    if (certificate := found.certificate) is None:
        return ()
    if certificate.step_error <= (asked := options.step_error_over(certificate.steps)):
        return ()
    return (
        f"here the steps of like are proved only to be within "
        f"{certificate.step_error:.2g}, which is above step_error={asked:.3g}; drop like",
    )
