"""A scan as a table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qgibbs import __version__
from qgibbs.reports.document import Document, Record, Section, count, shortened

_MOST_NOTES = 8


def scan_view(record: Record, engines: Mapping[str, str]) -> Document:
    """`engines` are their descriptions, by name."""
    points, missing = record["points"], record["missing"]
    names = list(dict.fromkeys(each["hamiltonian"] for each in [*points, *missing]))
    columns = ["H", "method", "beta", "verdict", "energy", "exact", "C", "exact C", "distance"]
    columns += ["CX", "engine"]
    measured = list(dict.fromkeys(name for each in points for name in each["observables"]))
    columns += [f"<{shortened(name, 20)}>" for name in measured]
    first = int(len(names) == 1)
    rows = [_row(each, measured)[first:] for each in points]
    if releases(points) != [__version__]:
        columns.append("qgibbs")
        for row, point in zip(rows, points, strict=True):
            row.append(shortened(point["qgibbs_version"], 20))
    parts = [Section("Scan", rows, list(_notes(points, engines)), columns[first:])]
    if missing:
        reasons = dict.fromkeys(each["reason"] for each in missing)
        lost = [f"{_at([x for x in missing if x['reason'] == y])}, {y}." for y in reasons]
        parts.append(Section("Without a result", [], lost))
    return Document(shortened(", ".join(names), 96), parts, record, lambda: _table(points))


def _table(points: Sequence[Record]) -> list[list[Any]]:
    """A row for each point, with a value and an error for each observable."""
    rows = [
        {name: value for name, value in each.items() if name not in ("observables", "notes")}
        | {f"<{x}> {part}": y[part] for x, y in each["observables"].items() for part in y}
        | {"notes": " ".join(each["notes"])}
        for each in points
    ]
    names = list(dict.fromkeys(name for row in rows for name in row))
    return [names, *([row.get(name) for name in names] for row in rows)]


def releases(points: Sequence[Record]) -> list[str]:
    """Of qgibbs, that computed the points."""
    return sorted({each["qgibbs_version"] for each in points})


def _row(point: Record, measured: Sequence[str]) -> list[str]:
    return [
        shortened(point["hamiltonian"], 24),
        point["method"],
        f"{point['beta']:.4g}",
        point.get("verdict", "-"),  # earlier releases gave none
        _figure(point["energy"], point["energy_error"]),
        _figure(point["exact_energy"]),
        _figure(point["heat_capacity"], point["heat_capacity_error"]),
        _figure(point["exact_heat_capacity"]),
        _distance(point),
        count(point["total_cx"]),
        point["engine"],
        *(_figure(**point["observables"].get(name, {"value": None})) for name in measured),
    ]


def _distance(point: Record) -> str:
    if (distance := _targeted(point)) is not None:
        return "! " * (distance > point["epsilon"]) + f"{distance:.4f}"
    return f"< {bounds[1]:.2g}" if (bounds := point.get("distance_bounds")) else "-"


def _targeted(point: Record) -> float | None:
    found: float | None = point["local_distance" if point.get("target") == "local" else "distance"]
    return found


def _figure(value: float | None, error: float | None = None) -> str:
    if value is None:
        return "-"
    return f"{value:z.3f} +/- {error:.2g}" if error else f"{value:z.5f}"


def _at(points: Sequence[Record]) -> str:
    first, more = points[0], f" and {len(points) - 1:,} more" * (len(points) > 1)
    name = shortened(first["hamiltonian"], 24)
    return f"At {name}, {first['method']}, beta {first['beta']:g}{more}"


def _notes(points: Sequence[Record], engines: Mapping[str, str]) -> Iterator[str]:
    yield "C is the heat capacity: beta^2 Var(H) in the prepared state."
    if any((_targeted(each) or 0) > each["epsilon"] for each in points):
        yield "! marks a measured distance above epsilon."
    if any(each.get("verdict") == "unknown" for each in points):
        yield "Where the verdict is unknown, the CX are a lower estimate of what epsilon takes."
    if releases(points) != [__version__]:
        yield (
            f"The last column has the release that computed each point, and this is {__version__}. "
            "Releases may plan differently; to compute all points anew, name another -o."
        )
    used = dict.fromkeys(each["engine"] for each in points)
    yield from (f"{each}: {engines.get(each, each)}." for each in used)
    notes = list(dict.fromkeys(note for each in points for note in each["notes"]))
    for note in notes[:_MOST_NOTES]:
        noted = [each for each in points if note in each["notes"]]
        yield note if len(noted) == len(points) else f"{_at(noted)}: {note}"
    if len(notes) > _MOST_NOTES:
        yield f"{len(notes) - _MOST_NOTES} more notes are in the JSON."
