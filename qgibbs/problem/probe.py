"""The small system on which the planner measures its candidates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs import thresholds
from qgibbs.filters.fit import Band
from qgibbs.hamiltonians.site_graph import SiteGraph
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import constant, width_bound
from qgibbs.oracles.base import Evolution
from qgibbs.oracles.jumps import Jump
from qgibbs.oracles.source import Source
from qgibbs.problem.neighbourhoods import Neighbourhood, Neighbourhoods
from qgibbs.problem.space import SPINS, Space
from qgibbs.problem.target import BoundMetric, Metric, Target
from qgibbs.reference import Reference
from qgibbs.support.arrays import Matrix

LARGEST_QUICK = 4  # qubits on which a trial takes milliseconds, so that more can be tried


@dataclass(frozen=True, eq=False)
class Probe:
    """The whole system if it is small, else the neighbourhood of its most disruptive jump.

    Attributes:
        terms: βH on the probe, without its constant.
        band: The energy changes that the filters must get right.
        width: A bound on the width of the spectrum that any step of the system sees.
        copies: How many times larger the system is, in qubits or in the weight of its terms.
        is_bounded: Whether distances are to be those of the upper bound that will verify a plan.
        qubits: Those of the system that it holds.
        is_chopped: Whether it keeps, of the terms that cross its boundary, the factors inside.
        leak_weight: How many times more the system has proved to leak than the probe suggests.
        local_spectrum: With a radius, bounds on the energies of every neighbourhood.
        bulk: Some jumps on a periodic piece, where they make energy changes that its edge hides.
    """

    terms: SparseTerms
    graph: SiteGraph
    source: Source
    jumps: Sequence[Jump]
    start: Matrix
    schedule: str
    band: Band
    width: float
    copies: float
    target: Target
    qubits: tuple[int, ...]
    is_bounded: bool = False
    is_chopped: bool = False
    leak_weight: float = 1.0
    radius: int | None = None
    local_spectrum: tuple[float, float] | None = None
    bulk: Sequence[Neighbourhood] = ()
    space: Space = SPINS

    @property
    def hamiltonian(self) -> SparsePauliOp:
        return self.terms.operator

    @property
    def is_whole(self) -> bool:
        return self.copies == 1

    @property
    def is_small(self) -> bool:
        """Whether a trial takes only milliseconds."""
        return len(self.start) <= 2**LARGEST_QUICK

    @property
    def distance_scale(self) -> float:
        """Small independent local errors add in quadrature, as relative entropy is additive."""
        return 1.0 if self.is_whole else thresholds.MARGIN * math.sqrt(self.counted)

    @property
    def sweep_scale(self) -> float:
        return 1.0 if self.is_whole else thresholds.MARGIN

    @property
    def leak_scale(self) -> float:
        return self.counted * self.sweep_scale * self.leak_weight

    @property
    def counted(self) -> float:
        """The copies whose errors reach the target."""
        return self.copies if self.target is Target.GLOBAL else 1.0

    @cached_property
    def distance(self) -> Metric | BoundMetric:
        return (
            BoundMetric(self.reference)
            if self.is_bounded
            else Metric(self.target, self.hamiltonian, self.space)
        )

    def error(self, state: Matrix, leak: float) -> float:
        """The system's, if a chain leaves the probe in this state."""
        distance = self.distance(state, self.reference.state)
        return self.distance_scale * distance + self.leak_scale * leak

    @cached_property
    def key(self) -> str:
        """The same for probes with the same terms and jumps."""
        operators = [self.hamiltonian, *(x for jump in self.jumps for x in jump.operators)]
        return str([each.to_list() for each in operators])

    @cached_property
    def reference(self) -> Reference:
        return self.space.gibbs(self.hamiltonian)

    @cached_property
    def neighbourhoods(self) -> Neighbourhoods:
        return self.neighbourhoods_at(self.radius)

    def neighbourhoods_at(self, radius: int | None) -> Neighbourhoods:
        return Neighbourhoods(self.terms, self.graph, self.jumps, radius, self.space)

    def cut(self, radius: int, system: Neighbourhoods) -> "Probe":
        """With a radius, and a band no wider than its own neighbourhoods and the system's need."""
        cut = replace(self, radius=radius)
        parts = {
            id(x.hamiltonian): x.hamiltonian
            for x in [*system.distinct, *cut.neighbourhoods.distinct]
        }
        lows, highs = np.array([extremes(each) for each in parts.values()]).T
        width, spectrum = float((highs - lows).max()), (float(lows.min()), float(highs.max()))
        band = Band(min(width, self.band.width), self.band.spread)
        return replace(cut, width=width, band=band, local_spectrum=spectrum)

    def spectrum(self, evolution: Evolution) -> tuple[float, float]:
        """Bounds on the energies that any step of the system sees, less the constant term of H."""
        if self.local_spectrum is not None:
            return self.local_spectrum
        if not self.is_whole:
            return -self.width / 2, self.width / 2
        energies = evolution.spectrum[0] - constant(evolution.hamiltonian)
        return float(energies.min()), float(energies.max())


def extremes(hamiltonian: SparseTerms | SparsePauliOp) -> tuple[float, float]:
    """The least and the greatest energy, or bounds on them."""
    if hamiltonian.num_qubits > thresholds.LARGEST_WHOLE:
        return -width_bound(hamiltonian) / 2, width_bound(hamiltonian) / 2
    energies = np.linalg.eigvalsh(SparseTerms.of(hamiltonian).operator.to_matrix())
    return float(energies[0]), float(energies[-1])
