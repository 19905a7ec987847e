"""Rotations as Clifford and T gates, within what is left of epsilon."""

import math
from dataclasses import dataclass

from qgibbs.planner.plan import Plan

_WITHOUT_ROOM = 0.01  # the share of epsilon that is taken where the plan leaves none
_COARSEST = 0.01  # the model is not calibrated for larger errors


@dataclass(frozen=True)
class Synthesis:
    """How finely rotations are approximated.

    Attributes:
        rotation_error: Of each, in operator norm.
        t_per_rotation: A model of the mean, not a count.
        error: The sum over all rotations, which bounds the trace distance that they add.
        fits: Whether that is within what epsilon leaves above the plan's budget.
    """

    rotation_error: float
    t_per_rotation: int
    error: float
    fits: bool


def synthesise(rotations: int, plan: Plan) -> Synthesis:
    room = plan.epsilon - plan.budget.total
    allowed = room if room > 0 else _WITHOUT_ROOM * plan.epsilon
    each = min(_COARSEST, allowed / max(1, rotations))
    return Synthesis(each, t_per_rotation(each), min(allowed, each * rotations), fits=room > 0)


def t_per_rotation(error: float) -> int:
    """Ross and Selinger's 3·log₂(1/error) (arXiv:1403.2975), with the offset of `gridsynth_rz`."""
    return math.ceil(3 * math.log2(1 / error) + 2)
