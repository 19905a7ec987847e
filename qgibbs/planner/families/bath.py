"""Tuned bath cycles alone."""

from qgibbs.errors import InputError
from qgibbs.planner import heuristics
from qgibbs.planner.bath.judging import Judgement, judged
from qgibbs.planner.bath.parts import Subject
from qgibbs.planner.bath.tuning import tunings
from qgibbs.planner.effort import Effort
from qgibbs.planner.method import Method
from qgibbs.planner.options import OF_REJECTS, Options
from qgibbs.planner.plan import Budget, Plan, StagePlan, floor_basis
from qgibbs.planner.probes.system import System
from qgibbs.planner.verdicts import Verdict
from qgibbs.progress import Advance
from qgibbs.sampler.chain import Chain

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
        cls, system: System, options: Options, effort: Effort, advance: Advance
    ) -> tuple[Plan, Chain]:
        subject = Subject.of(system)
        is_whole = subject.is_whole(heuristics.SLOW_PARTS.qubits)
        aim = options.aim / (1 if is_whole else heuristics.CYCLE_MARGIN)
        tuned = min(tunings(subject, aim, advance), key=lambda each: max(each.error, aim))
        found = judged(tuned, subject, system, options, effort)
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
            schedule=system.schedule,
            initial=system.start.name,
            budget=_budget(found),
            stages=(StagePlan(NAME, found.cycles, found.total, found.basis),),
            mixing_rate=tuned.mixing_rate,
            warnings=_warnings(found, options.epsilon),
            assumptions=(),
        )
        return plan, Chain(system.start, (tuned.step,), system.schedule)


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
