"""The exact energy and heat capacity at every temperature, where they can be had."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import eigvalsh_tridiagonal
from scipy.special import entr, logsumexp
from threadpoolctl import threadpool_limits

from qgibbs.errors import TooLargeError
from qgibbs.hamiltonians.sector import Sector, by_flips, matrix_in
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import constant, scaled, width_bound, without_constant
from qgibbs.problem.line import Line
from qgibbs.reference.gibbs import Reference
from qgibbs.simulation.blocks import SectorState, gibbs_blocks, small_sectors
from qgibbs.simulation.mpdo.strings import PureState
from qgibbs.simulation.mpdo.thermal import Thermal
from qgibbs.simulation.mpdo.train import Accuracy
from qgibbs.support.arrays import Matrix, Reals, real_if_close

if TYPE_CHECKING:  # it imports the compiler of the loops, which only sampling needs
    from qgibbs.simulation.vectors.mixture import Mixture

LARGEST_DIAGONALISED, LARGEST_VECTORS = 10, 22  # qubits
_ACCURACY = Accuracy(1e-14, 64)
_MOST_DROPPED = 1e-9  # of the weight at a cut in a slice; the energy is then good to 4 digits
_MOST_TENSORS = 50_000  # over all slices of imaginary time, which is a few minutes' work


class Spectrum(NamedTuple):
    """H as a constant and independent parts, with a row of levels for each part."""

    offset: float
    levels: Reals

    def energy(self, beta: float) -> float:
        return self.offset + float((self._populations(beta) * self.levels).sum())

    def heat_capacity(self, beta: float) -> float:
        """β²·Var(H), which is dE/dT."""
        return self.variance(beta, unit=beta)

    def variance(self, beta: float, unit: float = 1.0) -> float:
        """Of unit·H."""
        populations = self._populations(beta)
        means = (populations * self.levels).sum(axis=1, keepdims=True)
        return float((populations * (unit * (self.levels - means)) ** 2).sum())

    def log_z(self, beta: float) -> float:
        return float(logsumexp(-beta * self.levels, axis=1).sum()) - beta * self.offset

    def free_energy(self, beta: float) -> float:
        return -self.log_z(beta) / beta

    def entropy(self, beta: float) -> float:
        return float(entr(self._populations(beta)).sum())

    def _populations(self, beta: float) -> Reals:
        weights = np.exp(-beta * (self.levels - self.levels.min(axis=1, keepdims=True)))
        return weights / weights.sum(axis=1, keepdims=True)


def exact_spectrum(hamiltonian: SparsePauliOp, sector: Sector | None = None) -> Spectrum | None:
    """Of a small system or sector, or of an open transverse-field Ising chain of any length."""
    varying = without_constant(hamiltonian)
    if sector is not None:
        if not small_sectors(hamiltonian, sector):
            return None
        levels = np.linalg.eigvalsh(real_if_close(sector.matrix(varying)))[np.newaxis]
    elif hamiltonian.num_qubits <= LARGEST_DIAGONALISED:
        levels = np.linalg.eigvalsh(real_if_close(varying.to_matrix()))[np.newaxis]
    elif (modes := _free_fermions(varying)) is not None:
        levels = np.outer(modes, [-1, 1])
    else:
        return None
    return Spectrum(constant(hamiltonian), levels)


def hot_moments(terms: SparseTerms, sector: Sector | None = None) -> tuple[float, float]:
    """The mean and the variance of H at beta 0."""
    offset, varying = constant(terms), terms.without_constant()
    if sector is None:
        return offset, float(np.sum(varying.coeffs.real**2))
    parts, rows = by_flips(varying.operator, sector.states), np.arange(sector.dimension)
    mean = sum(np.mean(entries.real * (columns == rows)) for columns, entries in parts)
    square = sum(np.mean(np.abs(entries) ** 2) for _, entries in parts)
    return offset + float(mean), float(square - mean**2)


def exact_curve(
    hamiltonian: SparsePauliOp, quantity: SparsePauliOp | str, sector: Sector | None = None
) -> Callable[[float], float] | None:
    """An observable, the ``"energy"`` or the ``"heat_capacity"`` as a function of beta."""
    if isinstance(quantity, str):
        is_known = quantity in ExactValues._fields
        return getattr(exact_spectrum(hamiltonian, sector), quantity, None) if is_known else None
    is_small = hamiltonian.num_qubits <= LARGEST_DIAGONALISED
    if not (small_sectors(hamiltonian, sector) if sector else is_small):
        return None
    matrix = matrix_in(without_constant(hamiltonian), sector)
    levels, vectors = np.linalg.eigh(real_if_close(matrix))
    observable = sector.matrix(quantity) if sector else quantity.to_matrix(sparse=True)
    means = (vectors.conj() * (observable @ vectors)).sum(axis=0).real
    return lambda beta: float(Spectrum(0.0, levels[np.newaxis])._populations(beta)[0] @ means)


class ExactValues(NamedTuple):
    """The errors are 0 unless the values were sampled."""

    energy: float | None = None
    heat_capacity: float | None = None
    energy_error: float = 0.0
    heat_capacity_error: float = 0.0


@dataclass(frozen=True, eq=False)
class Exact:
    """What is known of one Gibbs state. Each part is worked out once, when it is first read.

    Attributes:
        may_sample: Whether random vectors stand in where no exact method applies.
        progress: Whether they show a bar.
        sector: If there is one, the state has only its number of particles.
    """

    hamiltonian: SparsePauliOp
    beta: float
    may_sample: bool = False
    progress: bool = False
    sector: Sector | None = None

    @cached_property
    def values(self) -> ExactValues:
        """From the spectrum, for a narrow line by imaginary time, or else from `sampled`."""
        offset, beta = constant(self.hamiltonian), self.beta
        if (spectrum := self.spectrum) is not None:
            return ExactValues(spectrum.energy(beta), spectrum.heat_capacity(beta))
        if beta == 0 and self.sector is None:
            return ExactValues(offset, 0.0)
        if self._cooled is not None:
            (mean, variance), _ = self._cooled
            return ExactValues(offset + mean / beta, variance)
        if self.sampled is None:
            return ExactValues()
        terms = SparseTerms.of(self.hamiltonian)
        energy, energy_error = self.sampled.mean(terms)
        variance, variance_error = self.sampled.variance(terms.scaled(beta))
        return ExactValues(energy, variance, energy_error, variance_error)

    @cached_property
    def sampled(self) -> "Mixture | None":
        """From random vectors, where those fit."""
        if not self.may_sample or self.hamiltonian.num_qubits > LARGEST_VECTORS:
            return None
        from qgibbs.simulation.vectors.thermal import sampled_gibbs_state

        terms = SparseTerms.of(self.hamiltonian).scaled(self.beta)
        return sampled_gibbs_state(terms, self.sector, shown=self.progress)

    @cached_property
    def matrix(self) -> Matrix:
        """Of a small system, on all its qubits."""
        if self.sector is not None:
            return self.sector.embedded(self.blocks[0].matrix)
        return Reference(self.hamiltonian, self.beta).state

    @property
    def blocks(self) -> list[SectorState]:
        """In the sector, or above 10 qubits in each one that H has. Empty if they are too large."""
        return [] if self._by_sector is None else self._by_sector[1]

    @cached_property
    def line(self) -> Line:
        return Line(scaled(self.hamiltonian, self.beta))

    @property
    def purified(self) -> PureState | None:
        """Along `line`, wherever imaginary time would give `values`."""
        if self.sector is None and not width_bound(self.line.hamiltonian):
            pair, size = np.eye(2).reshape(2, 2, 1, 1) / np.sqrt(2), self.hamiltonian.num_qubits
            return PureState([pair] * size, [np.ones(1)] * size)
        return None if self._cooled is None else self._cooled[1]

    @property
    def spectrum(self) -> Spectrum | None:
        if self._by_sector is None:
            return exact_spectrum(self.hamiltonian, self.sector)
        return Spectrum(constant(self.hamiltonian), self._by_sector[0][np.newaxis])

    @cached_property
    def _by_sector(self) -> tuple[Reals, list[SectorState]] | None:
        if self.sector is None and self.hamiltonian.num_qubits <= LARGEST_DIAGONALISED:
            return None
        varying = without_constant(self.hamiltonian)
        sectors = small_sectors(varying, self.sector)
        return gibbs_blocks(varying, self.beta, sectors) if sectors else None

    @cached_property
    def _cooled(self) -> tuple[tuple[float, float], PureState] | None:
        """The mean and the variance of βH, and the state, if its bonds stay small."""
        if self.sector is not None or not (line := self.line).is_narrow:
            return None
        thermal = Thermal(line.along(line.hamiltonian), _ACCURACY)
        if (tensors := thermal.slices * len(line.qubits)) > _MOST_TENSORS:
            return None
        thermal = replace(thermal, most_dropped=_MOST_DROPPED * tensors)
        try:
            with threadpool_limits(1):
                return thermal.moments(), thermal.purified()
        except TooLargeError:
            return None


def _free_fermions(hamiltonian: SparsePauliOp) -> Reals | None:
    """ΣJᵢZᵢZᵢ₊₁ + ΣhᵢXᵢ is a chain of Majorana modes with the hoppings h₀, J₀, h₁, …"""
    size = hamiltonian.num_qubits
    hoppings = np.zeros(2 * size - 1)
    if len(hamiltonian) > len(hoppings):
        return None
    for letters, qubits, weight in hamiltonian.to_sparse_list():
        if letters == "X" or (letters == "ZZ" and qubits[1] == qubits[0] + 1):
            hoppings[2 * qubits[0] + (letters == "ZZ")] = weight.real
        elif weight:
            return None
    return eigvalsh_tridiagonal(np.zeros(2 * size), hoppings)[size:]
