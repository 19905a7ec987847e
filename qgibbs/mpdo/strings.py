"""The means of many Pauli strings along a line, sharing the work on their common beginnings."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from qgibbs.arrays import PAULIS, Matrix, Reals
from qgibbs.hamiltonians.terms import Term
from qgibbs.mpdo.train import Tensor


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
    """A matrix product state, from each site's two matrices Γ and each cut's Schmidt values λ."""

    def __init__(self, gammas: Sequence[Sequence[Matrix]], cuts: Sequence[Reals]) -> None:
        self.size = len(gammas)
        self._weights = [np.ones(1), *(each**2 / (each @ each) for each in cuts)]
        # Single precision halves the memory, and is far finer than the error of sampling.
        self._sites = [
            (np.array(gamma) * values).astype(np.complex64)
            for gamma, values in zip(gammas, [*cuts, np.ones(1)], strict=True)
        ]

    @property
    def num_bytes(self) -> int:
        return sum(each.nbytes for each in self._sites)

    def opened(self, site: int) -> Tensor:
        return np.diag(self._weights[site])

    def extended(self, edge: Tensor, site: int, letter: int) -> Tensor:
        own = self._sites[site]
        ket = np.tensordot(PAULIS[letter], own, 1) if letter else own
        return np.asarray((own.conj().swapaxes(1, 2) @ edge @ ket).sum(axis=0))

    def closed(self, edge: Tensor, site: int) -> float:
        return float(edge.trace().real)
