"""The exact energy and heat capacity at every temperature, where they can be had."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import eigvalsh_tridiagonal
from threadpoolctl import threadpool_limits

from qgibbs.errors import TooLargeError
from qgibbs.hamiltonians.structure import constant, scaled, width_bound, without_constant
from qgibbs.problem.line import Line
from qgibbs.reference.gibbs import Reference
from qgibbs.simulation.mpdo.strings import PureState
from qgibbs.simulation.mpdo.thermal import Thermal
from qgibbs.simulation.mpdo.train import Accuracy
from qgibbs.support.arrays import Matrix, Reals, real_if_close

LARGEST_DIAGONALISED = 10  # qubits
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
        populations = self._populations(beta)
        means = (populations * self.levels).sum(axis=1, keepdims=True)
        return float((populations * (beta * (self.levels - means)) ** 2).sum())

    def _populations(self, beta: float) -> Reals:
        weights = np.exp(-beta * (self.levels - self.levels.min(axis=1, keepdims=True)))
        return weights / weights.sum(axis=1, keepdims=True)


def exact_spectrum(hamiltonian: SparsePauliOp) -> Spectrum | None:
    """Of a small system, or of an open transverse-field Ising chain of any length."""
    varying = without_constant(hamiltonian)
    if hamiltonian.num_qubits <= LARGEST_DIAGONALISED:
        levels = np.linalg.eigvalsh(real_if_close(varying.to_matrix()))[np.newaxis]
    elif (modes := _free_fermions(varying)) is not None:
        levels = np.outer(modes, [-1, 1])
    else:
        return None
    return Spectrum(constant(hamiltonian), levels)


def exact_curve(
    hamiltonian: SparsePauliOp, quantity: SparsePauliOp | str
) -> Callable[[float], float] | None:
    """An observable, the ``"energy"`` or the ``"heat_capacity"`` as a function of beta."""
    if isinstance(quantity, str):
        is_known = quantity in ExactValues._fields
        return getattr(exact_spectrum(hamiltonian), quantity, None) if is_known else None
    if hamiltonian.num_qubits > LARGEST_DIAGONALISED:
        return None
    levels, vectors = np.linalg.eigh(real_if_close(without_constant(hamiltonian).to_matrix()))
    means = (vectors.conj() * (quantity.to_matrix(sparse=True) @ vectors)).sum(axis=0).real
    return lambda beta: float(Spectrum(0.0, levels[np.newaxis])._populations(beta)[0] @ means)


class ExactValues(NamedTuple):
    energy: float | None = None
    heat_capacity: float | None = None


@dataclass(frozen=True, eq=False)
class Exact:
    """What is known of one Gibbs state. Each part is worked out once, when it is first read."""

    hamiltonian: SparsePauliOp
    beta: float

    @cached_property
    def values(self) -> ExactValues:
        """From the spectrum, or for a narrow line by imaginary time, if its bonds stay small."""
        offset, beta = constant(self.hamiltonian), self.beta
        if (spectrum := exact_spectrum(self.hamiltonian)) is not None:
            return ExactValues(spectrum.energy(beta), spectrum.heat_capacity(beta))
        if beta == 0:
            return ExactValues(offset, 0.0)
        if self._cooled is None:
            return ExactValues()
        (mean, variance), _ = self._cooled
        return ExactValues(offset + mean / beta, variance)

    @cached_property
    def matrix(self) -> Matrix:
        """Of a small system."""
        return Reference(self.hamiltonian, self.beta).state

    @cached_property
    def line(self) -> Line:
        return Line(scaled(self.hamiltonian, self.beta))

    @property
    def purified(self) -> PureState | None:
        """Along `line`, wherever imaginary time would give `values`."""
        if not width_bound(self.line.hamiltonian):
            pair, size = np.eye(2).reshape(2, 2, 1, 1) / np.sqrt(2), self.hamiltonian.num_qubits
            return PureState([pair] * size, [np.ones(1)] * size)
        return None if self._cooled is None else self._cooled[1]

    @cached_property
    def _cooled(self) -> tuple[tuple[float, float], PureState] | None:
        """The mean and the variance of βH, and the state."""
        if not (line := self.line).is_narrow:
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
