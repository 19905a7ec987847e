"""The costs of neighbouring problems, as a study hands them to a report."""

from typing import Generic, NamedTuple, TypeVar

P = TypeVar("P")


class Outcome(NamedTuple):
    """The cost of a compiled problem, after its planned sweeps. `error` is without synthesis."""

    qubits: int
    sweeps: int
    cx: int
    t: int
    error: float
    is_measured: bool
    misses_epsilon: bool


class CurvePoint(NamedTuple):
    """`outcome` is a sentence where the problem was refused or skipped."""

    label: str
    x: float
    is_own: bool
    outcome: Outcome | str


class Curve(NamedTuple, Generic[P]):
    """`axis` is None where the points have no order."""

    title: str
    axis: str | None
    points: list[P]
