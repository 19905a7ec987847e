"""The finished plan that suits the user's objective, within the cap on qubits."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from threadpoolctl import threadpool_limits

from qgibbs.errors import InputError, TooLargeError
from qgibbs.planner import families
from qgibbs.planner.advice import Outcome, why_chosen, with_advice
from qgibbs.planner.caveats import doubt
from qgibbs.planner.jumps import Offer
from qgibbs.planner.objective import TGates
from qgibbs.planner.options import Options
from qgibbs.planner.planning import make_plan, plan_of
from qgibbs.planner.rivals import OUTCLASSED, rivals_of
from qgibbs.problem.problem import Problem
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.plan import Plan
from qgibbs.resources.planned import Planned
from qgibbs.verify.verdicts import Verdict
from qgibbs.verify.verification import require_followable_shape, verify

_FIRST_GUESS = 30  # sweeps, for forecasting the time to follow steps that were built by hand
_Planner = Callable[[Options], Planned]


def choose(problem: Problem, options: Options) -> Planned:
    if options.verify:
        require_followable_shape(problem, has_cycles=options.method == "bath")
    with threadpool_limits(1):
        if options.chooses_jumps or options.is_warm:
            best, first, why = _among_rivals(problem, options)
        else:
            best, first, why = problem, _planned(problem, options), None
        found = OBJECTIVES[options.minimised](first, partial(_planned, best), options)
        planned = _first_within(found, options.max_qubits)
        plan = with_advice(replace(planned.plan, jump_choice=why), best, options)
    return planned if plan == planned.plan else replace(planned, plan=plan)


def _planned(problem: Problem, options: Options) -> Planned:
    return _finished(*make_plan(problem, options), options)


def _among_rivals(problem: Problem, options: Options) -> tuple[Problem, Planned, str | None]:
    """Two are planned, and further ones while none makes a claim.

    The problem as it was given is among those two, unless the forecasts leave it no chance.
    """
    rivals = rivals_of(problem, options)
    own, others = rivals.own, rivals.others
    is_outclassed = bool(others) and own.forecast.cost > OUTCLASSED * others[0].forecast.cost
    in_turn = [*others[:2], own] if is_outclassed else [*others[:1], own]
    found, refusal = list[tuple[Offer, Planned]](), None
    for offer in in_turn:
        if offer is own and is_outclassed and any(_claims(x.plan) for _, x in found):
            break
        try:
            found.append((offer, _planned(offer.problem, options)))
        except InputError as error:
            refusal = error
    if not found:
        assert refusal is not None
        raise refusal

    def merit(each: Planned) -> tuple[bool, bool, bool, int]:
        is_too_wide = each.chain.least_qubits > (options.max_qubits or math.inf)
        return is_too_wide, not _claims(each.plan), each.plan.verdict == Verdict.MISSED, _cx(each)

    best, planned = min(reversed(found), key=lambda each: merit(each[1]))
    outcomes = [Outcome(offer, _cx(x), x.plan.verdict) for offer, x in found]
    return (
        best.problem,
        planned,
        why_chosen(rivals, best, outcomes) if options.chooses_jumps else None,
    )


def _claims(plan: Plan) -> bool:
    return Verdict(plan.verdict).is_within


def _cx(planned: Planned) -> int:
    return planned.chain.counts(planned.plan.sweeps).cx


def as_it_is(problem: Problem, chain: Chain, sweeps: int | None, options: Options) -> Planned:
    """The plan of a given chain. Without `sweeps`, verification chooses them."""
    goal = replace(options.goal, is_open=sweeps is None)
    with threadpool_limits(1):
        found = verify(problem, chain, sweeps or _FIRST_GUESS, goal)
    if sweeps is None and found.obstacles:
        raise TooLargeError(
            f"the sweeps cannot be chosen, as the chain cannot be followed ({found.obstacles[0]}); "
            "give sweeps"
        )
    advice = "Try more sweeps, or more accurate steps"
    if chain.recipe is not None:
        advice = "Its steps are those of like; drop that, or plan it for a smaller epsilon"
    found = replace(found, warnings=(*found.warnings, *doubt(found, advice)))
    planned = _finished(plan_of(chain, found, options), chain, options)
    return _first_within([planned], options.max_qubits)


def _finished(plan: Plan, chain: Chain, options: Options) -> Planned:
    families.named(vars(options))[-1].finish(chain, progress=options.progress)
    return Planned(plan, chain.within(options.max_qubits))


def _first_within(found: list[Planned], cap: int | None) -> Planned:
    for each in found:
        if cap is None or each.chain.least_qubits <= cap:
            return each
    least, size = min(each.chain.least_qubits for each in found), found[0].chain.start.num_qubits
    raise InputError(
        f"max_qubits={cap} is too few: with one step at a time the circuit takes {least} qubits, "
        f"{size} for the system and {least - size} for its widest step. Give at least {least}"
    )


def _by_cx(first: Planned, planned: _Planner, options: Options) -> list[Planned]:
    return [first]


def _by_t(first: Planned, planned: _Planner, options: Options) -> list[Planned]:
    """The plan for CX shows what rotations cost. It stays a rival, as no search is exhaustive."""
    found = [first]
    with suppress(InputError):
        prices = TGates.like(first.program(first.plan.sweeps))
        found.append(planned(replace(options, objective=prices)))

    def merit(each: Planned) -> tuple[float, ...]:
        plan = each.plan
        is_above = plan.budget.total > plan.epsilon
        return Verdict(plan.verdict).rank, is_above, each.program(plan.sweeps).t

    return sorted(found, key=merit)


# Each takes the plan for CX, and gives its plans, the best first.
OBJECTIVES = {"cx": _by_cx, "t": _by_t}
