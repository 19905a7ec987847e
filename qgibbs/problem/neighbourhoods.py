"""Each jump with the terms that its step uses, in layers of steps that share no qubit."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from qgibbs.gates.layers import in_layers
from qgibbs.hamiltonians.sector import Sector, matrix_in
from qgibbs.hamiltonians.site_graph import SiteGraph, ones
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import anticommutation, spreads
from qgibbs.oracles.jumps import Jump, strings
from qgibbs.problem.space import SPINS, Space
from qgibbs.sampler.step import GatheredStep, LocalStep, Step
from qgibbs.sampler.sweep import KrausMap
from qgibbs.sampler.symmetry import SymmetryStep
from qgibbs.support.arrays import Indices, Matrix, Reals
from qgibbs.support.deadline import check_time


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """A jump and the terms near it, on qubits of their own. Equal neighbourhoods share one.

    Attributes:
        is_whole: Whether it is the system itself, for which a user's oracle may stand.
        sector: The basis of its matrices.
    """

    hamiltonian: SparsePauliOp
    jump: Jump
    is_whole: bool = False
    sector: Sector | None = None

    @property
    def matrix(self) -> Matrix:
        return matrix_in(self.hamiltonian, self.sector)

    @property
    def jumps(self) -> Matrix:
        """The matrices of the jump's operators."""
        return self.jump.matrices(self.sector)

    @property
    def part(self) -> SparsePauliOp | None:
        """Its terms, unless they are all of H."""
        return None if self.is_whole else self.hamiltonian

    @cached_property
    def conserves_jump(self) -> bool:
        """Whether the jump is a Pauli string that commutes with the neighbourhood's terms."""
        return self.jump.is_pauli and not spreads(self.hamiltonian, strings([self.jump])).any()

    @property
    def symmetry_step(self) -> Step | None:
        """The step of every recipe, if the jump is a symmetry."""
        if self.jump.is_symmetry and self.conserves_jump:
            return SymmetryStep.of(self.jump.encoding, self.jump.name)
        return None


class Placement(NamedTuple):
    """Where a neighbourhood lies, and the jump of the system that it stands for."""

    near: Neighbourhood
    sites: tuple[int, ...]
    jump: Jump

    @property
    def is_gathered(self) -> bool:
        """Whether its step passes other modes: those between its own, or if it is odd all lower."""
        lowest = 0 if self.jump.is_odd else self.sites[0]
        return self.jump.on_modes and self.sites[-1] - lowest >= len(self.sites)


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """Those of all jumps of a system or a probe. With no radius, every one holds all of H."""

    terms: SparseTerms
    graph: SiteGraph
    jumps: Sequence[Jump]
    radius: int | None
    space: Space = SPINS

    @property
    def num_qubits(self) -> int:
        return self.terms.num_qubits

    @cached_property
    def cuts(self) -> Reals:
        """For each jump, the summed weight of the terms that are left out although they matter."""
        return self.kept_and_cut[1] @ np.abs(self.terms.coeffs)

    @property
    def term_count(self) -> int:
        """Over all neighbourhoods. The gates of a sweep grow about as it does."""
        return int(self.kept_and_cut[0].nnz)

    @cached_property
    def exposures(self) -> Reals:
        """For each jump, a rough measure of how much it feels those terms.

        It is the weight of its nested commutators with H that end in one of them.
        """
        (kept, cut), squares = self.kept_and_cut, np.abs(self.terms.coeffs) ** 2
        weights = sparse.diags_array(squares / (1 + squares))
        links, total = self._links @ weights, np.zeros(len(self.jumps))
        reached = self.first @ weights
        for order in range(2, 2 * (self.radius or 0) + 4):  # a bond takes up to two commutators
            total += reached.multiply(cut).sum(axis=1)
            reached = sparse.csr_array(reached.multiply(kept)) @ links / order**2
        return np.where(self.cuts > 0, total.clip(1e-200), 0.0)

    def cut_terms(self, jump: int) -> Indices:
        """The numbers of the terms that the jump of this number leaves out although they matter."""
        return ones(self.kept_and_cut[1][[jump]]).indices

    @cached_property
    def reach_all_terms(self) -> bool:
        """Whether every term is near every jump. It compares no terms, so it is always quick."""
        used = (self.graph.joins.sum(axis=0) > 0).astype(int)
        return bool(used.any() and (self._balls() @ used == used.sum()).all())

    @cached_property
    def places(self) -> Sequence[Placement]:
        """In sweep order."""
        if self.radius is None:
            everywhere, whole = tuple(range(self.num_qubits)), self.terms.operator
            nears = (Neighbourhood(whole, x, True, self.space.sector) for x in self.jumps)
            return [Placement(near, everywhere, near.jump) for near in nears]

        (kept, _), bare = self.kept_and_cut, self.space.bare(self.terms)
        qubits = ones(self._centres + kept @ bare.bits())
        parts: dict[Hashable, SparsePauliOp] = {}
        distinct: dict[Hashable, Neighbourhood] = {}
        places = []
        for jump, rows, own in zip(self.jumps, by_row(kept), by_row(qubits), strict=True):
            check_time()
            sites = tuple(own.tolist())
            if (key := (len(own), _likeness(bare, rows, own))) not in parts:
                part = self.space.bare(bare[rows].on(sites))
                parts[key] = (part if len(part) else part.simplified()).operator
            position = np.searchsorted(own, jump.sites).tobytes()
            both = key, position, *map(_whole_likeness, jump.local), jump.origin(sites)
            if both not in distinct:
                distinct[both] = Neighbourhood(parts[key], jump.on(sites))
            places.append(Placement(distinct[both], sites, jump))
        return in_layers(places, lambda place: place.sites)

    @cached_property
    def distinct(self) -> list[Neighbourhood]:
        return list(dict.fromkeys(place.near for place in self.places))

    def steps(self, build: Callable[[Neighbourhood], Step]) -> list[Step]:
        built = {near: near.symmetry_step or build(near) for near in self.distinct}
        return [self.placed(place, built[place.near]) for place in self.places]

    def placed(self, place: Placement, step: Step) -> Step:
        """A step for its neighbourhood, as one on the system."""
        if self.radius is None:
            return step
        kind = GatheredStep if place.is_gathered else LocalStep
        return kind.placed(step, place.sites, self.num_qubits, place.jump.name)

    def channels(self, kraus: Callable[[Neighbourhood], Matrix]) -> list[KrausMap]:
        built = {
            near: step._kraus_in(near.sector) if (step := near.symmetry_step) else kraus(near)
            for near in self.distinct
        }
        return [self.channel(place, built[place.near]) for place in self.places]

    def channel(self, place: Placement, kraus: Matrix) -> KrausMap:
        """From operators on its neighbourhood."""
        own = KrausMap(kraus, place.sites, is_gathered=place.is_gathered)
        if self.radius is None or (sector := self.space.sector) is None:
            return own
        return KrausMap(own.on(self.num_qubits, sector), tuple(range(self.num_qubits)))

    @cached_property
    def kept_and_cut(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """A jump keeps the terms wholly within the radius, less those that cannot affect it.

        A term affects it only through a chain of anticommuting terms. All others commute with the
        jump at all times, so leaving them out is exact.
        """
        first, links = self.first, self._links
        inside = self.graph.terms_inside(self._balls())
        shells = [0 * first, ones(first.multiply(inside))]
        while (last := shells[-1]).nnz:
            reached = ones((last @ links).multiply(inside))
            shells.append(ones(reached - reached.multiply(shells[-2] + last)))
        while len(shells) > 1:  # in pairs, as one after another would copy the sum each time
            shells = [sum(shells[x + 1 : x + 2], shells[x]) for x in range(0, len(shells), 2)]
        kept = ones(shells[0])
        return kept, ones(first + kept @ links) - kept

    @cached_property
    def first(self) -> sparse.csr_array:
        """1 where a jump (row) does not commute with a term."""
        counts = [sum(map(len, jump.local)) for jump in self.jumps]
        owners = incidence(np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1]), sum(counts))
        return ones(owners @ anticommutation(strings(self.jumps), self.terms))

    @cached_property
    def _links(self) -> sparse.csr_array:
        return anticommutation(self.terms, self.terms)

    def _balls(self) -> sparse.csr_array:
        assert self.radius is not None
        return self.graph.balls(self._centres, self.radius)

    @cached_property
    def _centres(self) -> sparse.csr_array:
        return incidence([jump.sites for jump in self.jumps], self.num_qubits)


def _likeness(terms: SparseTerms, rows: Indices, qubits: Indices) -> Hashable:
    """Equal for equal terms on those qubits, and far quicker to make than their operator."""
    widths, codes = terms.widths[rows], terms.codes
    entries = np.repeat(codes.indptr[rows + 1] - widths.cumsum(), widths) + np.arange(widths.sum())
    places = np.searchsorted(qubits, codes.indices[entries])
    return tuple(
        each.tobytes() for each in (widths, places, codes.data[entries], terms.coeffs[rows])
    )


def _whole_likeness(terms: SparseTerms) -> Hashable:
    return terms.codes.toarray().tobytes(), terms.coeffs.tobytes()


def by_row(matrix: sparse.csr_array) -> list[Indices]:
    """The columns that each row stores, which is what `incidence` takes."""
    return np.split(matrix.indices, matrix.indptr[1:-1])


def incidence(rows: Sequence[Sequence[int] | np.ndarray], columns: int) -> sparse.csr_array:
    """1 in the columns that each row lists."""
    starts = np.cumsum([0, *map(len, rows)])
    entries = np.ones(starts[-1], dtype=np.int32), np.concatenate(rows), starts
    return sparse.csr_array(entries, shape=(len(rows), columns))
