"""The bonds of chains, grids, lattices in the plane and the torus."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qgibbs.errors import InputError
from qgibbs.hamiltonians.terms import require_size


def bonds(shape: Sequence[int], *, periodic: bool) -> list[tuple[int, int]]:
    """The nearest neighbours on a grid whose sites are numbered row by row.

    A periodic side of one or two sites gets no extra bond, which would only repeat one.
    """
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    pairs = []
    for site, position in enumerate(itertools.product(*map(range, shape))):
        for at, length, stride in zip(position, shape, strides, strict=True):
            if at + 1 < length:
                pairs.append((site, site + stride))
            elif periodic and length > 2:
                pairs.append((site, site - at * stride))
    return pairs


def heavy_hex(rows: int, columns: int) -> tuple[list[tuple[int, int]], int]:
    """The bonds and the number of sites of hexagons with one more site on each edge.

    As on IBM's devices, sites are numbered along a line, then across the bridges below it.
    """
    bridges = [range(2 * (row % 2), 4 * columns + 3, 4) for row in range(rows)]
    points: list[tuple[int, int]] = []
    for line in range(rows + 1):
        ends = [x for each in bridges[max(0, line - 1) : line + 1] for x in each]
        points += [(2 * line, x) for x in range(min(ends), max(ends) + 1)]
        points += [(2 * line + 1, x) for each in bridges[line : line + 1] for x in each]
    site = {point: number for number, point in enumerate(points)}
    pairs = [
        (site[y, x], site[beside])
        for y, x in points
        for beside in ((y, x + 1), (y + 1, x))
        if beside in site
    ]
    return pairs, len(points)


def torus_cells(rows: int, columns: int) -> tuple[list[tuple[int, ...]], list[tuple[int, ...]]]:
    """The four edges at each vertex of a torus, and the four around each face.

    Edge 2v leaves the vertex v to the right, and edge 2v + 1 leaves it downwards.
    """

    def right(y: int, x: int) -> int:
        return 2 * (y % rows * columns + x % columns)

    def down(y: int, x: int) -> int:
        return right(y, x) + 1

    vertices = list(itertools.product(range(rows), range(columns)))
    return (
        [(right(y, x), down(y, x), right(y, x - 1), down(y - 1, x)) for y, x in vertices],
        [(right(y, x), down(y, x), right(y + 1, x), down(y, x + 1)) for y, x in vertices],
    )


class Cell(NamedTuple):
    """The unit cell of a lattice in the plane.

    A bond (a, b, down, right) joins site a of a cell to site b of the cell so many places away.
    """

    sites: int
    bonds: Sequence[tuple[int, int, int, int]]

    def tiled(self, rows: int, columns: int, *, periodic: bool) -> list[tuple[int, int]]:
        """Cells are numbered row by row. Wrapping around never repeats a bond."""
        pairs: dict[frozenset[int], tuple[int, int]] = {}
        for y, x in itertools.product(range(rows), range(columns)):
            for a, b, down, right in self.bonds:
                if periodic or (0 <= y + down < rows and x + right < columns):
                    there = (y + down) % rows * columns + (x + right) % columns
                    pair = self.sites * (y * columns + x) + a, self.sites * there + b
                    pairs.setdefault(frozenset(pair), pair)
        return [pair for ends, pair in pairs.items() if len(ends) == 2]


CELLS = {
    "triangular": Cell(1, [(0, 0, 0, 1), (0, 0, 1, 0), (0, 0, 1, 1)]),
    "honeycomb": Cell(2, [(0, 1, 0, 0), (1, 0, 0, 1), (1, 0, 1, 0)]),
    "kagome": Cell(
        3, [(0, 1, 0, 0), (0, 2, 0, 0), (1, 2, 0, 0), (1, 0, 0, 1), (2, 0, 1, 0), (1, 2, -1, 1)]
    ),
}
_ACROSS = [(0, 1), (1, 0), (-1, 1)]
_NEXT_CELLS = {
    "triangular": Cell(1, [(0, 0, 1, 2), (0, 0, 2, 1), (0, 0, -1, 1)]),
    "honeycomb": Cell(2, [(site, site, *step) for site in (0, 1) for step in _ACROSS]),
    "kagome": Cell(
        3,
        [(0, 2, -1, 1), (1, 0, -1, 1), (2, 0, 0, 1), (0, 1, -1, 0), (1, 2, 0, 1), (1, 2, -1, 0)],
    ),
}
KINDS = ("ring", *CELLS, "heavyhex")
_SINGLE_BOND = (
    "A periodic side of length 2 has a single bond between its two sites, as an open one has; "
    "tools that count the bond twice give another H."
)
_SHORT_SIDE = (
    "A periodic side is so short that bonds would repeat or join a site to itself. Two sites keep "
    "a single bond; tools that count every one give another H."
)
_SHORT_FOR_NEXT = (
    "A periodic side is so short that next-nearest neighbours repeat, or are nearest ones too. Two "
    "sites keep a single bond, the nearer; tools that count every one give another H."
)
NO_NEXT_BONDS = (
    "tp needs the geometry of a chain, a grid, or a triangular, honeycomb or kagome lattice; on "
    "any other graph, add the next-nearest bonds as edges with the weight tp/t"
)


def lattice(
    shape: Sequence[int], kind: str | None = None, *, periodic: bool = False
) -> tuple[list[tuple[int, int]], int, list[str]]:
    """The bonds, the number of sites and any notes, of a grid or of one of the `KINDS`."""
    require_size(cells := math.prod(shape))
    if kind == "ring" and len(shape) != 1:
        raise InputError("a ring has one size, as in tfim:6,ring; a grid is closed by periodic")
    if kind in (None, "ring"):
        periodic = periodic or kind == "ring"
        return bonds(shape, periodic=periodic), cells, [_SINGLE_BOND] * (periodic and 2 in shape)
    if kind in CELLS:
        if len(shape) != 2:
            raise InputError(f"a {kind} lattice has rows and columns of cells: tfim:2x3,{kind}")
        require_size(size := cells * CELLS[kind].sites)
        pairs = CELLS[kind].tiled(*shape, periodic=periodic)
        is_short = periodic and len(pairs) < cells * len(CELLS[kind].bonds)
        return pairs, size, [_SHORT_SIDE] * is_short
    if len(shape) != 2 or periodic:
        raise InputError("a heavy-hex lattice is open, and sized in hexagons: tfim:2x3,heavyhex")
    return *heavy_hex(*shape), []


def next_bonds(
    shape: Sequence[int], kind: str | None = None, *, periodic: bool = False
) -> tuple[list[tuple[int, int]], list[str]]:
    """The next-nearest neighbours of a `lattice`, and any notes. No pair is also a bond of it."""
    if kind == "heavyhex":
        raise InputError(NO_NEXT_BONDS)
    if kind in _NEXT_CELLS:
        cell = _NEXT_CELLS[kind]
        pairs, count = cell.tiled(*shape, periodic=periodic), len(cell.bonds) * math.prod(shape)
    else:
        periodic = periodic or kind == "ring"
        pairs = _diagonals([side for side in shape if side > 1], periodic)
        count = len(pairs)
    nearest = {frozenset(each) for each in lattice(shape, kind, periodic=periodic)[0]}
    distinct = {frozenset(each): each for each in pairs}
    kept = [pair for ends, pair in distinct.items() if len(ends) == 2 and ends not in nearest]
    return kept, [_SHORT_FOR_NEXT] * (periodic and len(kept) < count)


def _diagonals(shape: Sequence[int], periodic: bool) -> list[tuple[int, int]]:
    """Of every square of a grid. In a chain they are the sites two apart."""
    axes = np.eye(len(shape), dtype=int)
    steps = [a + sign * b for a, b in itertools.combinations(axes, 2) for sign in (1, -1)]
    points, pairs = np.array([*np.ndindex(*shape)]), list[tuple[int, int]]()
    for step in steps or 2 * axes:
        kept = np.flatnonzero(periodic | ((points + step >= 0) & (points + step < shape)).all(1))
        ends = np.ravel_multi_index(tuple((points[kept] + step).T), shape, mode="wrap")
        pairs += zip(kept.tolist(), ends.tolist(), strict=True)
    return pairs
