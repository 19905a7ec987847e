"""The terms near an operator, on the graph that joins the qubits of each term."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp
from scipy import sparse

from qgibbs.hamiltonians.structure import anticommutation, pattern, supports
from qgibbs.support.arrays import Reals


class Selection(NamedTuple):
    """A row for each centre.

    Attributes:
        terms: 1 for the terms that are kept.
        sites: 1 for the qubits of the centre and of those terms.
        cuts: The summed weight of the terms that are left out although they matter.
    """

    terms: sparse.csr_array
    sites: sparse.csr_array
    cuts: Reals


@dataclass(frozen=True, eq=False)
class Interactions:
    """A Hamiltonian and some centres, each a set of Pauli strings on some sites.

    Attributes:
        owners: 1 where a string (column) belongs to a centre (row).
        sites: 1 where a centre acts on a qubit.
    """

    hamiltonian: SparsePauliOp
    strings: PauliList
    owners: sparse.csr_array
    sites: sparse.csr_array

    def within(self, radius: int) -> Selection:
        """The terms that lie wholly within the radius, less those that cannot affect the centre.

        A term affects it only through a chain of anticommuting terms. All others commute with the
        centre at all times, so leaving them out is exact.
        """
        inside, reached = self._inside(radius), self._first
        kept = _ones(reached.multiply(inside))
        while True:
            reached = _ones(self._first + kept @ self._links)
            kept, before = _ones(reached.multiply(inside)), kept.nnz
            if kept.nnz == before:
                break
        cuts = (reached - kept) @ np.abs(self.hamiltonian.coeffs)
        return Selection(kept, _ones(self.sites + kept @ self._acts), cuts)

    def are_all_within(self, radius: int) -> bool:
        """Whether every term is near every centre. It compares no terms, so it is always quick."""
        used = (self._acts.sum(axis=0) > 0).astype(int)
        return bool(used.any() and (self._ball(radius) @ used == used.sum()).all())

    def _inside(self, radius: int) -> sparse.csr_array:
        shared = sparse.csr_array(self._ball(radius) @ self._acts.T)
        shared.data = (shared.data == self._acts.sum(axis=1)[shared.indices]).astype(np.int32)
        return shared

    def _ball(self, radius: int) -> sparse.csr_array:
        ball, beside = self.sites, _ones(self._acts.T @ self._acts)
        for _ in range(radius):
            ball, before = _ones(ball + ball @ beside), ball.nnz
            if ball.nnz == before:
                break
        return ball

    @cached_property
    def _acts(self) -> sparse.csr_array:
        return pattern(supports(self.hamiltonian.paulis))

    @cached_property
    def _first(self) -> sparse.csr_array:
        return _ones(self.owners @ anticommutation(self.strings, self.hamiltonian.paulis))

    @cached_property
    def _links(self) -> sparse.csr_array:
        return anticommutation(self.hamiltonian.paulis, self.hamiltonian.paulis)


def _ones(matrix: sparse.csr_array) -> sparse.csr_array:
    ones = (sparse.csr_array(matrix) != 0).astype(np.int32)
    ones.sort_indices()
    return ones


class Grower:
    """Grows sets of qubits, each time by the one that is most strongly coupled to them so far."""

    def __init__(self, hamiltonian: SparsePauliOp) -> None:
        self._acts, self._sizes = supports(hamiltonian.paulis), np.abs(hamiltonian.coeffs)

    def from_site(self, centre: int, size: int) -> list[int]:
        """In the order in which they joined."""
        chosen, pull = [centre], np.zeros(self._acts.shape[1])
        while len(chosen) < size:
            touching = self._acts[:, chosen[-1]]
            pull += self._sizes[touching] @ self._acts[touching] / len(chosen)
            pull[chosen] = -np.inf
            chosen.append(int(pull.argmax()))
        return chosen
