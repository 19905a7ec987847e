"""The finished plan that suits the user's objective, within the cap on qubits."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from qgibbs.errors import InputError
from qgibbs.planner import families
from qgibbs.planner.objective import TGates
from qgibbs.planner.options import Options
from qgibbs.planner.planning import make_plan
from qgibbs.problem.problem import Problem
from qgibbs.resources.planned import Planned
from qgibbs.verify.verdicts import Verdict
from qgibbs.verify.verification import require_followable_shape

_Planner = Callable[[Options], Planned]


def choose(problem: Problem, options: Options) -> Planned:
    cap = options.max_qubits
    if options.verify:
        require_followable_shape(problem, has_cycles=options.method == "bath")

    def planned(own: Options) -> Planned:
        plan, chain = make_plan(problem, own)
        families.named(vars(own))[-1].finish(chain, progress=own.progress)
        return Planned(plan, chain.within(cap))

    found = OBJECTIVES[options.minimised](planned, options)
    for each in found:
        if cap is None or each.chain.least_qubits <= cap:
            return each
    least, size = min(each.chain.least_qubits for each in found), problem.start.num_qubits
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
