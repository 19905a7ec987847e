"""The paper's bound on the gap at high temperature (Section 6).

It is about Q, one step with a jump drawn from X, Y and Z on all n sites, the Glauber filter at rate
1/s² and the exact K. For a local H on a lattice there is a β* > 0, independent of n, below which
gap(Q) ≥ 1/(6ns²). The proof goes through a stability theorem and gives no value for β*.
"""

import math
from dataclasses import dataclass

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import width_bound
from qgibbs.reference import BalancedMap, Reference
from qgibbs.reference.balanced import normalisation
from qgibbs.resources.mixing import LARGEST_SYSTEM


@dataclass(frozen=True)
class PaperBound:
    """What the paper proves for its own chain Q if β < β*. It is no bound on the compiled chain.

    Q treats fermions as the spins of their Pauli strings, and spans all numbers of particles,
    whatever the sampler does.

    Attributes:
        gap: 1/(6ns²), for one step of Q.
        s: 1 + ln(1 + β‖H‖/2)/π. Above six qubits, ‖H‖ is bounded by the sum of its weights.
        sweeps: The sweeps, of 3n steps, after which that gap brings any start within epsilon.
        beta_j: β times the Lieb-Robinson velocity J, which the proof needs to be small.
        computed_gap: The true gap of Q, up to six qubits.
        condition: ``"holds"`` where βH = 0; ``"fails"`` where `computed_gap` is below `gap`; else
            ``"unknown"``, as β* is.
    """

    gap: float
    s: float
    sweeps: int
    beta_j: float
    computed_gap: float | None
    condition: str


def paper_bound(hamiltonian: SparseTerms, beta: float, epsilon: float) -> PaperBound:
    energies, size = hamiltonian.scaled(beta), hamiltonian.num_qubits
    is_small = size <= LARGEST_SYSTEM
    norm = width_bound(energies) / 2
    if is_small:
        norm = float(np.linalg.norm(energies.operator.to_matrix(), 2))
    s = normalisation(norm)
    gap = 1 / (6 * size * s**2)
    # After t steps the distance is at most ½‖ρ^{−1/2}‖·e^{−gap·t}, and ‖ρ⁻¹‖ ≤ 2ⁿ·e^{2β‖H‖}.
    steps = (size * math.log(2) / 2 + norm - math.log(2 * epsilon)) / gap
    pulls = (energies.widths * np.abs(energies.coeffs)) @ energies.bits()
    computed = _true_gap(energies.operator, s) if is_small else None
    condition = "fails" if computed is not None and computed < gap else "unknown"
    sweeps, beta_j = max(0, math.ceil(steps / (3 * size))), float(pulls.max())
    return PaperBound(gap, s, sweeps, beta_j, computed, condition if norm else "holds")


def _true_gap(energies: SparsePauliOp, s: float) -> float | None:
    try:
        return BalancedMap(Reference(energies, beta=1), "XYZ").channel(1 / s**2).gap
    except InputError:  # K is out of the reference's reach
        return None
