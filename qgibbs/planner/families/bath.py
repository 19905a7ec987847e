"""Tuned bath cycles alone."""

from dataclasses import replace

from qgibbs import thresholds
from qgibbs.errors import InputError
from qgibbs.planner.method import Method
from qgibbs.planner.options import OF_REJECTS, Options
from qgibbs.problem.problem import Problem
from qgibbs.recipes.bath.parts import SLOW_PARTS, Subject
from qgibbs.recipes.bath.recipe import Cycles
from qgibbs.recipes.bath.tuning import Tuned, tunings
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.plan import floor_basis
from qgibbs.support.progress import Advance
from qgibbs.verify.finding import Finding
from qgibbs.verify.verdicts import Verdict
from qgibbs.verify.verification import verify

_OF_STEPS = (
    *("construction", "time", "evolution", "jumps", "filter", "sigma", "series", "radius"),
    *("rate", "schedule", "plain", *OF_REJECTS),
)
_WAY_OUT = "use method=lcu with initial=warm, which goes on with steps that have no floor"


class BathMethod(Method):
    chosen_by = {"method": ["bath"]}
    unused = (*_OF_STEPS, "fused", "trotter_optimised")
    notice = (
        "bath: tuned cycles of evolution, coupling and reset",
        "after Lloyd and Abanin, arXiv:2506.21318",
        "this is not the paper's algorithm, and is not detailed-balanced",
    )

    @classmethod
    def require(cls, options: Options) -> None:
        options.refuse(
            _OF_STEPS, "method=bath does not use the paper's steps, so it takes no {}; drop it"
        )
        options.refuse(["particles"], "a bath changes the number of particles; drop {}, or method")
        if options.is_warm:
            raise InputError(
                "initial=warm puts bath cycles before the paper's steps; use it with method=lcu or "
                "patch, or drop it"
            )

    @classmethod
    def plan(cls, problem: Problem, options: Options, advance: Advance) -> tuple[Chain, Finding]:
        if options.inherited:
            raise InputError("bath cycles forget their start; drop initial, or use method=lcu")
        subject = Subject.of(problem)
        is_whole = subject.is_whole(SLOW_PARTS.qubits)
        aim = options.aim / (1 if is_whole else thresholds.CYCLE_MARGIN)
        tuned = min(tunings(subject, aim, advance), key=lambda each: max(each.error, aim))
        chain = cycles_of(problem, tuned)
        found = verify(problem, chain, options.sweeps or tuned.horizon, options.goal)
        return chain, replace(found, warnings=_warnings(found, options.epsilon))


def cycles_of(problem: Problem, tuned: Tuned) -> Chain:
    return Chain.of(problem, Cycles.of(tuned.cycle, tuned.horizon), name="bath cycles")


def _warnings(found: Finding, epsilon: float) -> tuple[str, ...]:
    if found.verdict is Verdict.MISSED:
        basis = floor_basis(found.basis)
        floor = f"a floor of {found.budget.floor:.2g} ({basis}), above epsilon={epsilon:g}"
        return (f"bath cycles have {floor}, and more cycles cannot lower it; {_WAY_OUT}",)
    if found.verdict is Verdict.UNKNOWN:
        return (f"bath cycles may miss epsilon: {found.evidence}; {_WAY_OUT}",)
    return ()
