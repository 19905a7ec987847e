"""Users' graphs, and couplings that differ over their nodes and edges."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from numbers import Integral, Number
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from qiskit.transpiler import CouplingMap
from rustworkx import PyDiGraph, PyGraph

from qgibbs.errors import InputError, require_finite
from qgibbs.hamiltonians.formats.graphs import Edge
from qgibbs.hamiltonians.interactions import Cells, Coupling
from qgibbs.hamiltonians.terms import require_size
from qgibbs.models.lattices import grid
from qgibbs.scalars import native

# A NetworkX graph is an iterable, and is not named so that NetworkX need not be installed.
Sites: TypeAlias = int | PyGraph | PyDiGraph | CouplingMap | Iterable[Any]
CouplingLike: TypeAlias = float | Iterable[float] | Mapping[Any, float] | Callable[..., float] | str

_SITES = (
    "a number, a tuple of sides, a NetworkX or rustworkx graph, or a list of edges such as (0, "
    "1) or, with a weight, (0, 1, 0.5)"
)


class Place(NamedTuple):
    """A node or an edge under the user's names, with what the graph has stored there."""

    nodes: tuple[Hashable, ...]
    data: Any = None

    @property
    def name(self) -> str:
        return f"the node {self.nodes[0]!r}" if len(self.nodes) == 1 else f"the edge {self.nodes!r}"

    @property
    def weight(self) -> float:
        found = self.data.get("weight", 1) if isinstance(self.data, Mapping) else native(self.data)
        is_given = isinstance(self.data, Mapping) or isinstance(found, Number)
        return _number(f"the weight of {self.name}", found) if is_given else 1.0


class Network(NamedTuple):
    """The nodes in the order of their sites, and each pair of joined nodes once."""

    nodes: list[Place]
    edges: list[Place]

    @property
    def names(self) -> list[Hashable]:
        return [place.nodes[0] for place in self.nodes]

    def cells(self) -> Cells:
        site = {name: number for number, name in enumerate(self.names)}
        edges = [Edge(site[x.nodes[0]], site[x.nodes[1]], x.weight) for x in self.edges]
        return Cells.of(len(site), edges)


def node_order(sites: Sites) -> list[Hashable]:
    """The nodes of a graph in the order of their sites, which for spins are the qubits.

    Nodes that are all whole numbers are sorted. Any others keep the graph's own order. The nodes
    of a rustworkx graph are its indices.

    >>> from qgibbs import models
    >>> models.node_order([("b", "a"), ("a", "c")]), models.node_order([(7, 3), (3, 5)])
    (['b', 'a', 'c'], [3, 5, 7])
    """
    return network(sites).names


def network(sites: Sites, periodic: bool = False) -> Network:
    if (shape := shape_of(sites)) is not None:
        sites = grid(*shape, periodic=periodic)
    elif periodic:
        raise InputError("periodic is for a size; give a graph the edges that close it")
    nodes, edges = _listed(sites.graph if isinstance(sites, CouplingMap) else sites)
    if not nodes:
        raise InputError("the graph has no nodes; give it at least one")
    require_size(len(nodes))
    if all(isinstance(place.nodes[0], Integral) for place in nodes):
        nodes.sort(key=lambda place: place.nodes)
    return Network(nodes, _distinct(edges))


def shape_of(sites: Any) -> list[int] | None:
    """The sides, if it is a size and no graph."""
    if isinstance(sites := native(sites), Number):
        return [sites]  # type: ignore[list-item]
    is_flat = isinstance(sites, tuple | list) and all(isinstance(x, Number) for x in sites)
    return list(sites) if is_flat and sites else None


def coupling(name: str, given: CouplingLike, places: Sequence[Place], kind: str) -> Coupling:
    """One number, or one for each of the places, which are of this `kind`."""
    values: list[Any]
    if isinstance(given := native(given), str):
        values = [_attribute(name, given, place) for place in places]
    elif hasattr(given, "keys"):  # a mapping, or a pandas Series with its index
        values = _looked_up(name, dict(cast(Any, given)), places, kind)
    elif callable(given):
        try:
            values = [given(*place.nodes) for place in places]
        except TypeError as error:
            takes = "the two nodes of a bond" if kind == "bond" else "one node"
            raise InputError(f"the function for {name} must take {takes}: {error}") from error
    elif not isinstance(given, Iterable):
        return _number(name, given)
    elif isinstance(given, set | frozenset):
        raise InputError(f"{name} is a set, which has no order; give a list or a mapping")
    elif len(values := list(given)) != len(places) or any(map(_is_nested, values)):
        raise InputError(
            f"{name} needs one number, or a flat list with one for each of the {len(places):,} "
            f"{kind}s; a mapping or a function can also give them"
        )
    return [_number(f"{name} at {x.name}", y) for x, y in zip(places, values, strict=True)]


def _listed(graph: Any) -> tuple[list[Place], list[Place]]:
    if isinstance(graph, PyGraph | PyDiGraph):
        nodes = [Place((index,), graph[index]) for index in graph.node_indices()]
        return nodes, [Place((a, b), data) for a, b, data in graph.weighted_edge_list()]
    if hasattr(graph, "adjacency"):  # NetworkX
        nodes = [Place((node,), data) for node, data in graph.nodes(data=True)]
        return nodes, [Place((a, b), data) for a, b, data in graph.edges(data=True)]
    try:
        rows = list(graph)
        if isinstance(graph, dict) or any(isinstance(row, str) for row in rows):
            raise TypeError
        edges = [Place((native(a), native(b)), *data) for a, b, *data in rows]
        if any(isinstance(each.data, str) for each in edges):  # a weight that was left as text
            raise TypeError
        return [Place((x,)) for x in dict.fromkeys(x for y in edges for x in y.nodes)], edges
    except (TypeError, ValueError):
        raise InputError(f"the sites must be {_SITES}, not {graph!r:.60}") from None


def _distinct(edges: list[Place]) -> list[Place]:
    """A bond has no direction, so an edge and its reverse are the same one."""
    found: dict[frozenset[Hashable], Place] = {}
    for edge in edges:
        if len(ends := frozenset(edge.nodes)) == 1:
            raise InputError(f"{edge.name} joins a node to itself; remove it, and use a field")
        if (first := found.setdefault(ends, edge)) is not edge and first.data != edge.data:
            raise InputError(f"{edge.name} is given twice with different data; keep one")
    return list(found.values())


def _attribute(name: str, attribute: str, place: Place) -> Any:
    if not isinstance(place.data, Mapping) or attribute not in place.data:
        raise InputError(
            f"{name}={attribute!r} names an attribute that {place.name} lacks; set it there, or "
            "give numbers"
        )
    return place.data[attribute]


def _looked_up(
    name: str, given: Mapping[Any, Any], places: Sequence[Place], kind: str
) -> list[Any]:
    values, used = [], set()
    for place in places:
        keys = place.nodes if len(place.nodes) == 1 else (place.nodes, place.nodes[::-1])
        if not (found := [key for key in keys if key in given]):
            raise InputError(
                f"{name} has no value for {place.name}; give one for every {kind}, under the "
                f"names that node_order lists"
            )
        if len(found) == 2 and given[found[0]] != given[found[1]]:
            raise InputError(f"{name} has two values for {place.name}; keep one")
        values.append(given[found[0]])
        used.update(found)
    if strays := [key for key in given if key not in used]:
        raise InputError(f"{name} has a value for {strays[0]!r}, which is no {kind}; remove it")
    return values


def _is_nested(value: Any) -> bool:
    return isinstance(native(value), list | tuple | np.ndarray)


def _number(name: str, value: Any) -> float:
    require_finite(name, value := native(value))
    return float(value)
