"""The states with a fixed number of particles, and matrices in their own basis."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.support.arrays import Indices, Matrix

WIDEST = 62  # qubits whose basis states are machine integers


@dataclass(frozen=True)
class Sector:
    """The basis states in which each of the `groups` of qubits has its number of `particles`.

    A particle is a qubit in |1>. The groups are all qubits, or the modes of each spin.
    """

    groups: tuple[tuple[int, ...], ...]
    particles: tuple[int, ...]

    @property
    def num_qubits(self) -> int:
        return sum(map(len, self.groups))

    @property
    def dimension(self) -> int:
        return math.prod(map(math.comb, map(len, self.groups), self.particles))

    @cached_property
    def states(self) -> Indices:
        """In rising order. Ask for them only if they are few."""
        found = np.zeros(1, dtype=np.intp)
        for group, count in zip(self.groups, self.particles, strict=True):
            filled = itertools.combinations([1 << qubit for qubit in group], count)
            found = np.add.outer(found, np.array([*map(sum, filled)], dtype=np.intp)).ravel()
        return np.sort(found)

    def on(self, qubits: Sequence[int]) -> "Sector":
        """Of these, which become the qubits 0, 1, … No group is left empty or full by rounding."""
        groups, particles = [], []
        for group, count in zip(self.groups, self.particles, strict=True):
            groups.append(own := tuple(np.flatnonzero(np.isin(qubits, group)).tolist()))
            share = round(count * len(own) / len(group))
            particles.append(min(max(share, count > 0), max(0, len(own) - (count < len(group)))))
        return Sector(tuple(groups), tuple(map(int, particles)))

    def matrix(self, operator: SparsePauliOp) -> Matrix:
        rows = np.arange(self.dimension)
        matrix = np.zeros((len(rows), len(rows)), dtype=complex)
        for columns, entries in by_flips(operator, self.states):
            matrix[rows, columns] += entries
        return matrix

    def restricted(self, matrix: Matrix) -> Matrix:
        """A matrix on the qubits, and on any others after them, in the sector's basis."""
        rows, columns = (
            np.add.outer(np.arange(0, size, 2**self.num_qubits), self.states).ravel()
            for size in matrix.shape[-2:]
        )
        return matrix[..., rows[:, None], columns]

    def embedded(self, matrix: Matrix) -> Matrix:
        """From the sector's basis to that of the qubits."""
        whole = np.zeros((2**self.num_qubits,) * 2, dtype=matrix.dtype)
        whole[self.states[:, None], self.states] = matrix
        return whole


def basis_states(num_qubits: int, sector: Sector | None) -> Indices:
    return np.arange(2**num_qubits) if sector is None else sector.states


def split_states(states: Indices, qubits: Sequence[int]) -> tuple[Indices, Indices]:
    """The value of each basis state on these qubits, and what is left of it without them."""
    own = (states[:, None] >> np.array(qubits) & 1) @ (1 << np.arange(len(qubits)))
    return own, states & ~sum(1 << qubit for qubit in qubits)


def by_flips(operator: SparsePauliOp, states: Indices) -> list[tuple[Indices, Matrix]]:
    """For the terms that flip the same qubits: the column and the entry of each row of their sum.

    An entry is 0 where its column would not be among the `states`.
    """
    places = 1 << np.arange(operator.num_qubits)
    x, z = operator.paulis.x @ places, operator.paulis.z @ places
    # Row r of a string has the entry (−i)^{|x ∧ z|}·(−1)^{|r ∧ z|} in column r ⊕ x.
    weights = operator.coeffs * np.array([1, -1j, -1, 1j])[np.bitwise_count(x & z) % 4]
    found = []
    for flips in np.unique(x):
        signs = (-1.0) ** np.bitwise_count(states[:, None] & z[x == flips])
        columns = np.searchsorted(states, states ^ flips) % len(states)
        found.append((columns, signs @ weights[x == flips] * (states[columns] == states ^ flips)))
    return found


def matrix_in(operator: SparsePauliOp, sector: Sector | None) -> Matrix:
    """With no sector, the matrix on all basis states."""
    return np.asarray(operator.to_matrix()) if sector is None else sector.matrix(operator)
