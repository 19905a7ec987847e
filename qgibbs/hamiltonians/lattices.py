"""The bonds of chains, grids, lattices in the plane and the torus."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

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
KINDS = ("ring", *CELLS, "heavyhex")
_SINGLE_BOND = (
    "A periodic side of length 2 has a single bond between its two sites, as an open one has; "
    "tools that count the bond twice give another H."
)
_SHORT_SIDE = (
    "A periodic side is so short that bonds would repeat or join a site to itself. Two sites keep "
    "a single bond; tools that count every one give another H."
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
