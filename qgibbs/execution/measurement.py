"""Estimating Pauli sums from measurements in a few shared bases."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError
from qgibbs.execution.estimate import Estimate, guarded, swing
from qgibbs.hamiltonians.labels import sparse_label
from qgibbs.hamiltonians.structure import factors_of
from qgibbs.hamiltonians.terms import Term, pauli_sum
from qgibbs.support.arrays import Reals

CountsByBasis = Mapping[str, Mapping[str, int]]  # by basis, then by outcome
_SIGNS = np.array([[1.0], [-1.0]])


def readout(basis: str) -> QuantumCircuit:
    circuit = QuantumCircuit(len(basis))
    circuit.add_register(bits := ClassicalRegister(len(basis), "outcome"))
    for qubit, letter in enumerate(reversed(basis)):
        if letter == "Y":
            circuit.sdg(qubit)
        if letter != "Z":
            circuit.h(qubit)
    circuit.measure(range(len(basis)), bits)
    return circuit


def estimate(
    observable: SparsePauliOp, batches: Sequence[CountsByBasis], eigenvalues: Reals = _SIGNS
) -> Estimate:
    """The mean and its standard error.

    Shots are independent within one circuit. Where each batch ran its own random circuit, only the
    batches are, and the error comes from their scatter. Either way it is `guarded`.

    Args:
        eigenvalues: What a 0 (first row) and a 1 count for, by their place in the outcome.
    """
    means, variances = np.array([_moments(observable, batch, eigenvalues) for batch in batches]).T
    variance = variances[0] if len(batches) == 1 else means.var(ddof=1) / len(batches)
    shots = sum(min(sum(outcomes.values()) for outcomes in each.values()) for each in batches)
    error = guarded(math.sqrt(variance), swing(observable), shots)
    return Estimate(float(means.mean()), float(error))


@dataclass(frozen=True, eq=False)
class Counted:
    """A final state of which only counts are left. `read` estimates an observable from them."""

    bases: Sequence[str]
    read: Callable[[SparsePauliOp], Estimate]

    def estimate(self, operator: SparsePauliOp) -> Estimate:
        for index, factors in enumerate(factors_of(operator.paulis)):
            if not any(_measures(basis, factors) for basis in self.bases):
                term = sparse_label(operator, index)
                raise InputError(
                    f"{term} was not measured, as no shots were taken in its basis; run again "
                    f"with observables=[{term!r}], and any others that you need"
                )
        return self.read(operator)

    def each(self, strings: Sequence[Term]) -> tuple[Reals, Reals]:
        operators = (pauli_sum([each], len(self.bases[0])) for each in strings)
        values, errors = np.transpose([self.estimate(each) for each in operators])
        return values, errors


def bit_table(outcomes: Mapping[str, int]) -> NDArray[np.bool_]:
    """A row for each outcome."""
    characters = np.frombuffer("".join(outcomes).encode(), dtype=np.uint8)
    return characters.reshape(len(outcomes), -1) == ord("1")


def _measures(basis: str, letters: Mapping[int, str]) -> bool:
    return all(basis[~qubit] == letter for qubit, letter in letters.items())


def _moments(
    observable: SparsePauliOp, counts: CountsByBasis, eigenvalues: Reals
) -> tuple[float, float]:
    """The mean and the variance of the mean. Each term is read in the first basis that fits."""
    terms = defaultdict[str, list[tuple[list[int], float]]](list)  # by basis
    for letters, weight in zip(factors_of(observable.paulis), observable.coeffs.real, strict=True):
        basis = next((each for each in counts if _measures(each, letters)), "")
        terms[basis].append(([~qubit for qubit in letters], weight))
    mean = variance = 0.0
    for basis in filter(terms.__contains__, counts):
        bits = bit_table(counts[basis])
        zeros, ones = np.broadcast_to(eigenvalues, (2, len(basis)))
        values = np.zeros(len(bits))
        for sites, weight in terms[basis]:
            values += weight * np.where(bits[:, sites], ones[sites], zeros[sites]).prod(axis=1)
        samples = np.repeat(values, list(counts[basis].values()))
        mean += samples.mean()
        variance += samples.var(ddof=1) / len(samples) if len(samples) > 1 else 0.0
    return mean, variance
