"""Frames in which the hops of a layer have no Jordan-Wigner strings.

A frame says of each two modes which comes first: its entry (i, k) is 1 if the operators of mode i
have a Z on qubit k, and −1 if those of mode k have a Z on qubit i. It need not be an order of all
modes. To turn one pair round takes a CZ, which is a fermionic swap that leaves the qubits in place.
A tile has no strings if any other mode comes before all of its modes or after all of them.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from qgibbs.gates.cz_networks import cz_network
from qgibbs.gates.routine import Routine
from qgibbs.support.arrays import Indices, Reals

_LANDMARKS = 4  # the corners of a patch of a plane
_ROUNDS = 3  # of votes; more change next to nothing
_SHORTLIST = 6  # of the tries with fewest CZ, whose networks are built to see what they share


class Grouping(NamedTuple):
    """For each mode, the lowest mode of its tile in one layer, and of its side of that tile."""

    tiles: Indices
    sides: Indices


def in_order(places: Reals | Indices) -> Reals:
    """The frame in which modes with lower places come first."""
    return np.sign(np.subtract.outer(places, places)).astype(float)


def close_frames(bonds: np.ndarray, layers: Sequence[Grouping]) -> list[Reals]:
    """One for each layer of a connected graph, with few CZ from each to the next."""
    ballots = [_Ballot(each) for each in layers]
    tries = [_voted([_along(x, each) for each in layers], ballots) for x in _directions(bonds)]
    tries.sort(key=lambda own: sum(each.sum() for each in changes(own)))
    return min(
        tries[:_SHORTLIST], key=lambda own: sum(cz_network(x).counts.cx for x in changes(own))
    )


def changes(frames: Sequence[Reals]) -> list[np.ndarray]:
    """The pairs of qubits that get a CZ, from each frame to the next."""
    return [before != after for before, after in itertools.pairwise(frames)]


def _directions(bonds: np.ndarray) -> Iterator[Reals]:
    """Places for the modes: as they are, and across the graph between modes that are far apart."""
    size, distances = len(bonds), shortest_path(bonds, unweighted=True)
    yield np.arange(size, dtype=float)
    marks = [int(distances[0].argmax())]
    while len(marks) < min(size, _LANDMARKS):
        marks.append(int((size * distances[marks].min(axis=0) + distances[marks].sum(0)).argmax()))
    axes = [distances[a] - distances[b] for a, b in itertools.combinations(marks, 2)]
    for first, second in itertools.permutations(axes, 2):
        yield size * first + second


def _along(places: Reals, layer: Grouping) -> Reals:
    """The tiles by their centres, and within each its sides and then their modes."""
    centres = [np.bincount(x, places)[x] / np.bincount(x)[x] for x in layer]
    order = np.lexsort((places, layer.sides, centres[1], layer.tiles, centres[0]))
    return in_order(np.argsort(order))


class _Ballot:
    """Two tiles may swap places, and so may the two sides of a tile, or a side of two modes."""

    def __init__(self, layer: Grouping) -> None:
        self._tiles, self._sides = (np.equal.outer(x, x).astype(float) for x in layer)
        self._is_pair = self._sides.sum(axis=0) == 2

    def votes(self, beside: Reals) -> Reals:
        tiles, sides = self._tiles, self._sides
        inner = np.where(sides, beside * self._is_pair, sides @ beside @ sides)
        return np.where(tiles, inner, tiles @ beside @ tiles)


def _voted(frames: list[Reals], ballots: list[_Ballot]) -> list[Reals]:
    """All that may swap take the order that most of their modes have in the layers beside."""
    for index in [*range(len(frames))] * _ROUNDS if len(frames) > 1 else ():
        beside = np.sum(frames[max(0, index - 1) : index] + frames[index + 1 : index + 2], axis=0)
        votes = ballots[index].votes(beside)
        frames[index] = np.where(votes, np.sign(votes), frames[index])
    return frames


class FrameWalk:
    """The frame along a pass. It starts as Jordan-Wigner's, and changes only where it must."""

    def __init__(self, size: int) -> None:
        self._home = self._frame = in_order(np.arange(size))

    def serving(self, frame: Reals, tiles: Iterable[tuple[Sequence[int], bool]]) -> Routine:
        """Towards a frame that serves these tiles. Each says whether its own order matters."""
        owners, is_ordered = np.arange(len(frame)), np.zeros(len(frame), dtype=bool)
        for modes, ordered in tiles:
            owners[list(modes)], is_ordered[list(modes)] = modes[0], ordered
        together = np.equal.outer(owners, owners)
        sizes, pairs = together.sum(axis=0), np.add.outer(len(frame) * owners, owners)
        sums = np.bincount(pairs.ravel(), self._frame.ravel())[pairs]  # between any two tiles
        is_mixed = np.abs(sums) < np.outer(sizes, sizes)
        return self._turned(frame, np.where(together, is_ordered, is_mixed))

    def restoring(self, modes: np.ndarray) -> Routine:
        """So that strings which flip only the modes that are true here are as they were."""
        return self._turned(self._home, modes[:, None] | modes)

    def _turned(self, frame: Reals, pairs: np.ndarray) -> Routine:
        before, self._frame = self._frame, np.where(pairs, frame, self._frame)
        return cz_network(before != self._frame)
