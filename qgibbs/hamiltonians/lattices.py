"""Chains, rings, grids, heavy-hex lattices and the torus."""

import itertools
import math
from collections.abc import Sequence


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
