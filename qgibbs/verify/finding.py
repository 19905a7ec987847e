"""What verification finds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qgibbs.recipes.plan import Budget, Certificate
from qgibbs.support.arrays import Reals
from qgibbs.verify.verdicts import Verdict


class Stop(NamedTuple):
    """A chain's distance from the Gibbs state after so many sweeps, and what has leaked by then."""

    sweeps: int
    distance: float
    leak: float

    @property
    def error(self) -> float:
        return min(1.0, self.distance + self.leak)


@dataclass(frozen=True, eq=False)
class Imbalance:
    """Of one sweep.

    Attributes:
        squares: The squared imbalance of each step.
        leak: The probability that the sweep leaks from the Gibbs state.
        method: What was measured, and on what, as a phrase.
        is_whole: Whether every piece held most of its jump's coupling, and its cut terms count.
    """

    squares: Reals
    leak: float
    method: str
    is_whole: bool

    @property
    def total(self) -> float:
        return math.sqrt(self.squares.sum())

    def __str__(self) -> str:
        return f"one sweep has an imbalance of {self.total:.2g}, measured {self.method}"


@dataclass(frozen=True)
class Finding:
    """Of a chain after `sweeps`. The fields that a `Plan` or its `Budget` also has are as there.

    Attributes:
        evidence: What the verdict rests on, as a clause.
        parts: Those of the budget that tell where the error comes from.
        earlier: The error after each earlier stage and its basis, if the whole system was followed.
        left: What the steps leave however long they run, if more accurate ones could help.
        obstacles: Why the whole system was not followed, if it was not.
    """

    verdict: Verdict
    evidence: str
    sweeps: int
    total: float
    leak: float
    basis: str
    parts: Mapping[str, float] = field(default_factory=dict)
    earlier: Sequence[tuple[float, str]] = ()
    left: Stop | None = None
    obstacles: Sequence[str] = ()
    probe_qubits: int = 0
    mixing_rate: float | None = None
    imbalance: float | None = None
    ergodic: bool | None = None
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    certificate: Certificate | None = None

    @property
    def is_within(self) -> bool:
        return self.verdict.is_within

    @property
    def budget(self) -> Budget:
        parts = dict.fromkeys(["mixing", "trotter", "filter", "reject"], 0.0) | dict(self.parts)
        parts |= {"total": self.total, "leak": self.leak}
        numbers = {name: float(each) for name, each in parts.items()}  # NumPy's do not suit JSON
        return Budget(**numbers, basis=self.basis, probe_qubits=self.probe_qubits)


def parts_with_floor(distance: float, floor: float) -> dict[str, float]:
    """Those of the budget of bath cycles: what more of them would remove, and what none would."""
    return {"mixing": max(0.0, distance - floor), "floor": floor}
