"""What a plan says of its jumps and its start: why they were chosen, or which would do better."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from qgibbs import thresholds
from qgibbs.errors import InputError
from qgibbs.hamiltonians.structure import spreads
from qgibbs.oracles.fermionic import NAMED_JUMPS
from qgibbs.planner.jumps import JumpSearch, Offer
from qgibbs.planner.options import Options
from qgibbs.planner.rivals import Rivals, starting_probes
from qgibbs.problem.asked import OF_SPINS
from qgibbs.problem.problem import Problem
from qgibbs.problem.space import SPINS
from qgibbs.problem.start import MEAN_FIELD
from qgibbs.recipes.plan import MIXES, Plan
from qgibbs.verify.verdicts import Verdict

_LOSS = 1.5  # times the best forecast, from which a plan names jumps=auto
_FEWEST_SWEEPS, _MOST_STATES = 8, 64  # of a plan and of its probe, for that to be looked into


class PlannedOffer(NamedTuple):
    """Of planning an offer in full."""

    offer: Offer
    cx: int
    verdict: str


def why_chosen(rivals: Rivals, best: Offer, outcomes: Sequence[PlannedOffer]) -> str:
    own, chosen = rivals.own, best.problem.chosen
    parts = [
        f"under the default jumps {rivals.slowest} relaxes most slowly, and exact steps on a probe "
        f"take {_sweeps(own)}"
    ]
    if chosen is None:
        parts.append("they stay, as no other set that was tried came out cheaper")
    else:
        parts.append(f"with {chosen.name} they take {_sweeps(best)}")
        for jump in best.problem.jumps[len(best.problem.jumps) - len(chosen.flips) :]:
            is_exact = not spreads(best.problem.terms, jump.terms[0]).any()
            parts.append(f"the flip {jump.name} is {'nearly ' * (not is_exact)}a symmetry of H")
        if best.problem.well:
            parts[-1] += ", which exchanges the start's well with the other"
    if rivals.doubt and not any(Verdict(each.verdict).is_within for each in outcomes):
        parts.append(f"a flip between the wells would support no claim, as {rivals.doubt}")
    if len(outcomes) > 1:
        listed = (f"{_name(x.offer, own)} takes {x.cx:.2g} CX ({x.verdict})" for x in outcomes)
        parts.append(f"planned in full, {' and '.join(listed)}")
    return "; ".join(parts)


def with_advice(plan: Plan, problem: Problem, options: Options) -> Plan:
    """A plan that makes no claim has the advice in its last warning too."""
    defaults = NAMED_JUMPS if problem.space != SPINS else [OF_SPINS]
    if not (options.chooses_jumps or plan.jumps in defaults):
        return plan
    has_no_claim = plan.verdict == Verdict.UNKNOWN and MIXES not in plan.assumptions
    advice = _on_wells(plan, problem, options) if has_no_claim else None
    if advice is None and not options.chooses_jumps:
        advice = _on_jumps(plan, problem, options)
        if has_no_claim and advice is None and any("slow" in each for each in plan.warnings):
            advice = "other jumps may mix faster: try jumps=auto"
    if advice is None:
        return plan
    warnings = plan.warnings
    if warnings and has_no_claim and options.rate is None:  # else that is the likelier cause
        warnings = (*warnings[:-1], f"{warnings[-1]}; {advice}")
    return replace(plan, advice=(advice,), warnings=warnings)


def _on_wells(plan: Plan, problem: Problem, options: Options) -> str | None:
    if problem.space != SPINS or problem.well or not problem.wells.opposites:
        return None
    is_in_one = plan.initial == MEAN_FIELD
    missing = ["jumps=auto"] * (not options.chooses_jumps) + ["initial=mean-field"] * (
        not is_in_one
    )
    if missing:
        way = " with ".join(missing)
        return f"the mean field has several wells, as in an ordered phase: try {way}"
    return "the start lies in one of several wells: if there is no true order, drop initial"


def _on_jumps(plan: Plan, problem: Problem, options: Options) -> str | None:
    """If others are forecast to save much. That is looked into only where it takes little time."""
    if plan.sweeps < _FEWEST_SWEEPS or MIXES in plan.assumptions:
        return None
    with suppress(InputError):
        if len(problem.probe(thresholds.LARGEST_WHOLE).start) > _MOST_STATES:
            return None
        search = JumpSearch(problem, starting_probes(problem, options), options)
        best = next(search.better(), search.first)
        if (loss := search.first.forecast.cost / best.forecast.cost) >= _LOSS:
            return (
                f"{search.slowest} relaxes slowly under these jumps, and with jumps=auto a "
                f"forecast on a probe has {loss:,.{int(loss < 10)}f} times fewer gates"
            )
    return None


def _sweeps(offer: Offer) -> str:
    if (sweeps := round(offer.forecast.sweeps)) >= thresholds.MOST_SWEEPS:
        return f"over {sweeps:,} sweeps"
    return f"about {sweeps:,} sweep{'s' * (sweeps != 1)}"


def _name(offer: Offer, own: Offer) -> str:
    name = offer.problem.chosen.name if offer.problem.chosen else "the default"
    return name + " from the mean field" * (offer.problem.start is not own.problem.start)
