"""The finished plan that suits the user's objective, within the cap on qubits."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from threadpoolctl import threadpool_limits

from qgibbs.errors import InputError, TooLargeError
from qgibbs.planner import families
from qgibbs.planner.advice import with_advice
from qgibbs.planner.caveats import above_step_error, doubt
from qgibbs.planner.contest import best_rival
from qgibbs.planner.objective import TGates
from qgibbs.planner.options import Options
from qgibbs.planner.planning import make_plan, plan_of
from qgibbs.planner.tightening import Screen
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
            best, first, why = best_rival(problem, options, _planned)
        else:
            best, first, why = problem, _planned(problem, options), None
        found = OBJECTIVES[options.minimised](first, partial(_planned, best), options)
        planned = _first_within(found, options.max_qubits)
        plan = with_advice(replace(planned.plan, jump_choice=why), best, options)
    return planned if plan == planned.plan else replace(planned, plan=plan)


def _planned(problem: Problem, options: Options, screen: Screen = None) -> Planned:
    return _finished(*make_plan(problem, options, screen), options)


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
    doubts = (*doubt(found, advice), *above_step_error(found, options))
    found = replace(found, warnings=(*found.warnings, *doubts))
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
