"""Edge lists, as Gset, MaxCut, DIMACS and NetworkX write them."""

import re
import shlex
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians.formats.cells import cell_reader, split_cells
from qgibbs.hamiltonians.formats.columns import plain_name
from qgibbs.hamiltonians.formats.decoding import Line, content, normalised
from qgibbs.hamiltonians.formats.lookalikes import refuse_as_graph
from qgibbs.hamiltonians.formats.notation import LineError
from qgibbs.hamiltonians.formats.sites import first_site
from qgibbs.hamiltonians.formats.unread import is_title, skipped
from qgibbs.hamiltonians.terms import LARGEST_COEFFICIENT, require_size, require_terms

_DIMACS_COMMENT = re.compile(r"(?i)c(?:\s.*)?")
# DIMACS marks its header and its edges, and NetworkX writes a weight as a dictionary.
_MARKS = re.compile(r"(?i)^(?:p\s+[a-z]+|max-cut|e)\s+|\{(?:'weight':\s*(?P<weight>[^,}]*))?\}$")
_END = re.compile(r"source|target|from|to|src|dst|[abijuv]|(?:node|site|vertex|qubit)[0-9a-z]?")
_WEIGHT = re.compile("weights?|w|jij|couplings?|strength|value")
_EXPECTED = "expected an edge: two numbered sites and perhaps a weight, as in 1 2 0.5"


class Edge(NamedTuple):
    first: int
    second: int
    weight: float


class Graph(NamedTuple):
    """Its sites count from 0. `notes` and `doubts` are as a `Reading` has them."""

    size: int
    edges: list[Edge]
    notes: list[str]
    doubts: list[str]


class _Row(NamedTuple):
    line: Line
    numbers: list[float]


def read_graph(text: str) -> Graph:
    """The first row may give the number of sites, alone or with the number of edges."""
    refuse_as_graph(text := normalised(text))
    lines = [x for x in content(text) if not _DIMACS_COMMENT.fullmatch(x[1])]
    require_terms(len(lines))
    titles, doubts = [], list[str]()
    for line in lines[:200]:
        if _columns(line[1]) or not is_title(_unmarked(line[1])):
            break
        titles.append(line)
    lines = lines[len(titles) :]
    has_names = bool(lines and _columns(lines[0][1]))
    rows = list(_by_names(lines, doubts) if has_names else numeric_rows(lines))
    if not rows:
        raise InputError("it holds no edges between numbered sites; write one a line, as in 0 1")
    stated = None if has_names else _header(rows, doubts)
    edges = [_edge(row) for row in rows]
    sites = {site for edge in edges for site in edge[:2]}
    first, note = first_site(sites)
    size = max(sites, default=0) + 1 - first
    if stated is not None and size > stated:
        raise InputError(f"it states {stated:,} sites, but its edges are on {size:,}")
    require_size(size := stated or size)
    if not size:
        raise InputError("it holds no sites")
    distinct = _distinct(rows, edges, doubts)
    moved = [Edge(a - first, b - first, weight) for a, b, weight in distinct]
    doubts += skipped(titles)
    return Graph(size, moved, [note], doubts)


def numeric_rows(lines: Sequence[Line], expected: str = _EXPECTED) -> Iterator[_Row]:
    return _numeric(lines, *split_cells([_unmarked(text) for _, text in lines]), expected)


def _by_names(lines: Sequence[Line], doubts: list[str]) -> Iterator[_Row]:
    """Under a first line such as source,target,weight."""
    (names, *rows), semicolons = split_cells([text for _, text in lines])
    columns = _columns(lines[0][1])
    if rows and all(len(cells) == len(names) + 1 and cells[0].isdigit() for cells in rows):
        rows = rows if re.search("[,;]", lines[0][1]) else [x[1:] for x in rows]  # pandas's index
    unread = (name for index, name in enumerate(names) if name and index not in columns)
    doubts += [f"the column {name[:30]!r} was not read" for name in unread]
    for line, cells in zip(lines[1:], rows, strict=True):
        if not max(columns) < len(cells) <= len(names):
            raise LineError(*line, "expected a cell for each name in the first line")
    return _numeric(lines[1:], [[cells[i] for i in columns] for cells in rows], semicolons)


def _columns(line: str) -> list[int]:
    """Those of the two ends and of any weight, if this line names them."""
    cells = split_cells([line[:1000]])[0][0]
    names = ["jij" if x == "J" and "j" in cells else plain_name(x) for x in cells]
    ends = [index for index, name in enumerate(names) if _END.fullmatch(name)]
    weights = [index for index, name in enumerate(names) if _WEIGHT.fullmatch(name)]
    if len(ends) == 3 and names[ends[2]] == "j" and names.count("j") == 1:  # a coupling
        return ends
    is_table = len(ends) == 2 and (weights or len(names) == 2 or bool(re.search("[,;\t]", line)))
    return ends + weights[:1] if is_table else []


def _numeric(
    lines: Sequence[Line], rows: list[list[str]], semicolons: bool, expected: str = _EXPECTED
) -> Iterator[_Row]:
    number = cell_reader([cell for cells in rows for cell in cells], semicolons=semicolons)
    for line, cells in zip(lines, rows, strict=True):
        try:
            values = list(map(number, cells))
            if not all(not x.imag and abs(x.real) < LARGEST_COEFFICIENT for x in values):
                raise InputError("a weight must be real and finite")
        except InputError as error:
            raise LineError(*line, f"{error}; {expected}") from None
        yield _Row(line, [each.real for each in values])


def is_graph(text: str) -> bool:
    try:
        return bool(read_graph(text).edges)
    except TooLargeError:
        raise
    except InputError:
        return False


def how_to_lay_model(path: str | None) -> str:
    """The advice for a graph that was given as H."""
    model = f"tfim:{path or 'FILE'}"
    saved = "" if path else "save it as FILE and "
    return (
        f"{saved}lay a model on it, as in {shlex.quote(model)} or, for the sum of ZZ, "
        + shlex.quote(f"{model},j=-1,h=0")
    )


def _unmarked(line: str) -> str:
    return _MARKS.sub(lambda found: found["weight"] or "", line.strip())


def _header(rows: list[_Row], doubts: list[str]) -> int | None:
    """The number of sites, if the first row states it. That row is then taken off."""
    (line, numbers), *rest = rows
    if len(numbers) not in (1, 2) or not all(each.is_integer() and each >= 0 for each in numbers):
        return None
    if len(numbers) == 2:
        if line[1].endswith("{}") or not numbers[0] or re.match(r"(?i)\s*e\s", line[1]):
            return None
        count, is_marked = int(numbers[1]), not re.match(r'[\s"]*[0-9]', line[1])
        if is_marked or (rest and all(len(row.numbers) > 2 for row in rest)):
            if count != len(rest):
                remedy = "" if is_marked else "; if this line is an edge, give it a weight too"
                raise LineError(*line, f"it states {count:,} edges but lists {len(rest):,}{remedy}")
        elif not _are_counts(rows[0], rest, doubts):
            return None
    del rows[0]
    return int(numbers[0])


def _are_counts(row: _Row, rest: Sequence[_Row], doubts: list[str]) -> bool:
    """Whether a row that looks like those below it counts the sites and edges, or is an edge.

    If it fits both ways, it is an edge only where the other way would leave a site with none.
    """
    (line, _), (size, count) = row
    sites = {site for each in rest for site in each.numbers[:2]}
    first = 0 if 0 in sites else 1
    if not rest or max(sites, default=0) >= size + first:
        return False
    if count != len(rest):
        if count > max(len(rest), size):
            doubts.append(f"line {line} was read as an edge, as {count:,.0f} do not follow it")
        return False
    if size == count or count > size + 1:  # as an edge it would be a loop, or skip a site
        return True
    is_edge = len(sites) < size and len(sites | {size, count}) == max(size, count) + 1 - first
    counts = "the numbers of sites and edges"
    doubts.append(
        f"line {line} was read as an edge; if it holds {counts}, keep only the first"
        if is_edge
        else f"line {line} was read as {counts}; if it is an edge, put the number of sites on a "
        "line above it"
    )
    return not is_edge


def _edge(row: _Row) -> Edge:
    line, numbers = row
    if len(numbers) not in (2, 3) or not all(x.is_integer() and x >= 0 for x in numbers[:2]):
        raise LineError(*line, _EXPECTED)
    if numbers[0] == numbers[1]:
        raise LineError(*line, "this joins a site to itself; give fields as JSON with h and J")
    return Edge(int(numbers[0]), int(numbers[1]), numbers[2] if len(numbers) == 3 else 1.0)


def _distinct(rows: Sequence[_Row], edges: Sequence[Edge], doubts: list[str]) -> list[Edge]:
    if len({len(row.numbers) for row in rows}) > 1:
        bare = next(row.line for row in rows if len(row.numbers) == 2)
        if not bare[1].endswith("{}"):
            raise LineError(*bare, "this edge has no weight, and others do; give each one")
    distinct: dict[frozenset[int], Edge] = {}
    for row, edge in zip(rows, edges, strict=True):
        if distinct.setdefault(frozenset(edge[:2]), edge).weight != edge.weight:
            raise LineError(*row.line, "this edge was already given, with another weight")
    if repeats := len(edges) - len(distinct):
        doubts.append(f"{repeats:,} of its edges repeat an earlier one, and were counted once")
    return list(distinct.values())
