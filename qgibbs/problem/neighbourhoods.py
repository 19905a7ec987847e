"""Each jump with the terms that its step uses, in layers of steps that share no qubit."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from qgibbs.gates.layers import in_layers
from qgibbs.hamiltonians.neighbourhoods import Interactions, Selection
from qgibbs.hamiltonians.structure import on_sites, spreads
from qgibbs.oracles.jumps import Jump, strings
from qgibbs.sampler.step import LocalStep, Step
from qgibbs.sampler.sweep import KrausMap
from qgibbs.support.arrays import Matrix
from qgibbs.support.deadline import check_time


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """A jump and the terms near it, on qubits of their own. Equal neighbourhoods share one.

    Attributes:
        is_whole: Whether it is the system itself, for which a user's oracle may stand.
    """

    hamiltonian: SparsePauliOp
    jump: Jump
    is_whole: bool = False

    @property
    def part(self) -> SparsePauliOp | None:
        """Its terms, unless they are all of H."""
        return None if self.is_whole else self.hamiltonian

    @cached_property
    def conserves_jump(self) -> bool:
        """Whether the jump is a Pauli string that commutes with the neighbourhood's terms."""
        return self.jump.is_pauli and not spreads(self.hamiltonian, strings([self.jump])).any()


class Place(NamedTuple):
    """Where a neighbourhood lies, and the jump of the system that it stands for."""

    near: Neighbourhood
    sites: tuple[int, ...]
    jump: Jump


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """The places in sweep order. With no radius, every neighbourhood holds all of H."""

    num_qubits: int
    radius: int | None
    places: Sequence[Place]

    @cached_property
    def distinct(self) -> list[Neighbourhood]:
        return list(dict.fromkeys(place.near for place in self.places))

    def steps(self, build: Callable[[Neighbourhood], Step]) -> list[Step]:
        built = {near: build(near) for near in self.distinct}
        if self.radius is None:
            return [built[place.near] for place in self.places]
        return [
            LocalStep.placed(built[near], sites, self.num_qubits, jump.name)
            for near, sites, jump in self.places
        ]

    def channels(self, kraus: Callable[[Neighbourhood], Matrix]) -> list[KrausMap]:
        built = {near: kraus(near) for near in self.distinct}
        return [KrausMap(built[place.near], place.sites) for place in self.places]


@dataclass(frozen=True, eq=False)
class Cutter:
    """Cuts one system at any radius. `hamiltonian` has no constant term."""

    hamiltonian: SparsePauliOp
    jumps: Sequence[Jump]
    _by_radius: dict[int | None, Neighbourhoods] = field(
        default_factory=dict, init=False, repr=False
    )
    _selections: dict[int, Selection] = field(default_factory=dict, init=False, repr=False)

    def neighbourhoods(self, radius: int | None) -> Neighbourhoods:
        if radius not in self._by_radius:
            self._by_radius[radius] = self._cut_at(radius)
        return self._by_radius[radius]

    def selection(self, radius: int) -> Selection:
        if radius not in self._selections:
            self._selections[radius] = self.interactions.within(radius)
        return self._selections[radius]

    def _cut_at(self, radius: int | None) -> Neighbourhoods:
        size = self.hamiltonian.num_qubits
        if radius is None:
            everywhere = tuple(range(size))
            whole = [Neighbourhood(self.hamiltonian, jump, is_whole=True) for jump in self.jumps]
            return Neighbourhoods(
                size, None, [Place(each, everywhere, each.jump) for each in whole]
            )

        chosen = self.selection(radius)
        parts: dict[Hashable, SparsePauliOp] = {}
        distinct: dict[Hashable, Neighbourhood] = {}
        places = []
        for jump, terms, sites in zip(
            self.jumps, _rows(chosen.terms), _rows(chosen.sites), strict=True
        ):
            check_time()
            if (key := _likeness(self.hamiltonian, sites, terms)) not in parts:
                parts[key] = _part(self.hamiltonian, sites, terms)
            both = key, *(_likeness(each, sites) for each in jump.operators), jump.origin(sites)
            if both not in distinct:
                distinct[both] = Neighbourhood(parts[key], jump.on(sites))
            places.append(Place(distinct[both], sites, jump))
        return Neighbourhoods(size, radius, in_layers(places, lambda place: place.sites))

    @cached_property
    def interactions(self) -> Interactions:
        counts = [sum(map(len, jump.operators)) for jump in self.jumps]
        owners = _incidence(np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1]), sum(counts))
        sites = _incidence([jump.sites for jump in self.jumps], self.hamiltonian.num_qubits)
        return Interactions(self.hamiltonian, strings(self.jumps), owners, sites)


def _part(hamiltonian: SparsePauliOp, sites: Sequence[int], terms: Sequence[int]) -> SparsePauliOp:
    if not terms:
        return SparsePauliOp("I" * len(sites), 0)
    return on_sites(hamiltonian[list(terms)], sites)


def _likeness(
    operator: SparsePauliOp, sites: Sequence[int], terms: Sequence[int] | None = None
) -> Hashable:
    """Equal for equal terms on the sites, and far quicker to make than their operator."""
    rows = np.arange(len(operator)) if terms is None else np.array(terms, dtype=int)
    entries = np.ix_(rows, np.array(sites))
    arrays = operator.paulis.x[entries], operator.paulis.z[entries], operator.coeffs[rows]
    return len(sites), *(each.tobytes() for each in arrays)


def _rows(matrix: sparse.csr_array) -> list[tuple[int, ...]]:
    return [tuple(row.tolist()) for row in np.split(matrix.indices, matrix.indptr[1:-1])]


def _incidence(rows: Sequence[Sequence[int] | np.ndarray], columns: int) -> sparse.csr_array:
    starts = np.cumsum([0, *map(len, rows)])
    entries = np.ones(starts[-1], dtype=np.int32), np.concatenate(rows), starts
    return sparse.csr_array(entries, shape=(len(rows), columns))
