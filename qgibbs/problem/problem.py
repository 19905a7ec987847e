"""What is to be planned for, and how a probe is cut out of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs import thresholds
from qgibbs.filters.fit import Band
from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.sector import WIDEST
from qgibbs.hamiltonians.site_graph import SiteGraph
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import diagonal_terms, spreads
from qgibbs.oracles.jumps import Jump, strings
from qgibbs.oracles.source import Source
from qgibbs.problem.boundary import BondBoundary, Boundary
from qgibbs.problem.jump_sets import JumpSet, with_symmetries
from qgibbs.problem.mean_field import mean_field_start
from qgibbs.problem.neighbourhoods import Neighbourhoods
from qgibbs.problem.order import Order, find_order
from qgibbs.problem.probe import Probe, extremes
from qgibbs.problem.space import SPINS, Space
from qgibbs.problem.start import Start
from qgibbs.problem.static import static_terms
from qgibbs.problem.target import Target
from qgibbs.problem.wells import Wells, outer_means
from qgibbs.support.arrays import Reals

SPREADS_IN_BAND = 7  # energy changes that filters must get right; a sech has 2e-5 beyond


@dataclass(frozen=True, eq=False)
class Problem:
    """What is to be planned for. Every neighbourhood and probe is cut from it.

    Attributes:
        terms: βH, in their standard order and without a constant.
        graph: Which sites those terms join.
        source: How e^{−iHt} is built.
        is_bounded: As in `Probe`.
        space: What the qubits stand for. Its sector is that of the probes, and of no gate.
        chosen: What the jumps were made from, if the planner chose them.
    """

    terms: SparseTerms
    graph: SiteGraph
    source: Source
    jumps: Sequence[Jump]
    start: Start
    schedule: str
    target: Target
    is_bounded: bool = False
    space: Space = SPINS
    chosen: JumpSet | None = None

    @property
    def num_qubits(self) -> int:
        return self.terms.num_qubits

    @property
    def hamiltonian(self) -> SparsePauliOp:
        """The terms on all qubits, for those who follow the whole system."""
        return self.terms.operator

    @property
    def dimension(self) -> int:
        """The number of basis states that count."""
        return self.space.dimension(self.num_qubits)

    @property
    def has_small_sector(self) -> bool:
        """Whether it has one in whose basis a density matrix can be followed."""
        is_narrow = self.space.sector is not None and self.num_qubits <= WIDEST
        return is_narrow and self.dimension <= 2**thresholds.LARGEST_DENSE

    @cached_property
    def static(self) -> SparseTerms:
        """The terms through which one part of the system is a field to another."""
        modes = self.space.modes
        return self.terms if modes is None else static_terms(self.terms, self.graph, modes)

    @cached_property
    def classical(self) -> SparseTerms:
        """Those of them that decide its wells. For fermions they are the ones on occupations."""
        if self.space.modes is None:
            return self.terms
        return diagonal_terms(self.static)

    @cached_property
    def wells(self) -> Wells:
        spins = self.start.spins
        return Wells(self.classical, np.zeros((self.num_qubits, 3)) if spins is None else spins)

    @cached_property
    def order(self) -> Order | None:
        """Of a system of spins that is too large to be its own probe."""
        if self.space != SPINS or self._is_small or self.start.spins is None:
            return None
        return find_order(self.terms, self.start.spins, self.jumps)

    @property
    def well(self) -> Order | None:
        """The order, if it leaves no doubt. Every probe is then held in its mean field."""
        return self.order if self.order and not self.order.doubt else None

    @cached_property
    def wide_jump(self) -> Jump | None:
        """One that is wider than a probe, unless it is a symmetry that probes can do without."""
        wide = (x for x in self.jumps if len(x.sites) > thresholds.LARGEST_WHOLE)
        return next((x for x in wide if not x.is_symmetry or self._has_parts(x)), None)

    def from_mean_field(self, modes: Modes | None = None) -> "Problem":
        """With that start. H may have been given on `modes` that its steps take for spins.

        Its probes are then no parts of modes, and cannot be given their part of that state.
        """
        start = mean_field_start(self.terms, self.space.modes or modes, self.space.sector)
        if self.space.modes is None:
            start = Start(start.name, start.num_qubits, start.given, start.sector, start.drawn)
        return replace(self, start=start)

    def with_jumps(self, chosen: JumpSet) -> "Problem":
        jumps = with_symmetries(chosen.jumps(self.graph, self.space), self.terms)
        return replace(self, jumps=jumps, chosen=chosen)

    def neighbourhoods(self, radius: int | None) -> Neighbourhoods:
        """Of the jumps. With no radius each holds all of H."""
        if radius not in self._by_radius:
            own = self.terms, self.graph, self.jumps, radius, Space(self.space.modes)
            self._by_radius[radius] = Neighbourhoods(*own)
        return self._by_radius[radius]

    def cut(self, radius: int) -> float:
        """The largest weight of terms that matter to a jump and lie beyond the radius."""
        return float(self.neighbourhoods(radius).cuts.max())

    def radius_on(self, probe: Probe, radius: int | None) -> int | None:
        """A probe's terms need not commute where the system's do. So cut it only if that is cut."""
        return radius if radius is None or self.cut(radius) else probe.hamiltonian.num_qubits

    def probe(self, size: int) -> Probe:
        """All of a small system, or else so many of its qubits."""
        return self.whole if self._is_small else self.cut_out(size)

    @property
    def whole(self) -> Probe:
        """All of it, as matrices."""
        return self._as_probe(self, 1, range(self.num_qubits))

    @property
    def _is_small(self) -> bool:
        """A sector on many qubits has so few particles that no part of it is like the whole."""
        if self.space.sector is None:
            return self.num_qubits <= thresholds.LARGEST_WHOLE
        most = thresholds.LARGEST_WHOLE_SECTORS[self.num_qubits > thresholds.LARGEST_DENSE]
        return self.dimension <= most and self.has_small_sector

    def _as_probe(self, part: "Problem", copies: float, qubits: Sequence[int]) -> Probe:
        """A probe's filters must serve the energy changes of the whole."""
        source = (
            replace(part.source, sector=sector) if (sector := part.space.sector) else part.source
        )
        own = part.terms, part.graph, source, part.jumps, part.start.density_matrix(sector)
        shared = self.schedule, self._band, self._width
        return Probe(
            *own, *shared, copies, self.target, tuple(qubits), self.is_bounded, space=part.space
        )

    def cut_out(self, size: int, jump: Jump | None = None) -> Probe:
        """The `size` qubits around a jump, by default the most disruptive, to fit steps on.

        It is also chopped if some jump would otherwise feel no term at all.
        """
        candidates = self._strings if jump is None else strings([jump])
        sizes = self._spreads if jump is None else spreads(self.terms, candidates)
        centre = candidates[[middle_of_largest(sizes)]]
        qubits = self.sites_around(int(self.space.bare(centre).bits().argmax()), size)
        own = self._bare.on(qubits).widths == self._bare.widths
        felt = spreads(
            self.terms[self.graph.inside(qubits)], self._strings[own & (self._spreads > 0)]
        )
        return self._centred(qubits, centre, is_chopped=not felt.all())

    def around(self, qubit: int, size: int) -> Probe:
        """The `size` qubits around one."""
        is_on = self._bare.on([qubit]).widths
        centre = self._strings[[int((self._spreads * is_on).argmax())]]
        return self._centred(self.sites_around(qubit, size), centre)

    def surrounded(self, probe: Probe) -> Probe | None:
        """The probe in the mean field of the rest of the system, if that is not 0.

        Its qubits then make the energy changes that they make in the system.
        """
        if self.well:  # its probes are in a mean field already
            return None
        part = self._in_field(probe.qubits, self.wells.favoured)
        part = part.without_constant().in_standard_order()
        if part.operator.equiv(probe.hamiltonian):
            return None
        source = self.source.on(part.operator)
        return replace(probe, terms=part, graph=probe.space.graph(part), source=source)

    def boundary(self, probe: Probe) -> Boundary:
        """It is kept, as every check of a chain asks for the same ones."""
        if (key := (probe.qubits, probe.key)) not in self._boundaries:
            wells = () if self.well else self.wells.opposites
            own = self.static, self._static_graph, probe, wells, self.space, bool(self.well)
            has_spin = self.space.modes is not None and self.space.modes.has_spin
            self._boundaries[key] = (BondBoundary if has_spin else Boundary)(*own)
        return self._boundaries[key]

    def on(self, qubits: Sequence[int], terms: SparseTerms) -> "Problem":
        """Its jumps and its start on some qubits, which these terms number from 0."""
        terms, space = terms.without_constant().in_standard_order(), self.space.on(qubits)
        graph, inside = space.graph(terms), {*qubits}
        if space.sector and any(jump.pairs for jump in self.jumps):  # they must connect the part
            jumps = JumpSet((self.chosen or JumpSet.default(space)).kinds).jumps(graph, space)
        else:
            own = [x for x in self.jumps if self._has_parts(x) or inside.issuperset(x.sites)]
            jumps = _restricted_jumps(own, list(qubits), self.space)
        return replace(
            self,
            terms=terms,
            graph=graph,
            space=space,
            source=self.source.on(terms.operator),
            jumps=jumps,
            start=self.start.on(qubits),
        )

    def copies_of(self, part: "Problem") -> float:
        """How many times larger it is, in qubits or in the weight of its terms."""
        heavier = weight_of(self.terms) / weight if (weight := weight_of(part.terms)) else 0.0
        return max(self.num_qubits / part.num_qubits, heavier)

    def sites_around(self, centre: int, size: int) -> list[int]:
        return sorted(self.graph.strongest_around(centre, size))

    def _has_parts(self, jump: Jump) -> bool:
        """A part of a symmetry would turn a probe over, which in a large system nothing can."""
        is_followed = self.num_qubits <= thresholds.LARGEST_DENSE
        return self.space == SPINS and (not jump.is_symmetry or (is_followed and not self.well))

    def _in_field(self, qubits: Sequence[int], spins: Reals) -> SparseTerms:
        """The terms on some qubits, where all others have these Bloch vectors."""
        terms = self.terms[self.graph.touching(qubits)]
        weights = terms.coeffs * outer_means(self.space.bare(terms), qubits, spins)
        return self.space.factors(terms.with_coeffs(weights), qubits)

    def part(self, qubits: Sequence[int], *, is_chopped: bool = False) -> Probe:
        """Terms that cross the boundary are dropped, which keeps H's symmetries and slow modes.

        If they are chopped their factors inside stay, and in a well their mean field does.
        """
        if self.well:
            terms = self._in_field(qubits, self.well.spins)
        elif is_chopped:
            kept = self.space.separable(self.terms[self.graph.touching(qubits)], qubits)
            terms = _restrict(self.space.factors(kept, qubits))
        else:
            terms = _restrict(self.space.factors(self.terms[self.graph.inside(qubits)], qubits))
        small = self.on(qubits, terms)
        return replace(self._as_probe(small, self.copies_of(small), qubits), is_chopped=is_chopped)

    def _centred(
        self, qubits: list[int], centre: SparseTerms, *, is_chopped: bool = False
    ) -> Probe:
        """The part around a jump, which is chopped if the terms that it cuts dominate even that."""
        inside = self.terms[self.graph.inside(qubits)]
        felt, spread = (spreads(each, centre)[0] for each in (inside, self.terms))
        each = len(self.graph.whole(qubits[:1]))  # sites of two modes are half as many
        return self.part(qubits, is_chopped=is_chopped or bool(felt**2 < spread**2 / 2 / each))

    @cached_property
    def _boundaries(self) -> dict[tuple[tuple[int, ...], str], Boundary]:
        return {}

    @cached_property
    def _by_radius(self) -> dict[int | None, Neighbourhoods]:
        return {}

    @cached_property
    def _strings(self) -> SparseTerms:
        return strings(self.jumps)

    @cached_property
    def _bare(self) -> SparseTerms:
        return self.space.bare(self._strings)

    @cached_property
    def _static_graph(self) -> SiteGraph:
        return self.graph if self.static is self.terms else self.space.graph(self.static)

    @cached_property
    def _spreads(self) -> Reals:
        return spreads(self.terms, self._strings)

    @cached_property
    def _width(self) -> float:
        if self.space.sector and self._is_small:
            return float(np.ptp(np.linalg.eigvalsh(self.space.sector.matrix(self.hamiltonian))))
        low, high = extremes(self.terms)
        return high - low

    @cached_property
    def _band(self) -> Band:
        spread = float(self._spreads.max())
        return Band(min(self._width, SPREADS_IN_BAND * spread), spread or math.inf)


def middle_of_largest(values: Reals) -> int:
    """The middle one of those that tie for the largest: on a chain, far from its ends."""
    largest = np.flatnonzero(values >= values.max() * (1 - 1e-9))
    return int(largest[len(largest) // 2])


def weight_of(hamiltonian: SparseTerms | SparsePauliOp) -> float:
    """At high temperature, twice the Gibbs state's relative entropy to the maximally mixed one."""
    return float(np.sum(hamiltonian.coeffs.real**2))


def _restrict(inside: SparseTerms) -> SparseTerms:
    """The factors of some terms, of which those that coincide are added in quadrature."""
    _, firsts, owners = np.unique(inside.ranks(), return_index=True, return_inverse=True)
    weights = np.zeros(len(inside))
    for row, weight in zip(firsts[owners], inside.coeffs.real, strict=True):
        weights[row] = math.copysign(math.hypot(weights[row], weight), weights[row] or weight)
    return inside.with_coeffs(weights)[np.sort(firsts)]


def _restricted(jump: Jump, qubits: list[int], space: Space) -> Jump | None:
    """Its factors on the qubits if it has any, at no lower an alpha than it really has."""
    if jump.oracle is None and set(qubits).issuperset(jump.sites):
        return jump.on(qubits)
    if space != SPINS:
        return jump.on(qubits) if set(qubits).issuperset(jump.sites) else None
    if not (part := Jump.of(jump.name, [_restrict(each.on(qubits)) for each in jump.terms])).sites:
        return None
    if (alpha := jump.on(jump.sites).encoding.alpha) > 1.000001 * part.encoding.alpha:
        return replace(part, oracle=part.encoding.padded(alpha))
    return replace(part, is_symmetry=jump.is_symmetry)


def _restricted_jumps(jumps: Sequence[Jump], qubits: list[int], space: Space) -> list[Jump]:
    """Those that reach the qubits, each once."""
    found, reached = dict[str, Jump](), set(qubits)
    for jump in jumps:
        if not reached.isdisjoint(jump.sites) and (part := _restricted(jump, qubits, space)):
            found.setdefault(str([each.to_list() for each in part.operators]), part)
    return list(found.values())
