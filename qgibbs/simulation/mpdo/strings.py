"""The means of many Pauli strings along a line, sharing the work on their common beginnings."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from qgibbs.hamiltonians.terms import Term
from qgibbs.simulation.mpdo.train import Tensor
from qgibbs.support.arrays import PAULIS, Reals


class Chainlike(Protocol):
    """A state that is contracted from the left. An edge is all that lies left of a cut."""

    def opened(self, site: int) -> Tensor:
        """The edge before a site, with no operator on it."""

    def extended(self, edge: Tensor, site: int, letter: int) -> Tensor:
        """Past the site, on which I, X, Y or Z acts."""

    def closed(self, edge: Tensor, site: int) -> float:
        """The mean, if no operator follows the site."""


def means_along(state: Chainlike, strings: Sequence[Term], positions: Sequence[int]) -> Reals:
    """`positions` are those of the qubits."""
    factors = [
        sorted((positions[x], "IXYZ".index(y)) for x, y in zip(qubits or (), letters, strict=True))
        for letters, qubits, _ in strings
    ]
    means, shared = np.ones(len(strings)), None
    for index in sorted(range(len(strings)), key=lambda x: (factors[x][:-1], factors[x][-1:])):
        if not factors[index]:
            continue
        *front, (last, letter) = factors[index]
        if front != shared or not front:
            shared, acts, site = front, dict(front), factors[index][0][0]
            edge = state.opened(site)
        while site < last:
            edge, site = state.extended(edge, site, acts.get(site, 0)), site + 1
        means[index] = state.closed(state.extended(edge, last, letter), last)
    return means


class PureState:
    """A matrix product state whose tensors are isometries towards the right.

    Args:
        sites: Each has the axes qubit, traced out, left and right.
        cuts: The Schmidt values before each site.
    """

    def __init__(self, sites: Sequence[Tensor], cuts: Sequence[Reals]) -> None:
        self.sites, self._weights = sites, [each**2 / (each @ each) for each in cuts]

    def opened(self, site: int) -> Tensor:
        return np.diag(self._weights[site])

    def extended(self, edge: Tensor, site: int, letter: int) -> Tensor:
        own = self.sites[site]
        ket = np.tensordot(PAULIS[letter], own, 1) if letter else own
        return np.asarray((own.conj().swapaxes(2, 3) @ edge @ ket).sum(axis=(0, 1)))

    def closed(self, edge: Tensor, site: int) -> float:
        return float(edge.trace().real)
