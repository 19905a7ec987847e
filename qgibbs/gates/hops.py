"""The exact evolution of free fermions on a few modes, which are neighbours in this order."""

from __future__ import annotations

import cmath
import math
from functools import cached_property, lru_cache

import numpy as np

from qgibbs.gates.paulis import Rotation, rotations
from qgibbs.gates.routine import Operation, Routine, gate, undone, within
from qgibbs.support.arrays import Matrix, dagger

ROUNDING = 1e-13  # of an angle, or of an amplitude by the largest

Turns = tuple[tuple[int, ...], list[Rotation]]  # qubits, and commuting rotations on them


class Hops:
    """H = Σ hᵢₖ·aᵢ†aₖ with a zero diagonal.

    Two modes may also have a `pairing` Δ·a₀†a₁† with its adjoint, and a `coupling` J·Z₀Z₁.

    If the first modes hop to the others and nowhere else, with amplitudes of rank 1, then fixed
    Givens rotations gather each side into one mode, and one hop is left. For a plaquette of equal
    bonds they need T gates only (Campbell, arXiv:2012.09238).
    """

    def __init__(self, amplitudes: Matrix, pairing: complex, coupling: float) -> None:
        self._amplitudes, self._pairing, self._coupling = amplitudes, pairing, coupling
        self.size = len(amplitudes)
        first = first_side(amplitudes)
        self._cut = len(first) if first == [*range(len(first))] else 0

    @staticmethod
    def of(amplitudes: Matrix, pairing: complex = 0, coupling: float = 0) -> Hops:
        """Equal ones share their routines."""
        entries = np.asarray(amplitudes, complex).tobytes()
        return _shared(entries, len(amplitudes), pairing, coupling)

    def evolution(self, time: float) -> Routine:
        return _evolution(self, time)

    @property
    def basis(self) -> list[Operation]:
        """The evolution is these gates, the `core`, and these undone."""
        return self._reduced[0]

    def core(self, time: float) -> list[Turns]:
        return [(own, [(x, time * y) for x, y in turns]) for own, turns in self._reduced[1]]

    @cached_property
    def _reduced(self) -> tuple[list[Operation], list[Turns]]:
        if not (cut := self._cut):
            energies, vectors = np.linalg.eigh(self._amplitudes)
            turns: list[Turns] = [((n,), [("Z", -x)]) for n, x in enumerate(energies.tolist())]
            return _diagonalising(vectors), turns  # the energies add up to 0, so there is no phase
        matrix, basis = self._amplitudes, list[Operation]()
        inwards = [(x, x + 1) for x in range(cut - 1)]
        inwards += [(x, x - 1) for x in range(self.size - 1, cut, -1)]
        for emptied, kept in inwards:
            gates, turn = _emptying(matrix[:, cut if emptied < cut else cut - 1], emptied, kept)
            basis, matrix = [*basis, *gates], turn @ matrix @ dagger(turn)
        (hop, along), (pair, across) = _signed(matrix[cut - 1, cut]), _signed(self._pairing)
        across = across if pair else along
        basis += [*_phase(cut - 1, -(across + along) / 2), *_phase(cut, -(across - along) / 2)]
        core = [("XX", hop + pair), ("YY", hop - pair), ("ZZ", 2 * self._coupling)]
        return basis, [((cut - 1, cut), [each for each in core if each[1]])]


def first_side(amplitudes: Matrix) -> list[int]:
    """The modes on the side of the first, if the hops between two sides have rank 1; else none."""
    if len(amplitudes) == 2:
        return [0]
    is_first = amplitudes[0] == 0
    across = amplitudes[is_first][:, ~is_first]
    if 2 * np.count_nonzero(across) != np.count_nonzero(amplitudes) or not across.size:
        return []
    miss = np.abs(across * across[0, 0] - np.outer(across[:, 0], across[0])).max()
    return np.flatnonzero(is_first).tolist() if miss <= ROUNDING * abs(across[0, 0]) ** 2 else []


@lru_cache(maxsize=4096)
def _shared(entries: bytes, size: int, pairing: complex, coupling: float) -> Hops:
    return Hops(np.frombuffer(entries, complex).reshape(size, size), pairing, coupling)


@lru_cache(maxsize=4096)
def _evolution(hops: Hops, time: float) -> Routine:
    if hops._cut:
        core = [rotations(tuple(turns))(*own) for own, turns in hops.core(time)]
        return Routine(hops.size, within(hops.basis, core))
    # Any unitary on the modes takes as many Givens rotations as their basis alone would.
    energies, vectors = np.linalg.eigh(hops._amplitudes)
    unitary = vectors * np.exp(-1j * time * energies) @ dagger(vectors)
    turns = _diagonalising(unitary)
    phases = [
        x for mode in range(hops.size) for x in _phase(mode, cmath.phase(unitary[mode, mode]))
    ]
    return Routine(hops.size, [*phases, *undone(turns)])


def _diagonalising(unitary: Matrix) -> list[Operation]:
    """Givens rotations that leave this matrix diagonal. They are applied to it."""
    size, found = len(unitary), list[Operation]()
    for column in range(size - 1):
        for row in range(size - 1, column, -1):
            gates, turn = _emptying(unitary[:, column], row, row - 1)
            found += gates
            unitary[:] = turn @ unitary
    return found


def _emptying(vector: Matrix, emptied: int, kept: int) -> tuple[list[Operation], Matrix]:
    """A Givens rotation that moves one entry into its neighbour, as gates and on the modes."""
    turn = np.eye(len(vector), dtype=complex)
    if not vector[emptied]:
        return [], turn
    size, phase = _signed(1j * cmath.exp(1j * cmath.phase(vector[kept])) * np.conj(vector[emptied]))
    angle = math.atan2(size, abs(vector[kept]))
    turn[kept, kept] = turn[emptied, emptied] = math.cos(angle)
    turn[kept, emptied] = turn[emptied, kept] = -1j * math.sin(angle)
    turn[:, emptied] *= cmath.exp(1j * phase)
    shift, hop = _phase(emptied, phase), rotations((("XX", angle), ("YY", angle)))(emptied, kept)
    if abs(math.cos(phase)) > ROUNDING:
        return [*shift, hop], turn
    turn[emptied] *= cmath.exp(-1j * phase)  # a real rotation is quicker on state vectors
    return within(shift, [hop]), turn


def _signed(number: complex) -> tuple[float, float]:
    """A real factor, and a phase of at most a quarter turn."""
    sign = -1 if number.real < 0 else 1
    return float(sign * abs(number)), cmath.phase(sign * number)


def _phase(mode: int, angle: float) -> list[Operation]:
    quarters = round(angle / (math.pi / 2))
    if abs(angle - quarters * math.pi / 2) > ROUNDING:
        return [gate("p", mode, angle=angle)]
    return [gate(("s", "z", "sdg")[quarters % 4 - 1], mode)] if quarters % 4 else []
