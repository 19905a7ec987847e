"""The Gibbs state of an H that conserves the number of particles, diagonalised sector by sector."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.hamiltonians.ensemble import conserves
from qgibbs.hamiltonians.sector import WIDEST, Sector, by_flips
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.support.arrays import Matrix, Reals, dagger, real_if_close
from qgibbs.support.deadline import check_time

LARGEST_SECTOR = 3500  # states, which take up to half a minute
_MOST_QUBITS, _MOST_WORK = 14, 1.2e10  # for all sectors; the work is the sum of their sizes cubed


class SectorState(NamedTuple):
    """A state's part in one sector, in that sector's basis."""

    sector: Sector
    matrix: Matrix

    def mean(self, operator: SparsePauliOp) -> float:
        """The operator need not keep to the sector."""
        rows, parts = np.arange(len(self.matrix)), by_flips(operator, self.sector.states)
        return float(sum(entries @ self.matrix[columns, rows] for columns, entries in parts).real)


def small_sectors(hamiltonian: SparsePauliOp, fixed: Sector | None) -> list[Sector]:
    """The one that is fixed, or else all that H has. There are none if they are too large."""
    size = hamiltonian.num_qubits
    if fixed is not None:
        return [fixed] if size <= WIDEST and fixed.dimension <= LARGEST_SECTOR else []
    qubits = tuple(range(size))
    if size > _MOST_QUBITS or not conserves(terms := SparseTerms.of(hamiltonian), qubits):
        return []
    spins = (qubits[::2], qubits[1::2]), (qubits[: size // 2], qubits[size // 2 :])
    groups = next((each for each in spins if conserves(terms, each[0])), (qubits,))
    numbers = itertools.product(*(range(len(each) + 1) for each in groups))
    found = [Sector(groups, each) for each in numbers]
    return found if sum(each.dimension**3 for each in found) <= _MOST_WORK else []


def gibbs_blocks(
    hamiltonian: SparsePauliOp, beta: float, sectors: Sequence[Sector]
) -> tuple[Reals, list[SectorState]]:
    """The levels in all these sectors, and the Gibbs state that spans them."""
    spectra = []
    for sector in sectors:
        check_time()
        spectra.append(np.linalg.eigh(real_if_close(sector.matrix(hamiltonian))))
    levels = np.concatenate([own for own, _ in spectra])
    lowest = levels.min()
    total = np.exp(-beta * (levels - lowest)).sum()
    return levels, [
        SectorState(sector, vectors * (np.exp(-beta * (own - lowest)) / total) @ dagger(vectors))
        for sector, (own, vectors) in zip(sectors, spectra, strict=True)
    ]
