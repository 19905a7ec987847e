"""What is to be planned for, and how a probe is cut out of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

from qgibbs import thresholds
from qgibbs.filters.fit import Band
from qgibbs.hamiltonians.neighbourhoods import Grower
from qgibbs.hamiltonians.structure import (
    in_standard_order,
    on_sites,
    reach_beyond,
    spreads,
    supports,
    without_constant,
)
from qgibbs.oracles.jumps import Jump, strings
from qgibbs.oracles.source import Source
from qgibbs.problem.boundary import Boundary
from qgibbs.problem.neighbourhoods import Cutter, Neighbourhoods
from qgibbs.problem.probe import Probe, extremes
from qgibbs.problem.start import Start
from qgibbs.problem.target import Target
from qgibbs.problem.wells import Wells, outer_means
from qgibbs.support.arrays import Reals

SPREADS_IN_BAND = 7  # energy changes that filters must get right; a sech has 2e-5 beyond


@dataclass(frozen=True, eq=False)
class Problem:
    """What is to be planned for. `hamiltonian` includes beta and has no constant term.

    `is_bounded` is as in `Probe`.
    """

    hamiltonian: SparsePauliOp
    source: Source
    jumps: Sequence[Jump]
    start: Start
    schedule: str
    target: Target
    is_bounded: bool = False

    @property
    def num_qubits(self) -> int:
        return self.start.num_qubits

    @cached_property
    def cutter(self) -> Cutter:
        return Cutter(self.hamiltonian, self.jumps)

    @cached_property
    def wells(self) -> Wells:
        spins, size = self.start.spins, self.hamiltonian.num_qubits
        return Wells(self.hamiltonian, np.zeros((size, 3)) if spins is None else spins)

    def neighbourhoods(self, radius: int | None) -> Neighbourhoods:
        """Of the jumps, in sweep order. With no radius each holds all of H."""
        return self.cutter.neighbourhoods(radius)

    def cut(self, radius: int) -> float:
        """The largest weight of terms that matter to a jump and lie beyond the radius."""
        return float(self.cutter.selection(radius).cuts.max())

    def radius_on(self, probe: Probe, radius: int | None) -> int | None:
        """A probe's terms need not commute where the system's do. So cut it only if that is cut."""
        return radius if radius is None or self.cut(radius) else probe.hamiltonian.num_qubits

    def probe(self, size: int) -> Probe:
        """All of a small system, or else so many of its qubits."""
        if self.hamiltonian.num_qubits > thresholds.LARGEST_WHOLE:
            return self.cut_out(size)
        return self._as_probe(self, 1, range(self.hamiltonian.num_qubits))

    def _as_probe(self, part: "Problem", copies: float, qubits: Sequence[int]) -> Probe:
        """A probe's filters must serve the energy changes of the whole."""
        own = part.hamiltonian, part.source, part.jumps, part.start.density_matrix()
        shared = self.schedule, self._band, self._width
        return Probe(*own, *shared, copies, self.target, tuple(qubits), self.is_bounded)

    def cut_out(self, size: int, jump: Jump | None = None) -> Probe:
        """The `size` qubits around a jump, by default the most disruptive, to fit steps on.

        It is also chopped if some jump would otherwise feel no term at all.
        """
        candidates = self._strings if jump is None else strings([jump])
        sizes = self._spreads if jump is None else spreads(self.hamiltonian, candidates)
        centre = candidates[[middle_of_largest(sizes)]]
        qubits = self.sites_around(int(supports(centre).argmax()), size)
        own = ~reach_beyond(self._strings, qubits) & (self._spreads > 0)
        is_stranded = own.any() and not spreads(self._inside(qubits), self._strings[own]).all()
        return self._part(qubits, centre, is_chopped=bool(is_stranded))

    def around(self, qubit: int, size: int) -> Probe:
        """The `size` qubits around one."""
        is_on = self._strings.x[:, qubit] | self._strings.z[:, qubit]
        centre = self._strings[[int((self._spreads * is_on).argmax())]]
        return self._part(self.sites_around(qubit, size), centre)

    def surrounded(self, probe: Probe) -> Probe | None:
        """The probe in the mean field of the rest of the system, if that is not 0.

        Its qubits then make the energy changes that they make in the system.
        """
        qubits, paulis = list(probe.qubits), self.hamiltonian.paulis
        terms = self.hamiltonian[np.flatnonzero((paulis.x[:, qubits] | paulis.z[:, qubits]).any(1))]
        weights = terms.coeffs * outer_means(terms, qubits, self.wells.favoured)
        part = without_constant(on_sites(SparsePauliOp(terms.paulis, weights), qubits))
        if part.equiv(probe.hamiltonian):
            return None
        part = in_standard_order(part)
        return replace(probe, hamiltonian=part, source=self.source.on(part))

    def boundary(self, probe: Probe) -> Boundary:
        """It is kept, as every draft's review asks for the same ones."""
        if (key := (probe.qubits, probe.key)) not in self._boundaries:
            self._boundaries[key] = Boundary(self.hamiltonian, probe, self.wells.opposites)
        return self._boundaries[key]

    def sites_around(self, centre: int, size: int) -> list[int]:
        return sorted(self._grower.from_site(centre, size))

    def _inside(self, qubits: list[int]) -> SparsePauliOp:
        crossing = reach_beyond(self.hamiltonian.paulis, qubits)
        return SparsePauliOp(self.hamiltonian.paulis, self.hamiltonian.coeffs * ~crossing)

    def _part(self, qubits: list[int], centre: PauliList, *, is_chopped: bool = False) -> Probe:
        """Terms that cross the boundary are dropped, which keeps H's symmetries and slow modes.

        Where they dominate even the central jump they are chopped: their factors inside stay.
        """
        inside, size, start = self._inside(qubits), len(qubits), self.start.on(qubits)
        felt, spread = (spreads(each, centre)[0] for each in (inside, self.hamiltonian))
        is_chopped |= bool(felt**2 < spread**2 / 2)
        hamiltonian = self.hamiltonian if is_chopped else inside
        part = in_standard_order(without_constant(_restrict(hamiltonian, qubits)))
        heavier = weight_of(self.hamiltonian) / weight if (weight := weight_of(part)) else 0.0
        jumps = _restricted_jumps(self.jumps, qubits)
        small = Problem(part, self.source.on(part), jumps, start, self.schedule, self.target)
        probe = self._as_probe(small, max(hamiltonian.num_qubits / size, heavier), qubits)
        return replace(probe, is_chopped=is_chopped)

    @cached_property
    def _boundaries(self) -> dict[tuple[tuple[int, ...], str], Boundary]:
        return {}

    @cached_property
    def _grower(self) -> Grower:
        return Grower(self.hamiltonian)

    @cached_property
    def _strings(self) -> PauliList:
        return strings(self.jumps)

    @cached_property
    def _spreads(self) -> Reals:
        return spreads(self.hamiltonian, self._strings)

    @cached_property
    def _width(self) -> float:
        low, high = extremes(self.hamiltonian)
        return high - low

    @cached_property
    def _band(self) -> Band:
        spread = float(self._spreads.max())
        return Band(min(self._width, SPREADS_IN_BAND * spread), spread or math.inf)


def middle_of_largest(values: Reals) -> int:
    """The middle one of those that tie for the largest: on a chain, far from its ends."""
    largest = np.flatnonzero(values >= values.max() * (1 - 1e-9))
    return int(largest[len(largest) // 2])


def weight_of(hamiltonian: SparsePauliOp) -> float:
    """At high temperature, twice the Gibbs state's relative entropy to the maximally mixed one."""
    return float(np.sum(hamiltonian.coeffs.real**2))


def _restrict(operator: SparsePauliOp, qubits: list[int]) -> SparsePauliOp:
    """Each term's factors on the qubits, with terms that then coincide added in quadrature."""
    inside = on_sites(operator, qubits).paulis
    weights: dict[str, float] = {}
    for label, weight in zip(inside.to_labels(), operator.coeffs.real, strict=True):
        earlier = weights.get(label, 0.0)
        weights[label] = math.copysign(math.hypot(earlier, weight), earlier or weight)
    return SparsePauliOp.from_list(list(weights.items()))


def _restricted_jumps(jumps: Sequence[Jump], qubits: list[int]) -> list[Jump]:
    """Those that reach the qubits, each once, and at no lower an alpha than they really have."""
    found: dict[str, Jump] = {}
    for jump in jumps:
        if not any(supports(each.paulis)[:, qubits].any() for each in jump.operators):
            continue
        part = Jump(jump.name, tuple(_restrict(each, qubits) for each in jump.operators))
        if jump.encoding.alpha > 1.000001 * part.encoding.alpha:
            part = replace(part, oracle=part.encoding.padded(jump.encoding.alpha))
        found.setdefault(str([each.to_list() for each in part.operators]), part)
    return list(found.values())
