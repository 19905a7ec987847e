"""What can be claimed of a chain's distance from the Gibbs state."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from qgibbs.recipes.plan import Plan, trusts_oracles


class Verdict(StrEnum):
    """As in `Plan`."""

    VERIFIED = "verified"
    EXPECTED = "expected"
    UNKNOWN = "unknown"
    MISSED = "missed"

    @classmethod
    def between(cls, low: float, high: float, epsilon: float) -> "Verdict":
        """From bounds on the whole system's distance."""
        return cls.VERIFIED if high <= epsilon else cls.MISSED if low > epsilon else cls.UNKNOWN

    @classmethod
    def by_estimate(cls, floor: float, with_margin: float, epsilon: float) -> "Verdict":
        """For steps with a floor, from an estimate of that and one of the distance."""
        if floor > epsilon:
            return cls.MISSED
        return cls.EXPECTED if with_margin <= epsilon else cls.UNKNOWN

    @classmethod
    def weakest(cls, verdicts: Iterable[str]) -> "Verdict":
        return max(map(cls, verdicts), key=lambda each: each.rank)

    @property
    def is_within(self) -> bool:
        return self in (Verdict.VERIFIED, Verdict.EXPECTED)

    @property
    def rank(self) -> int:
        """The lower, the stronger its claim to be within epsilon."""
        return {Verdict.VERIFIED: 0, Verdict.EXPECTED: 1}.get(self, 2)


class Claim(NamedTuple):
    verdict: str
    evidence: str


def with_schedule(evidence: str, schedule: str) -> str:
    if schedule != "random":
        return evidence
    return f"{evidence}; that is for the mean of all draws of the random schedule"


def claim_for(
    plan: Plan, sweeps: int, bounds: tuple[float, float] | None = None, *, is_noisy: bool = False
) -> Claim:
    """For the sweeps that were used. A run's `bounds`, where they decide, come before the plan."""
    found = Verdict.between(*bounds, plan.epsilon) if bounds else Verdict.UNKNOWN
    if found is not Verdict.UNKNOWN and not trusts_oracles(plan):
        evidence = "this run measured or bounded the distance on the whole system"
        return Claim(found.value, with_schedule(evidence, plan.schedule))
    if sweeps != plan.sweeps:
        evidence = f"the plan is {plan.verdict} for its own {plan.sweeps:,} sweeps, not for yours"
    elif is_noisy:
        evidence = f"the plan is {plan.verdict} without noise, which it does not allow for"
    else:
        return Claim(plan.verdict, plan.evidence)
    return Claim(Verdict.UNKNOWN.value, evidence)
