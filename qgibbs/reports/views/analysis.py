"""An analysis, and comparisons of the constructions and of the methods, as tables."""

from collections.abc import Iterator, Sequence

from qgibbs.recipes.plan import FOLLOWED, jump_set
from qgibbs.reports.document import (
    Document,
    Record,
    Row,
    Section,
    count,
    in_figures,
    shortened,
    title,
)
from qgibbs.reports.views.plans import jumps_phrase, particle_rows, start_phrase
from qgibbs.verify.verdicts import Verdict

NO_CIRCUIT = "no known efficient circuit"
NAMES = {"discrete": "channel", "continuous": "Lindbladian"}
_LEGEND = (
    "Gaps, mixing times and the ranks for one jump are those of the exact maps at the paper's "
    "rates. Qubits and CX are those of compiled circuits, at the planner's own rates and with "
    "the same savings for all. Both use the jumps of the analysis: by default X, Y and Z, or "
    "exchanges for a fixed number of particles."
)
_CROSSOVER_LEGEND = (
    "CX in all, with each method's default jumps and options. Bath cycles are not the paper's "
    "algorithm, and miss any epsilon below their floor. ~ marks an extrapolated error, and ? an "
    "unknown verdict."
)


def analysis_view(record: Record) -> Document:
    if record["engine"] != "dense":
        rows = [*_chain(record), *_sampled(record)]
        sampled = Section(f"Sampled analysis, by {record['engine']}", rows, record["notes"])
        return Document(title(record), [sampled], record)
    rows = [*_chain(record), *_findings(record)]
    found = [Section("Exact analysis, from matrices", rows, record["notes"])]
    if "comparison" not in record:
        return Document(title(record), [*found, *[_decay(record)] * bool(record["decay"])], record)
    hint = [] if "plot" in record else ["Add --plot to draw this."]
    return Document(title(record), [*found, *comparison_sections(record, hint)], record)


def comparison_sections(record: Record, hints: Sequence[str] = ()) -> list[Section]:
    times = dict.fromkeys(row["time"] for row in record["comparison"])
    *first, last = (_compared(record, time) for time in times)
    last = last._replace(notes=[*last.notes, _LEGEND, *hints])
    return [*first, last, crossover_section(record["crossover"])]


def _chain(record: Record) -> Iterator[Row]:
    is_discrete, jumps = record["time"] == "discrete", len(record["jumps"])
    parts = [f"{record['construction']} {NAMES[record['time']]}"]
    parts += [f"{record['filter']} filter"] * (record["filter"] is not None)
    parts += [f"sigma {record['sigma']:.3g}"] if record["sigma"] else []
    parts.append(f"rate {record['rate']:.4g}")
    yield "chain", ", ".join(parts)
    yield "jumps", f"{jumps}, " + ("one drawn for each step" if is_discrete else "summed")
    if (name := jump_set(record["jumps"], record["system_qubits"])) != "XYZ":
        yield "", jumps_phrase(name)
    yield from particle_rows(record["particles"])
    if record["sector_states"]:
        yield "", f"all figures are for the {record['sector_states']:,} states with so many"


def _sampled(record: Record) -> Iterator[Row]:
    yield "ergodic", _ergodic(record)
    if (sampling := record["sampling"]) is None:
        return
    unit = " steps" * (record["time"] == "discrete")
    if (time := record["relaxation_time"]) is None:
        least = in_figures(record["relaxation_time_at_least"])
        yield "relaxation time", f"at least {least}{unit} (sampled)"
        yield "", "the runs were too short to measure it; a higher time limit makes them longer"
    else:
        error = in_figures(float(f"{record['relaxation_time_error']:.2g}"))
        yield "relaxation time", f"{in_figures(time)} +/- {error}{unit}, which is 1/gap (sampled)"
    yield "followed", f"{sampling['runs']} runs, each for {in_figures(sampling['length'])}{unit}"
    yield "starts", "; ".join(sampling["starts"])
    yield "observables", "; ".join(sampling["observables"])
    yield "slowest", sampling["slowest"]


def _findings(record: Record) -> Iterator[Row]:
    is_discrete = record["time"] == "discrete"
    yield "energy", f"{record['energy']:.9f} in the Gibbs state"
    yield "balance", f"detailed balance holds up to a residual of {record['balance_residual']:.1e}"
    start = start_phrase(record["initial"], record["particles"])
    if (end := record["fixed_point"]) is None:
        yield "fixed point", "not found: the chain is too slow to follow"
    else:
        where = f"{end['distance']:.2g} from the Gibbs state, with energy {end['energy']:.6f}"
        yield "fixed point", f"{where}, starting from {start}"
    yield "ergodic", _ergodic(record)
    gap = record["gap"]
    yield "gap", "not found" if gap is None else f"{gap:.9g}" + " per step" * is_discrete
    if gap:
        yield "relaxation time", in_figures(1 / gap) + " steps" * is_discrete + ", which is 1/gap"

    time, goal = record["mixing_time"], f"to epsilon {record['epsilon']:g} from that start"
    unit = " steps" * is_discrete
    if time is None:
        stalls = end is not None and end["distance"] >= record["epsilon"]
        yield "mixing time", f"it does not come {goal}" if stalls else "too long to follow"
    else:
        yield "mixing time", f"{_time(time, is_discrete)}{unit} {goal} (measured)"
    if bounds := record["mixing_time_bounds"]:
        low, high = (_time(each, is_discrete) for each in bounds)
        yield "", f"between {low} and {high}{unit} from the worst start (bounded)"
    rank, jump = record["jump_kraus_rank"], shortened(record["jump"], 30)
    states = record["sector_states"] or 2 ** record["system_qubits"]
    of_all = f"{record['kraus_rank']:,} of at most {states**2:,}"
    yield "Kraus rank", f"{of_all}; {rank:,} for the jump {jump}"


def _ergodic(record: Record) -> str:
    if record["ergodic"] is not False:
        return "yes" if record["ergodic"] else "not known"
    if record["conserved"] is None:
        return "no: the jumps share a symmetry with the Hamiltonian"
    return f"no: it conserves {shortened(record['conserved'], 300)}"


def _decay(record: Record) -> Section:
    formats = {"radius": "", "sites": "", "accept": ".2g", "completion": ".2g"}
    rows = [[format(tail[key], form) for key, form in formats.items()] for tail in record["decay"]]
    return Section(
        f"Decay with distance from the jump {shortened(record['jump'], 30)}",
        rows,
        ["The share of each operator's Frobenius norm that acts beyond the radius."],
        ["radius", "sites", "accept", completion_name(record)],
    )


def completion_name(record: Record) -> str:
    return "K - I" if record["time"] == "discrete" else "coherent term"


def _compared(record: Record, time: str) -> Section:
    compared = [row for row in record["comparison"] if row["time"] == time]
    rows = [
        [
            row["construction"],
            "-" if row["gap"] is None else f"{row['gap']:.4g}",
            "-" if row["mixing_time"] is None else _time(row["mixing_time"], time == "discrete"),
            *("-" if row[x] is None else count(row[x]) for x in ("jump_kraus_rank", "qubits")),
            _cx(row),
        ]
        for row in compared
    ]
    excuses = [
        f"{row['construction']}, {name}: {row[key]}"
        for row in compared
        for key, name in (("gap_missing", "gap"), ("cx_missing", "CX"))
        if row[key] not in (None, NO_CIRCUIT)
    ]
    columns = ["", "gap", "mixing time", "Kraus rank", "qubits", f"CX to {record['epsilon']:g}"]
    return Section(f"{NAMES[time].capitalize()}s compared", rows, excuses, columns)


def _cx(row: Record) -> str:
    if row["total_cx"] is None:
        return "no circuit" if row["cx_missing"] == NO_CIRCUIT else "-"
    marks = ["extrapolated"] * (row["error_basis"] not in FOLLOWED)
    marks += ["a lower estimate"] * (row["verdict"] == "unknown")
    marks += ["MISSES"] * row["misses_epsilon"]
    return count(row["total_cx"]) + (f" ({', '.join(marks)})" if marks else "")


def _time(time: float, is_discrete: bool) -> str:
    return count(time) if is_discrete else f"{time:.4g}"


def by_series(curve: Record) -> dict[str, list[Record]]:
    """The points of each method, by falling epsilon."""
    found: dict[str, list[Record]] = {}
    for point in sorted(curve["points"], key=lambda each: -each["x"]):
        found.setdefault(point["series"], []).append(point)
    return found


def reaches(point: Record) -> bool:
    return not isinstance(point["cost"], str) and Verdict(point["cost"]["verdict"]).is_within


def crossover_section(curve: Record) -> Section:
    """Which way to a Gibbs state takes the fewest CX as epsilon falls."""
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
    return Section(
        curve["title"], rows, [*notes, _CROSSOVER_LEGEND], ["epsilon", *series, "cheapest"]
    )


def _cell(point: Record) -> str:
    if isinstance(cost := point["cost"], str):
        return "-"
    if cost["verdict"] == "missed":
        return f"misses: {'~' * (cost['error_basis'] not in FOLLOWED)}{cost['error']:.2g}"
    marks = "? " * (cost["verdict"] == "unknown") + "~" * (cost["error_basis"] not in FOLLOWED)
    return marks + count(cost["total_cx"])
