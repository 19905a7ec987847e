"""Users' graphs, and couplings that differ over their nodes and edges."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from numbers import Integral, Number
from typing import Any, TypeAlias, cast

import numpy as np
from qiskit.transpiler import CouplingMap
from rustworkx import PyDiGraph, PyGraph

from qgibbs.errors import InputError
from qgibbs.hamiltonians.formats.graphs import Edge
from qgibbs.hamiltonians.interactions import Cells, Coupling
from qgibbs.hamiltonians.terms import require_size
from qgibbs.models.edges import Network, Place, from_text, listed, number
from qgibbs.models.lattices import lattice_graph
from qgibbs.support.scalars import native

# A NetworkX graph is an iterable, and is not named so that NetworkX need not be installed.
Sites: TypeAlias = int | PyGraph | PyDiGraph | CouplingMap | Iterable[Any]
CouplingLike: TypeAlias = float | Iterable[float] | Mapping[Any, float] | Callable[..., float] | str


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
    """With the nodes in the order of their sites."""
    wrapped: list[str] = []
    if (shape := shape_of(sites)) is not None:
        sites, wrapped = lattice_graph(shape, None, periodic)
    elif periodic:
        raise InputError("periodic is for a size; give a graph the edges that close it")
    graph = listed(sites)
    if not graph.nodes:
        raise InputError("the graph has no nodes; give it at least one")
    require_size(len(graph.nodes))
    if all(isinstance(name, Integral) for name in graph.names):
        graph.nodes.sort(key=lambda place: place.nodes)
    return graph._replace(doubts=[*wrapped, *graph.doubts, *_renumbered(graph.names)])


def cells_of(graph: Network, next_bonds: Sequence[tuple[int, int]] = ()) -> Cells:
    site = {name: index for index, name in enumerate(graph.names)}
    edges = [Edge(site[x.nodes[0]], site[x.nodes[1]], x.weight) for x in graph.edges]
    return Cells.of(len(site), edges, next_bonds)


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
        return number(name, given)
    elif isinstance(given, set | frozenset):
        raise InputError(f"{name} is a set, which has no order; give a list or a mapping")
    elif len(values := list(given)) != len(places) or any(map(_is_nested, values)):
        raise InputError(
            f"{name} needs one number, or a flat list with one for each of the {len(places):,} "
            f"{kind}s; a mapping or a function can also give them"
        )
    return [number(f"{name} at {x.name}", y) for x, y in zip(places, values, strict=True)]


def _renumbered(names: list[Hashable]) -> list[str]:
    """Nodes that were read from a file are often numbers in the form of text or of floats."""
    numbers = list(map(from_text, names))
    moved = [site for site, each in enumerate(numbers) if each != site]
    if not moved or not all(isinstance(each, int | float) for each in numbers):
        return []
    if all(isinstance(each, Integral) for each in names):
        cause = "sites count from 0 with no gaps"
    else:
        cause = "nodes that are not of type int keep the graph's order"
    node = names[moved[0]]
    shown = repr(str(node)) if isinstance(node, str) else node
    return [
        f"{cause}, so your node {shown} is site {moved[0]} in observables and "
        "results; models.node_order lists them all"
    ]


def _attribute(name: str, attribute: str, place: Place) -> float:
    copies = [each.data for each in (place, *place.repeats)]
    if not all(isinstance(each, Mapping) and attribute in each for each in copies):
        raise InputError(
            f"{name}={attribute!r} names an attribute that {place.name} lacks; set it there, or "
            "give numbers"
        )
    values = {number(f"{name} at {place.name}", from_text(each[attribute])) for each in copies}
    if len(values) > 1:
        raise InputError(f"{place.name} is given twice with different {attribute!r}; keep one")
    return values.pop()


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
