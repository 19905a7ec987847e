"""Lattices as rustworkx graphs. A node's index is its site, as in the models' names."""

import warnings

from rustworkx import PyGraph

from qgibbs.errors import InputError, InputWarning, quoted, require_integer
from qgibbs.hamiltonians.lattices import NO_NEXT_BONDS, lattice, next_bonds
from qgibbs.hamiltonians.terms import require_size
from qgibbs.support.scalars import native


def ring(sites: int) -> PyGraph:
    """A chain whose ends are joined.

    >>> from qgibbs import models
    >>> list(models.ring(4).edge_list())
    [(0, 1), (1, 2), (2, 3), (3, 0)]
    """
    return _graph([sites], "ring")


def grid(*sides: int, periodic: bool = False) -> PyGraph:
    """A chain, a square or a cubic lattice, numbered row by row.

    With `periodic`, every side of more than two sites is closed.

    >>> from qgibbs import models
    >>> list(models.grid(2, 2).edge_list())
    [(0, 2), (0, 1), (1, 3), (2, 3)]
    """
    require_integer("the number of sides", len(sides), least=1)
    return _graph([*sides], None, periodic)


def triangular(rows: int, columns: int, *, periodic: bool = False) -> PyGraph:
    """A grid with one diagonal in each square, so that an inner site has six neighbours.

    >>> from qgibbs import models
    >>> models.triangular(3, 3, periodic=True).degree(0)
    6
    """
    return _graph([rows, columns], "triangular", periodic)


def honeycomb(rows: int, columns: int, *, periodic: bool = False) -> PyGraph:
    """Rows and columns of two-site cells. The even sites are one sublattice.

    >>> from qgibbs import models
    >>> graph = models.honeycomb(3, 3, periodic=True)
    >>> graph.num_nodes(), graph.degree(0)
    (18, 3)
    """
    return _graph([rows, columns], "honeycomb", periodic)


def kagome(rows: int, columns: int, *, periodic: bool = False) -> PyGraph:
    """Rows and columns of three-site cells. Cell c is the triangle of sites 3c to 3c + 2.

    >>> from qgibbs import models
    >>> graph = models.kagome(2, 2, periodic=True)
    >>> graph.num_nodes(), graph.degree(0)
    (12, 4)
    """
    return _graph([rows, columns], "kagome", periodic)


def heavy_hex(rows: int, columns: int) -> PyGraph:
    """Rows and columns of hexagons, with a site on each corner and on each edge.

    Sites are numbered as on IBM's devices: along a line, then across the bridges below it.

    >>> from qgibbs import models
    >>> models.heavy_hex(1, 1).num_nodes()
    12
    """
    return _graph([rows, columns], "heavyhex")


def sides_of(shape: list[int]) -> list[int]:
    for side in (sides := [native(each) for each in shape]):
        require_integer("a lattice's size", side, least=1)
    return sides


def lattice_graph(shape: list[int], kind: str | None, periodic: bool) -> tuple[PyGraph, list[str]]:
    """With what a user should know of it."""
    if not isinstance(native(periodic), bool):
        raise InputError(f"periodic must be True or False, not {quoted(periodic)}")
    pairs, size, notes = lattice(sides_of(shape), kind, periodic=periodic)
    require_size(size)
    graph: PyGraph = PyGraph(attrs={"lattice": (tuple(sides_of(shape)), kind, bool(periodic))})
    graph.add_nodes_from(range(size))
    graph.add_edges_from_no_data(pairs)
    return graph, notes


def next_neighbours(graph: object) -> tuple[list[tuple[int, int]], list[str]]:
    """With any notes. Only a graph from `lattice_graph` with its edges intact has a geometry."""
    if isinstance(graph, PyGraph) and isinstance(graph.attrs, dict) and "lattice" in graph.attrs:
        shape, kind, periodic = graph.attrs["lattice"]
        pairs, size, _ = lattice(shape, kind, periodic=periodic)
        if list(graph.edge_list()) == pairs and list(graph.node_indices()) == [*range(size)]:
            return next_bonds(shape, kind, periodic=periodic)
    raise InputError(NO_NEXT_BONDS)


def _graph(shape: list[int], kind: str | None, periodic: bool = False) -> PyGraph:
    graph, notes = lattice_graph(shape, kind, periodic)
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)
    return graph
