"""The small system on which the planner measures its candidates."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

from qgibbs.arrays import Matrix
from qgibbs.filters.fit import Band
from qgibbs.hamiltonians.structure import spreads, supports, width_bound, without_constant
from qgibbs.reference import Reference
from qgibbs.sampler.start import Start, read_start
from qgibbs.sampler.sweep import sweeps

LARGEST_WHOLE = 6
NEIGHBOURHOOD = 5
MARGIN = 1.5  # on the errors and the sweeps of a neighbourhood, since larger systems mix slower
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


def choose_probe(
    hamiltonian: SparsePauliOp, jumps: PauliList, start: Start, schedule: str
) -> Probe:
    size, changes = hamiltonian.num_qubits, spreads(hamiltonian, jumps)
    spread = float(changes.max())
    width = min(width_bound(hamiltonian), _SPREADS_IN_BAND * spread)
    if size <= LARGEST_WHOLE:
        width = min(width, float(np.ptp(np.linalg.eigvalsh(hamiltonian.to_matrix()))))
    else:
        strongest = np.flatnonzero(changes >= spread * (1 - 1e-9))
        centre = jumps[int(strongest[len(strongest) // 2])]
        qubits = _neighbourhood(hamiltonian, int((centre.x | centre.z).argmax()))
        hamiltonian = _restrict(hamiltonian, qubits)
        jumps = _restrict(SparsePauliOp(jumps), qubits).paulis
        # A user's state has no cheap restriction; |0…0> is about as far from equilibrium.
        start = read_start("mixed" if start.name == "mixed" else "zero", len(qubits))
    band = Band(width, spread or math.inf)
    copies = size / hamiltonian.num_qubits
    return Probe(hamiltonian, jumps, start.density_matrix(), schedule, band, copies)


def _neighbourhood(hamiltonian: SparsePauliOp, centre: int) -> list[int]:
    """Grow from the centre, each time by the qubit that is most strongly coupled to it so far."""
    acts, sizes = supports(hamiltonian.paulis), np.abs(hamiltonian.coeffs)
    chosen, pull = [centre], np.zeros(hamiltonian.num_qubits)
    while len(chosen) < NEIGHBOURHOOD:
        touching = acts[:, chosen[-1]]
        pull += sizes[touching] @ acts[touching] / len(chosen)
        pull[chosen] = -np.inf
        chosen.append(int(pull.argmax()))
    return sorted(chosen)


def _restrict(operator: SparsePauliOp, qubits: list[int]) -> SparsePauliOp:
    """Each term's factors on the qubits, with terms that then coincide added in quadrature.

    Unlike dropping the terms that cross the boundary, this keeps every jump's spread.
    """
    inside = PauliList.from_symplectic(operator.paulis.z[:, qubits], operator.paulis.x[:, qubits])
    weights: dict[str, float] = {}
    for label, weight in zip(inside.to_labels(), operator.coeffs.real, strict=True):
        earlier = weights.get(label, 0.0)
        weights[label] = math.copysign(math.hypot(earlier, weight), earlier or weight)
    return without_constant(SparsePauliOp.from_list(list(weights.items())))
