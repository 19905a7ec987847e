"""A scan as a table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qgibbs import __version__
from qgibbs.reports.document import Document, Record, Section, count, shortened
from qgibbs.reports.views.plans import jumps_phrase

_MOST_NOTES = 8


def scan_view(record: Record, engines: Mapping[str, str], *, by_temperature: bool) -> Document:
    """`engines` are their descriptions, by name."""
    points, missing = record["points"], record["missing"]
    names = list(dict.fromkeys(each["hamiltonian"] for each in [*points, *missing]))
    measured = list(dict.fromkeys(name for each in points for name in each["observables"]))
    rows = [_row(each, measured, by_temperature) for each in points]
    is_ours = releases(points) == [__version__]
    settings = {str(each.get("parameters")) for each in [*points, *missing]}
    hidden = ["H"] * (len(names) <= len(settings)) + ["qgibbs"] * is_ours
    columns = [name for name in rows[0] if name not in hidden]
    cells = [[row[name] for name in columns] for row in rows]
    notes = [*_notes(points, engines), *record.get("notes", ())]  # earlier pickles have none
    parts = [Section("Scan", cells, notes, columns)]
    if missing:
        reasons = dict.fromkeys(each["reason"] for each in missing)
        lost = [f"{_at([x for x in missing if x['reason'] == y])}, {y}." for y in reasons]
        parts.append(Section("Without a result", [], lost))
    return Document(heading(names), parts, record, lambda: _table(points))


def _table(points: Sequence[Record]) -> list[list[Any]]:
    """A row for each point, with a column for each figure of each observable."""
    rows = [
        {x: y for x, y in each.items() if x not in ("observables", "notes", "parameters")}
        | {f"parameter {name}": value for name, value in each.get("parameters", {}).items()}
        | {f"<{x}> {part}": y[part] for x, y in each["observables"].items() for part in y}
        | {"notes": " ".join(each["notes"])}
        for each in points
    ]
    names = list(dict.fromkeys(name for row in rows for name in row))
    return [names, *([row.get(name) for name in names] for row in rows)]


def heading(names: Sequence[str]) -> str:
    """For the Hamiltonians of a scan."""
    if len(listed := ", ".join(names)) <= 60:
        return shortened(listed, 60)
    return shortened(names[0], 60) + f" and {len(names) - 1:,} more" * (len(names) > 1)


def releases(points: Sequence[Record]) -> list[str]:
    """Of qgibbs, that computed the points."""
    return sorted({each["qgibbs_version"] for each in points})


def _row(point: Record, measured: Sequence[str], by_temperature: bool) -> dict[str, str]:
    """By the columns' names."""
    row = {"H": shortened(point["hamiltonian"], 32), "method": point["method"]}
    for name, value in point.get("parameters", {}).items():
        column = "mu" if name == "chemical_potential" else name
        column += " " * (column in ("H", "T", "C", "CX", "exact", "qgibbs"))  # those are taken
        row[column] = value if isinstance(value, str) else f"{value:.6g}"
    row |= {"T": f"{1 / point['beta']:.4g}"} if by_temperature else {"beta": f"{point['beta']:.4g}"}
    row |= {
        "verdict": point.get("verdict", "-"),  # earlier releases gave none
        "energy": _figure(point["energy"], point["energy_error"]),
        "exact": _figure(point["exact_energy"], point.get("exact_energy_error")),
        "C": _figure(point["heat_capacity"], point["heat_capacity_error"]),
        "exact C": _figure(point["exact_heat_capacity"], point.get("exact_heat_capacity_error")),
        "distance": _distance(point),
        "CX": count(point["total_cx"]),
        "engine": point["engine"],
    }
    for index, name in enumerate(measured, start=1):
        found, column = point["observables"].get(name, {}), f"<{shortened(name, 20)}>"
        column += f" {index}" * (column in row)
        row[column] = _figure(found.get("value"), found.get("error"))
        row[f"exact {column}"] = _figure(found.get("exact"), found.get("exact_error"))
    return row | {"qgibbs": shortened(point["qgibbs_version"], 20)}


def _distance(point: Record) -> str:
    if (distance := _targeted(point)) is not None:
        return "! " * (distance > point["epsilon"]) + f"{distance:.4f}"
    return f"< {bounds[1]:.2g}" if (bounds := point.get("distance_bounds")) else "-"


def _targeted(point: Record) -> float | None:
    return point["local_distance" if point.get("target") == "local" else "distance"]


def _figure(value: float | None, error: float | None = None) -> str:
    if value is None:
        return "-"
    if not error:
        return f"{value:z.5f}"
    return f"{value:z.{3 if error > 0.005 else 5}f} +/- {error:.2g}"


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
            "Releases may plan differently; to compute all points anew, name another output."
        )
    for name in dict.fromkeys(each.get("jump_set") for each in points):
        own = [each for each in points if each.get("jump_set") == name]
        if name and (name != "XZ" or own[0]["mode_numbering"]):
            where = "The" if len(own) == len(points) else f"{_at(own)}, the"
            yield f"{where} jumps are {jumps_phrase(name)}."
    used = dict.fromkeys(each["engine"] for each in points)
    yield from (f"{each}: {engines.get(each, each)}." for each in used)
    notes = list(dict.fromkeys(note for each in points for note in each["notes"]))
    for note in notes[:_MOST_NOTES]:
        noted = [each for each in points if note in each["notes"]]
        yield note if len(noted) == len(points) else f"{_at(noted)}: {note}"
    if len(notes) > _MOST_NOTES:
        yield f"{len(notes) - _MOST_NOTES} more notes are in the JSON."
