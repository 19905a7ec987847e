"""Which way to a Gibbs state takes the fewest CX as epsilon falls."""

from qgibbs.recipes.plan import FOLLOWED
from qgibbs.reports.document import Record, Section, count
from qgibbs.verify.verdicts import Verdict

_LEGEND = (
    "CX in all, with each method's defaults, such as the jumps X and Z. Bath cycles are not the "
    "paper's algorithm, and miss "
    "any epsilon below their floor. ~ marks an extrapolated error, and ? an unknown verdict."
)


def by_series(curve: Record) -> dict[str, list[Record]]:
    """The points of each method, by falling epsilon."""
    found: dict[str, list[Record]] = {}
    for point in sorted(curve["points"], key=lambda each: -each["x"]):
        found.setdefault(point["series"], []).append(point)
    return found


def reaches(point: Record) -> bool:
    return not isinstance(point["cost"], str) and Verdict(point["cost"]["verdict"]).is_within


def crossover_section(curve: Record) -> Section:
    series, rows = by_series(curve), []
    for points in zip(*series.values(), strict=True):
        best = min(filter(reaches, points), key=lambda x: x["cost"]["total_cx"], default=None)
        is_open = any(isinstance(each["cost"], str) for each in points)
        winner = "-" if best is None else best["series"] + ", of those planned" * is_open
        rows.append([points[0]["label"], *map(_cell, points), winner])
    excuses: dict[tuple[str, str], list[str]] = {}
    for each in (x for points in series.values() for x in points if isinstance(x["cost"], str)):
        excuses.setdefault((each["series"], each["cost"]), []).append(each["label"])
    notes = [f"{name} at {', '.join(at)}: {why}." for (name, why), at in excuses.items()]
    return Section(curve["title"], rows, [*notes, _LEGEND], ["epsilon", *series, "cheapest"])


def _cell(point: Record) -> str:
    if isinstance(cost := point["cost"], str):
        return "-"
    if cost["verdict"] == "missed":
        return f"misses: {'~' * (cost['error_basis'] not in FOLLOWED)}{cost['error']:.2g}"
    marks = "? " * (cost["verdict"] == "unknown") + "~" * (cost["error_basis"] not in FOLLOWED)
    return marks + count(cost["total_cx"])
