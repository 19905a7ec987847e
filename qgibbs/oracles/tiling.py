"""Dealing the bonds of a connected graph of hops into a few layers of tiles.

A tile is a bond, or a few bonds whose evolution is exact, such as a plaquette. No two tiles of a
layer share a mode.
"""

import itertools
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from qgibbs.gates.hops import Hops, first_side
from qgibbs.support.arrays import Matrix

Bond = tuple[int, int]  # the lower mode first
Tile = tuple[Bond, ...]
Tiling = list[list[Tile]]

_LARGEST_WHOLE = 5  # modes; the Givens rotations of one tile grow as their square
_MOST_NEIGHBOURS = 8  # of a mode whose cycles are listed; a denser graph has too many
_SEEDS = 4  # each bond of a square lattice's first site
_LAYER_PRICE = 0.15  # the share that each layer adds, for its error and its change of frame
_ROTATION_PRICE = 0.25  # in CX


def tiled(amplitudes: Matrix, bonds: list[Bond], in_bonds: bool, diagonal: float) -> Tiling:
    """The cheapest of a few tries, beside diagonal terms of this price. The ends act least.

    With `in_bonds`, every tile is a single bond.
    """

    @cache
    def price(tile: Tile) -> float:
        if len(tile) == 1:
            return 2 + 2 * _ROTATION_PRICE
        matrix = on_tile(amplitudes, tile, modes_of(tile))
        first = first_side(matrix)
        order = first + [x for x in range(len(matrix)) if x not in first]
        gates = Hops.of(matrix[order][:, order]).evolution(0.1).counts.gates
        turns = 2 if first else gates["rz"] + gates.get("p", 0)
        return gates["cx"] + _ROTATION_PRICE * turns

    def ends_costliest(tiling: Tiling) -> Tiling:
        layers = sorted(tiling, key=lambda layer: -sum(map(price, layer)))
        return layers[:1] + layers[2:] + layers[1:2]

    def step_price(tiling: Tiling) -> float:
        first, *middle = (sum(map(price, layer)) for layer in tiling)
        ends = sorted([first, *middle[-1:], diagonal])[-2:]
        return (2 * (first + sum(middle) + diagonal) - sum(ends)) * (1 + _LAYER_PRICE * len(tiling))

    tries = [[[tuple(bonds)]]] if len(amplitudes) <= _LARGEST_WHOLE else []
    for seed, joins in itertools.product(_seeds(bonds), (True, False)):
        tries.append(ends_costliest(_Dealer(np.abs(amplitudes), bonds, joins).dealt(seed)))
    return min([*([] if in_bonds else tries), *map(_split, tries)], key=step_price)


def modes_of(tile: Tile) -> list[int]:
    return sorted({mode for bond in tile for mode in bond})


def on_tile(amplitudes: Matrix, tile: Tile, modes: list[int]) -> Matrix:
    """Those of its own bonds, with its modes in this order."""
    return np.array([[amplitudes[a, b] * (_bond(a, b) in tile) for b in modes] for a in modes])


def _seeds(bonds: list[Bond]) -> list[Bond]:
    """Some bonds of a mode that has most."""
    degrees = np.bincount(np.ravel(bonds))
    count = _SEEDS if degrees.max() <= _MOST_NEIGHBOURS else 1
    return [bond for bond in bonds if degrees.argmax() in bond][:count]


class _Dealer:
    """Works outwards from one bond, so that each tile fits those before it.

    If it `joins`, two bonds with a common mode become one tile rather than open another layer.
    """

    def __init__(self, sizes: Matrix, bonds: list[Bond], joins: bool) -> None:
        self._sizes, self._joins = sizes, joins
        self._left: list[set[int]] = [set() for _ in sizes]  # each mode's bonds that have no tile
        for a, b in bonds:
            self._left[a].add(b)
            self._left[b].add(a)
        self._is_sparse = max(map(len, self._left)) <= _MOST_NEIGHBOURS
        self._layers: list[dict[int, Tile]] = [{}, {}]  # the tile of each mode

    def dealt(self, seed: Bond) -> Tiling:
        reached, neighbours = list(seed), [sorted(each) for each in self._left]
        self._deal(*seed)
        for mode in reached:
            while self._left[mode]:
                self._deal(mode, min(self._left[mode], key=lambda x: (-self._sizes[mode, x], x)))
            reached += [each for each in neighbours[mode] if each not in reached]
        return [list(dict.fromkeys(layer.values())) for layer in self._layers if layer]

    def _deal(self, a: int, b: int) -> None:
        bond, cycles = _bond(a, b), sorted(self._cycles(a, b), key=self._merit, reverse=True)
        for tile, layer in itertools.product([*cycles, (bond,)], self._layers):
            if layer.keys().isdisjoint(modes_of(tile)):
                return self._place(tile, layer)
        for layer in self._layers if self._joins else ():
            if len(modes_of(tile := (bond, *layer.get(a, ()), *layer.get(b, ())))) <= 3:
                return self._place(tuple(sorted(set(tile))), layer)
        self._layers.append({})
        return self._place([*cycles, (bond,)][0], self._layers[-1])

    def _place(self, tile: Tile, layer: dict[int, Tile]) -> None:
        for a, b in tile:
            layer[a] = layer[b] = tile
            self._left[a].discard(b)
            self._left[b].discard(a)

    def _cycles(self, a: int, b: int) -> Iterator[Tile]:
        """The triangles and the squares at a bond, with any diagonals."""
        for c in sorted(self._left[b] - {a}) if self._is_sparse else ():
            for d in sorted(({c} | self._left[c]) & self._left[a] - {b}):
                pairs = itertools.combinations(sorted({a, b, c, d}), 2)
                yield tuple((x, y) for x, y in pairs if y in self._left[x])

    def _merit(self, tile: Tile) -> tuple[float, float]:
        """The share of its pairs of modes that are bonds, and then their strength."""
        count = len(modes_of(tile))
        return len(tile) / count / (count - 1), round(sum(self._sizes[x] for x in tile), 9)


def _split(tiling: Tiling) -> Tiling:
    """With each layer split into layers of single bonds. The fullest stay at the ends."""
    parts = [_matchings(bond for tile in layer for bond in tile) for layer in tiling]
    last = parts.pop()
    return [layer for part in [*parts, last[::-1]] for layer in part]


def _matchings(bonds: Iterable[Bond]) -> Tiling:
    layers: Tiling = []
    taken: list[set[int]] = []
    for bond in bonds:
        index = next((n for n, modes in enumerate(taken) if modes.isdisjoint(bond)), len(taken))
        if index == len(taken):
            layers.append([])
            taken.append(set())
        layers[index].append((bond,))
        taken[index].update(bond)
    return layers


def _bond(a: int, b: int) -> Bond:
    return min(a, b), max(a, b)
