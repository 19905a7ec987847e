"""The nodes and edges of users' graphs, as each library holds them, and the bonds among them."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from numbers import Number
from typing import Any, NamedTuple

from qiskit.transpiler import CouplingMap
from rustworkx import PyDiGraph, PyGraph

from qgibbs.errors import InputError, require_finite
from qgibbs.support.scalars import native

_SITES = (
    "a number, a tuple of sides, a NetworkX or rustworkx graph, or a list of edges such as (0, "
    "1) or, with a weight, (0, 1, 0.5)"
)
_KEYS = "if the third entries are a multigraph's keys, pass the graph itself"


class Place(NamedTuple):
    """A node or an edge under the user's names, with what the graph has stored there.

    Attributes:
        repeats: The later edges between the same two nodes, which make no bond of their own.
    """

    nodes: tuple[Hashable, ...]
    data: Any = None
    repeats: tuple["Place", ...] = ()

    @property
    def name(self) -> str:
        return f"the node {self.nodes[0]!r}" if len(self.nodes) == 1 else f"the edge {self.nodes!r}"

    @property
    def weight(self) -> float:
        found = self.data.get("weight", 1) if isinstance(self.data, Mapping) else self.data
        found = from_text(found)
        is_given = isinstance(self.data, Mapping) or isinstance(found, Number)
        return number(f"the weight of {self.name}", found) if is_given else 1.0


class Network(NamedTuple):
    """Each pair of joined nodes is one edge. `doubts` are what may not be as the user meant it."""

    nodes: list[Place]
    edges: list[Place]
    doubts: list[str]

    @property
    def names(self) -> list[Hashable]:
        return [place.nodes[0] for place in self.nodes]


def listed(graph: Any) -> Network:
    """With the nodes in the graph's own order."""
    graph = graph.graph if isinstance(graph, CouplingMap) else graph
    doubts: list[str] = []
    if isinstance(graph, PyGraph | PyDiGraph):
        nodes = [Place((index,), graph[index]) for index in graph.node_indices()]
        edges = [Place((a, b), data) for a, b, data in graph.weighted_edge_list()]
        is_directed = isinstance(graph, PyDiGraph)
    elif hasattr(graph, "adjacency"):  # NetworkX
        nodes = [Place((node,), data) for node, data in graph.nodes(data=True)]
        edges = [Place((a, b), data) for a, b, data in graph.edges(data=True)]
        is_directed = graph.is_directed()
    else:
        nodes, edges = _from_rows(graph)
        pairs = {each.nodes for each in edges}
        is_directed = all(pair[::-1] in pairs for pair in pairs)
        doubts += _row_doubts(graph, edges)
    bonds = _bonds(edges)
    distinct = len({each.nodes for each in edges}) if is_directed else len(bonds)
    if repeats := len(edges) - distinct:
        doubts.append(
            f"{repeats:,} of the graph's edges repeat an earlier one, and were counted once; for a "
            "stronger bond, give one edge with the sum of the weights"
        )
    if labelled := next((each for each in edges if _is_label(each.data)), None):
        doubts.append(
            f"{labelled.name} holds {labelled.data!r:.30}, which is no number, so its weight is 1; "
            "give edges a number, or a mapping with a weight"
        )
    return Network(nodes, bonds, doubts)


def from_text(value: Any) -> Any:
    """A number that is still text, as rustworkx leaves what it reads from a file."""
    with suppress(ValueError):
        value = float(value) if isinstance(value, str) else value
    return native(value)


def number(name: str, value: Any) -> float:
    require_finite(name, value := native(value))
    return float(value)


def _from_rows(graph: Any) -> tuple[list[Place], list[Place]]:
    """The edge views of a NetworkX multigraph put an edge's key after its nodes."""
    has_keys = "MultiEdge" in type(graph).__name__ and bool(graph.keys)

    def edge(row: Any) -> Place:
        if isinstance(row, str):
            raise TypeError
        a, b, *rest = row
        if has_keys or (len(rest) == 2 and isinstance(rest[1], Mapping)):
            del rest[0]
        (data,) = rest or [None]
        if isinstance(from_text(data), str):
            raise TypeError
        return Place((native(a), native(b)), data)

    try:
        if isinstance(graph, dict):
            raise TypeError
        edges = list(map(edge, graph))
        return [Place((x,)) for x in dict.fromkeys(x for y in edges for x in y.nodes)], edges
    except (TypeError, ValueError):
        raise InputError(f"the sites must be {_SITES}, not {graph!r:.60}") from None


def _row_doubts(rows: Any, edges: list[Place]) -> Iterator[str]:
    if edges and all(type(each.data) is int and not each.data for each in edges):
        yield f"every edge has the weight 0, so there are no bonds; {_KEYS}"
    is_view = isinstance(rows, Mapping) and "EdgeView" in type(rows).__name__
    if is_view and any(each.get("weight", 1) != 1 for each in rows.values()):
        yield "a graph's .edges leaves out its weights; to use them, pass the graph itself"


def _is_label(data: Any) -> bool:
    return not (data is None or isinstance(from_text(data), Mapping | Number))


def _bonds(edges: list[Place]) -> list[Place]:
    """A bond has no direction. Only the weights must agree: a device's links carry much else."""
    found: dict[frozenset[Hashable], list[Place]] = {}
    for edge in edges:
        if len(ends := frozenset(edge.nodes)) == 1:
            raise InputError(f"{edge.name} joins a node to itself; remove it, and use a field")
        (same := found.setdefault(ends, [])).append(edge)
        if same[0].weight != edge.weight:
            may_be_keys = all(type(x.data) is int and x.data == i for i, x in enumerate(same))
            remedy = "keep one edge, with the weight of the whole bond"
            remedy += f", or {_KEYS}" if may_be_keys else ""
            raise InputError(f"{edge.name} is given twice with different weights; {remedy}")
    return [first._replace(repeats=tuple(rest)) for first, *rest in found.values()]
