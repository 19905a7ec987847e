"""The small system on which the planner measures its candidates."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

from qgibbs.arrays import Matrix, Reals
from qgibbs.filters.fit import Band
from qgibbs.hamiltonians.structure import spreads, supports, width_bound, without_constant
from qgibbs.reference import Reference
from qgibbs.sampler.start import Start, read_start
from qgibbs.sampler.sweep import sweeps

LARGEST_WHOLE = 6
MARGIN = 1.5  # on what is extrapolated from a neighbourhood
_SPREADS_IN_BAND = 7  # a sech has 2e-5 of its weight beyond


@dataclass(frozen=True, eq=False)
class Probe:
    """The whole system if it is small, else the neighbourhood of its most disruptive jump.

    Attributes:
        hamiltonian: βH on the probe, without its constant.
        band: The energy changes that the filters must get right.
        copies: How many times larger the system is.
    """

    hamiltonian: SparsePauliOp
    jumps: PauliList
    start: Matrix
    schedule: str
    band: Band
    copies: float

    @property
    def is_whole(self) -> bool:
        return self.copies == 1

    @property
    def distance_scale(self) -> float:
        """Small independent local errors add in quadrature, as relative entropy is additive."""
        return 1.0 if self.is_whole else MARGIN * math.sqrt(self.copies)

    @property
    def sweep_scale(self) -> float:
        return 1.0 if self.is_whole else MARGIN

    @property
    def leak_scale(self) -> float:
        return self.copies * self.sweep_scale

    @cached_property
    def reference(self) -> Reference:
        return Reference(self.hamiltonian, beta=1)

    def sweeps(self, steps: Sequence[Matrix]) -> Iterator[tuple[Matrix, float]]:
        return sweeps(self.start, steps, self.schedule)


@dataclass(frozen=True, eq=False)
class System:
    """What is to be planned for. `hamiltonian` includes beta and has no constant term."""

    hamiltonian: SparsePauliOp
    jumps: PauliList
    start: Start
    schedule: str

    def probe(self) -> Probe:
        if self.hamiltonian.num_qubits > LARGEST_WHOLE:
            return self.cut_out(LARGEST_WHOLE)
        state = self.start.density_matrix()
        return Probe(self.hamiltonian, self.jumps, state, self.schedule, self._band, copies=1)

    def cut_out(self, size: int) -> Probe:
        """The `size` qubits around the most disruptive jump.

        Terms that cross the boundary are dropped, which keeps H's symmetries and their slow modes.
        Where they dominate even at the centre, their factors on the inside stay.
        """
        hamiltonian, spread = self.hamiltonian, self._spreads.max()
        strongest = np.flatnonzero(self._spreads >= spread * (1 - 1e-9))
        centre = self.jumps[[int(strongest[len(strongest) // 2])]]
        qubits = _neighbourhood(hamiltonian, int(supports(centre).argmax()), size)
        crossing = np.delete(supports(hamiltonian.paulis), qubits, axis=1).any(axis=1)
        inside = SparsePauliOp(hamiltonian.paulis, hamiltonian.coeffs * ~crossing)
        if spreads(inside, centre)[0] ** 2 >= spread**2 / 2:
            hamiltonian = inside
        # A user's state has no cheap restriction; |0…0> is about as far from equilibrium.
        start = read_start("mixed" if self.start.name == "mixed" else "zero", size)
        return Probe(
            _restrict(hamiltonian, qubits),
            _restrict(SparsePauliOp(self.jumps), qubits).paulis,
            start.density_matrix(),
            self.schedule,
            self._band,
            copies=hamiltonian.num_qubits / size,
        )

    @cached_property
    def _spreads(self) -> Reals:
        return spreads(self.hamiltonian, self.jumps)

    @cached_property
    def _band(self) -> Band:
        spread = float(self._spreads.max())
        width = min(width_bound(self.hamiltonian), _SPREADS_IN_BAND * spread)
        if self.hamiltonian.num_qubits <= LARGEST_WHOLE:
            width = min(width, float(np.ptp(np.linalg.eigvalsh(self.hamiltonian.to_matrix()))))
        return Band(width, spread or math.inf)


def _neighbourhood(hamiltonian: SparsePauliOp, centre: int, size: int) -> list[int]:
    """Grow from the centre, each time by the qubit that is most strongly coupled to it so far."""
    acts, sizes = supports(hamiltonian.paulis), np.abs(hamiltonian.coeffs)
    chosen, pull = [centre], np.zeros(hamiltonian.num_qubits)
    while len(chosen) < size:
        touching = acts[:, chosen[-1]]
        pull += sizes[touching] @ acts[touching] / len(chosen)
        pull[chosen] = -np.inf
        chosen.append(int(pull.argmax()))
    return sorted(chosen)


def _restrict(operator: SparsePauliOp, qubits: list[int]) -> SparsePauliOp:
    """Each term's factors on the qubits, with terms that then coincide added in quadrature."""
    inside = PauliList.from_symplectic(operator.paulis.z[:, qubits], operator.paulis.x[:, qubits])
    weights: dict[str, float] = {}
    for label, weight in zip(inside.to_labels(), operator.coeffs.real, strict=True):
        earlier = weights.get(label, 0.0)
        weights[label] = math.copysign(math.hypot(earlier, weight), earlier or weight)
    return without_constant(SparsePauliOp.from_list(list(weights.items())))
