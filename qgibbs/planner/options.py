"""What the user asked for, in the types that the planner reads."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from qgibbs.errors import InputError
from qgibbs.filters.constructions import Construction
from qgibbs.planner.objective import Objective
from qgibbs.planner.target import Target
from qgibbs.sampler.reject import Constants

OF_RECURSION = ("constants", "closure", "amplified")
OF_REJECTS = ("reject", "order", *OF_RECURSION)
ONLY_COHERENT = "{} builds only the coherent construction in discrete time; leave it out"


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
        is_given: Whether the keyword of this name was not left at its default.
    """

    epsilon: float
    target: Target
    verify: bool
    time_limit: float
    radius: int | None
    rate: float | None
    order: int | None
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
    is_given: Callable[[str], bool]

    @property
    def aim(self) -> float:
        """What the chain may use of epsilon."""
        return self.objective.chain_share * self.epsilon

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

    def refuse(self, names: Iterable[str], message: str) -> None:
        """If one of these keywords was given. The message may have a {} for its name."""
        for name in names:
            if self.is_given(name):
                raise InputError(message.format(name))
