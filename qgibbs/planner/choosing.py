"""The finished plan that suits the user's objective, within the cap on qubits."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from threadpoolctl import threadpool_limits

from qgibbs.errors import InputError, TooLargeError
from qgibbs.planner import families
from qgibbs.planner.caveats import doubt
from qgibbs.planner.objective import TGates
from qgibbs.planner.options import Options
from qgibbs.planner.planning import make_plan, plan_of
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
    found = OBJECTIVES[options.minimised](lambda x: _finished(*make_plan(problem, x), x), options)
    return _first_within(found, options.max_qubits)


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


def _by_cx(planned: _Planner, options: Options) -> list[Planned]:
    return [planned(options)]


def _by_t(planned: _Planner, options: Options) -> list[Planned]:
    """The plan for CX shows what rotations cost. It stays a rival, as no search is exhaustive."""
    found = [first := planned(options)]
    with suppress(InputError):
        prices = TGates.like(first.program(first.plan.sweeps))
        found.append(planned(replace(options, objective=prices)))

    def merit(each: Planned) -> tuple[float, ...]:
        plan = each.plan
        is_above = plan.budget.total > plan.epsilon
        return Verdict(plan.verdict).rank, is_above, each.program(plan.sweeps).t

    return sorted(found, key=merit)


# Each gives its plans, the best first.
OBJECTIVES: dict[str, Callable[[_Planner, Options], list[Planned]]] = {"cx": _by_cx, "t": _by_t}
