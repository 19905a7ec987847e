"""Tuned bath cycles alone."""

from qgibbs import thresholds
from qgibbs.errors import InputError
from qgibbs.planner.effort import Effort
from qgibbs.planner.judging import Judgement, judged
from qgibbs.planner.method import Method
from qgibbs.planner.options import OF_REJECTS, Options
from qgibbs.problem.problem import Problem
from qgibbs.recipes.bath.parts import SLOW_PARTS, Subject
from qgibbs.recipes.bath.recipe import Cycles
from qgibbs.recipes.bath.tuning import tunings
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.plan import Budget, Plan, StagePlan, floor_basis
from qgibbs.support.progress import Advance
from qgibbs.verify.verdicts import Verdict

NAME = "bath cycles"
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
        if options.is_warm:
            raise InputError(
                "initial=warm puts bath cycles before the paper's steps; use it with method=lcu or "
                "patch, or drop it"
            )

    @classmethod
    def plan(
        cls, problem: Problem, options: Options, effort: Effort, advance: Advance
    ) -> tuple[Plan, Chain]:
        subject = Subject.of(problem)
        is_whole = subject.is_whole(SLOW_PARTS.qubits)
        aim = options.aim / (1 if is_whole else thresholds.CYCLE_MARGIN)
        tuned = min(tunings(subject, aim, advance), key=lambda each: max(each.error, aim))
        found = judged(tuned, subject, problem, options, effort)
        plan = Plan(
            construction=None,
            filter=None,
            sigma=None,
            radius=None,
            rate=None,
            ergodic=None,
            verdict=found.verdict.value,
            evidence=found.evidence,
            **options.for_the_plan,
            reject="none",
            slices=len(tuned.cycle.angles),
            sweeps=found.cycles,
            schedule=problem.schedule,
            initial=problem.start.name,
            budget=_budget(found),
            stages=(StagePlan(NAME, found.cycles, found.total, found.basis),),
            mixing_rate=tuned.mixing_rate,
            warnings=_warnings(found, options.epsilon),
            assumptions=(),
        )
        return plan, Chain.of(problem, Cycles.of(tuned.cycle, tuned.horizon))


def _budget(found: Judgement) -> Budget:
    return Budget(
        **dict.fromkeys(["trotter", "filter", "reject", "leak"], 0.0),
        mixing=max(0.0, found.distance - found.floor),
        floor=found.floor,
        total=found.total,
        basis=found.basis,
        probe_qubits=found.qubits,
    )


def _warnings(found: Judgement, epsilon: float) -> tuple[str, ...]:
    if found.verdict is Verdict.MISSED:
        floor = (
            f"a floor of {found.floor:.2g} ({floor_basis(found.basis)}), above epsilon={epsilon:g}"
        )
        return (f"bath cycles have {floor}, and more cycles cannot lower it; {_WAY_OUT}",)
    if found.verdict is Verdict.UNKNOWN:
        return (f"bath cycles may miss epsilon: {found.evidence}; {_WAY_OUT}",)
    return ()
