"""The families of steps and the other methods, and which of them the user's keywords ask for."""

from collections.abc import Mapping
from typing import Any

from qgibbs.errors import InputError
from qgibbs.planner.families import (
    bath,
    fused,
    nested,
    patch,
    polar,
    proved,
    repair,
    two_level,
    weak,
)
from qgibbs.planner.method import Method

# In the order in which they are tried, where the keywords ask for several.
FAMILIES: list[type[Method]] = [
    fused.FusedFamily,
    two_level.TwoLevelFamily,
    nested.RecursiveFamily,
    nested.TaylorFamily,
    polar.PolarFamily,
    repair.RepairFamily,
    fused.HeunFamily,
    weak.WeakFamily,
    patch.PatchFamily,
    bath.BathMethod,
]


def choices(keyword: str) -> list[str]:
    return list(dict.fromkeys(x for each in FAMILIES for x in each.chosen_by.get(keyword, ())))


def named(keywords: Mapping[str, Any]) -> list[type[Method]]:
    """Those that the keywords of `compile` ask for, or the fields of a plan."""
    if keywords.get("step_error") is not None:
        return [proved.ProvedMethod]
    found = [x for x in FAMILIES if all(keywords[k] in v for k, v in x.chosen_by.items())]
    if not found:
        raise InputError("no steps have this method, time and reject together; drop one of them")
    return found
