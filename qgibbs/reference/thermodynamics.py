"""The exact energy and heat capacity at every temperature, where they can be had."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import eigvalsh_tridiagonal
from threadpoolctl import threadpool_limits

from qgibbs.arrays import Reals, real_if_close
from qgibbs.errors import TooLargeError
from qgibbs.hamiltonians.structure import constant, scaled, without_constant
from qgibbs.mpdo.line import Line
from qgibbs.mpdo.thermal import Thermal
from qgibbs.mpdo.train import Accuracy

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


class ExactValues(NamedTuple):
    energy: float | None = None
    heat_capacity: float | None = None


def exact_values(hamiltonian: SparsePauliOp, beta: float) -> ExactValues:
    """From the spectrum, or for a narrow line by imaginary time, if its bonds stay small enough."""
    if (spectrum := exact_spectrum(hamiltonian)) is not None:
        return ExactValues(spectrum.energy(beta), spectrum.heat_capacity(beta))
    if beta == 0:
        return ExactValues(constant(hamiltonian), 0.0)
    if not (line := Line(scaled(hamiltonian, beta))).is_narrow:
        return ExactValues()
    thermal = Thermal(line.along(line.hamiltonian), _ACCURACY)
    if (tensors := thermal.slices * hamiltonian.num_qubits) > _MOST_TENSORS:
        return ExactValues()
    try:
        with threadpool_limits(1):
            mean, variance = replace(thermal, most_dropped=_MOST_DROPPED * tensors).moments()
    except TooLargeError:
        return ExactValues()
    return ExactValues(constant(hamiltonian) + mean / beta, variance)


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
