"""What the user asked for, in the types that the planner reads."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from qgibbs.errors import InputError
from qgibbs.filters.constructions import Construction
from qgibbs.planner.objective import Objective
from qgibbs.problem.target import Target
from qgibbs.recipes.chain import ChainStage
from qgibbs.sampler.reject import Constants
from qgibbs.verify.case import Goal

OF_RECURSION = ("constants", "closure", "amplified")
OF_REJECTS = ("reject", "order", *OF_RECURSION)
ONLY_COHERENT = "{} builds only the coherent construction in discrete time; leave it out"
_COARSEST_STEP_ERROR = 0.1  # that the planner finds; a rougher step would save next to nothing


def is_same(value: object, other: object) -> bool:
    """Of two values of a keyword. A list of operators, such as the jumps, cannot be compared."""
    return value is other or (isinstance(value, str | int | float) and value == other)


class SeriesKind(StrEnum):
    FITTED = "fitted"
    INTEGRAL = "integral"


@dataclass(frozen=True, kw_only=True)
class Options:
    """As in `qgibbs.compile`. None leaves the choice to the planner.

    Attributes:
        construction: From the spread of the jumps' energy changes, which a Gaussian filter needs.
        is_coherent, is_local: What is known of it before that.
        method, time, reject, filter: Names for the plan. The first three choose the families.
        objective: What the search minimises. `minimised` is the name that the user gave.
        chooses_jumps: Whether they are left to the planner.
        inherited: The stages of the sampler that the chain continues from.
        ceiling: If finite, only the first family is searched, and only for a trial that costs less.
        may_turn_jumps: Whether a formula may have a processor, which makes a jump slightly another.
        is_given: Whether the keyword of this name was not left at its default.
    """

    epsilon: float
    target: Target
    verify: bool
    time_limit: float
    progress: bool
    radius: int | None
    rate: float | None
    order: int | None
    sweeps: int | None
    step_error: float | str | None
    series: SeriesKind
    constants: Constants
    closure: str | None
    amplified: bool
    plain: bool
    construction: Callable[[float], Construction]
    is_coherent: bool
    is_local: bool
    objective: Objective
    minimised: str
    synthesis: str
    max_qubits: int | None
    method: str
    time: str
    reject: str
    filter: str
    is_warm: bool
    chooses_jumps: bool
    is_given: Callable[[str], bool]
    inherited: Sequence[ChainStage] = ()
    ceiling: float = math.inf
    may_turn_jumps: bool = True

    @property
    def aim(self) -> float:
        """What the chain may use of epsilon."""
        return self.objective.chain_share * self.epsilon

    @property
    def goal(self) -> Goal:
        goal = Goal(self.epsilon, self.aim, self.verify, self.time_limit, self.progress)
        return replace(goal, is_open=self.sweeps is None, is_assumed=self.sweeps is not None)

    @property
    def is_literal(self) -> bool:
        """Whether the reject series must be expanded about D = 0, as the paper has it."""
        return self.plain or self.amplified or self.constants is Constants.PAPER

    @property
    def for_the_plan(self) -> dict[str, Any]:
        """The fields that every plan has as they were given."""
        return {
            "epsilon": float(self.epsilon),
            "target": self.target.value,
            "method": self.method,
            "time": self.time,
            "objective": self.minimised,
            "synthesis": self.synthesis,
            "max_qubits": self.max_qubits,
        }

    def step_error_over(self, steps: int) -> float:
        """If it is left open, the steps may drift by half of epsilon. The rest is for mixing."""
        assert self.step_error is not None
        if isinstance(self.step_error, str):
            return min(_COARSEST_STEP_ERROR, self.epsilon / steps)
        return self.step_error

    def way_out(self, suspects: Iterable[str], *others: str) -> str:
        """A remedy: to drop those of the `suspects` that were given, or one of the `others`."""
        given = " or ".join(filter(self.is_given, suspects))
        return ", or ".join(filter(None, [given and f"drop {given}", *others]))

    @property
    def to_patches(self) -> str:
        """A remedy where oracles fall short, unless patches cannot build what was asked for."""
        suits = self.method == "lcu" and self.is_coherent and self.time == "discrete"
        return "use method=patch, whose steps are exact" * (
            suits and not self.is_given("evolution")
        )

    @property
    def to_plan_sooner(self) -> str:
        """A remedy for planning that takes too long."""
        ways = {
            "drop verify": self.verify,
            "drop initial=warm": self.is_warm,
            "drop jumps=auto": self.chooses_jumps,
            "use objective=cx": self.minimised != "cx",
            "give a smaller radius": self.method == "patch" and self.radius not in (0, 1),
            "raise epsilon": True,
            "lower beta": self.method == "lcu",
        }
        return ", or ".join(way for way, helps in ways.items() if helps)

    def refuse(self, names: Iterable[str], message: str) -> None:
        """If one of these keywords was given. The message may have a {} for its name."""
        for name in names:
            if self.is_given(name):
                raise InputError(message.format(name))
