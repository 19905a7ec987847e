"""What a review finds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from qgibbs.planner.draft import Draft, Tightening
from qgibbs.verify.verdicts import Verdict

OVERSHOOT, TIGHTENINGS = 0.7, (0.1, 0.75)  # errors follow epsilon only roughly, so aim lower
LEAK_ROOM = 0.25  # of epsilon; a chain that leaks more is tightened in that above all
MOST_ON_LEAK = 20  # in one tightening; the next design may leak quite unlike this one


@dataclass(frozen=True)
class Finding:
    """Of a draft after `sweeps`. `total`, `leak` and `basis` are those of its budget.

    Attributes:
        evidence: What the verdict rests on, as a clause.
        tighter: How a new draft might do, if this one does not.
        earlier: The error after each earlier stage and its basis, if the whole system was followed.
    """

    verdict: Verdict
    evidence: str
    sweeps: int
    total: float
    leak: float
    basis: str
    tighter: Tightening | None = None
    earlier: Sequence[tuple[float, str]] = ()

    @property
    def is_within(self) -> bool:
        return self.verdict.is_within

    def without_ergodicity(self) -> "Finding":
        """What the chain conserves may be right on every probe, and wrong on the whole."""
        if self.verdict is not Verdict.EXPECTED:
            return self
        return replace(self, verdict=Verdict.UNKNOWN, evidence="the jumps are not ergodic")

    def assuming(self, assumptions: Sequence[str]) -> "Finding":
        """Matrices that stand in for an oracle verify nothing about it."""
        if not assumptions or self.verdict is not Verdict.VERIFIED:
            return self
        evidence = f"{self.evidence}, but with assumptions about your oracles"
        return replace(self, verdict=Verdict.EXPECTED, evidence=evidence)


def tightening(draft: Draft, distance: float, leak: float) -> Tightening:
    """For a draft whose steps leave this distance, and leak so much on the way."""
    aim, (least, most) = draft.options.aim, TIGHTENINGS
    room = LEAK_ROOM * aim
    on_epsilon = max(least, OVERSHOOT * aim / (distance + min(leak, room) + 1e-15))
    if leak <= room:
        return Tightening(min(most, on_epsilon))
    # The probe's own leak may be far below its share, so scale it to what was found.
    on_leak = max(1.0, leak / max(draft.budget.leak, 1e-15)) / OVERSHOOT
    return Tightening(min(1.0, on_epsilon), min(MOST_ON_LEAK, on_leak))
