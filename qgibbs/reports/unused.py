"""What a plan has no use for, which reports therefore do not list."""

from collections.abc import Mapping
from typing import Any

from qgibbs.planner.options import OF_REJECTS


def without_unused(record: Mapping[str, Any]) -> dict[str, Any]:
    """An estimate with None for those options, and for the plan's parameters of the same names."""
    plan, inputs = record["plan"], record["inputs"]
    blanks = dict.fromkeys(_unused(plan))
    options = {name: None if name in blanks else x for name, x in inputs["options"].items()}
    return {
        **record,
        "plan": plan | blanks | {"reject": plan["reject"]},  # which names what stands in for one
        "inputs": inputs | {"options": options},
    }


def part_name(part: str, plan: Mapping[str, Any]) -> str:
    """Of the budget. Continuous time has a weak measurement where the channel has a reject."""
    return "weak measurement" if part == "reject" and plan["time"] == "continuous" else part


def _unused(plan: Mapping[str, Any]) -> list[str]:
    if plan["method"] == "patch":
        return [*OF_REJECTS, "series", "plain", "evolution", "fused", "trotter_optimised"]
    if plan["time"] == "continuous":
        return [*OF_REJECTS]
    if plan["reject"] == "recursive":
        return []
    has_no_series = plan["reject"] == "qsvt" and plan["window_nodes"] is not None
    return ["constants", "closure", "amplified"] + ["series", "nodes"] * has_no_series
