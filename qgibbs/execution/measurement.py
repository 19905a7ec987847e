"""Estimating Pauli sums from measurements in a few shared bases."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError
from qgibbs.execution.estimate import Estimate, guarded
from qgibbs.hamiltonians.labels import sparse_label
from qgibbs.hamiltonians.structure import factors_of
from qgibbs.hamiltonians.terms import Term, pauli_sum
from qgibbs.simulation.mpdo.thermal import swing
from qgibbs.support.arrays import Reals

CountsByBasis = Mapping[str, Mapping[str, int]]  # by basis, then by outcome
Terms = Mapping[str, list[tuple[list[int], float]]]  # by basis: places in an outcome, and a weight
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
    terms = by_basis(observable, batches[0])
    means, variances = np.array([moments(terms, batch, eigenvalues) for batch in batches]).T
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


def by_basis(observable: SparsePauliOp, bases: Collection[str]) -> Terms:
    """Each term is read in the first basis that fits."""
    terms = defaultdict[str, list[tuple[list[int], float]]](list)
    for letters, weight in zip(factors_of(observable.paulis), observable.coeffs.real, strict=True):
        basis = next((each for each in bases if _measures(each, letters)), "")
        terms[basis].append(([~qubit for qubit in letters], weight))
    return {basis: terms[basis] for basis in bases if basis in terms}


def moments(terms: Terms, counts: CountsByBasis, eigenvalues: Reals) -> tuple[float, float]:
    """The mean and the variance of the mean."""
    mean = variance = 0.0
    for basis, own in terms.items():
        bits, shots = bit_table(counts[basis]), np.array(list(counts[basis].values()))
        read = np.where(bits, eigenvalues[1], eigenvalues[0])
        values = sum(weight * read[:, places].prod(axis=1) for places, weight in own)
        samples = np.repeat(values, shots)
        mean += samples.mean()
        variance += samples.var(ddof=1) / len(samples) if len(samples) > 1 else 0.0
    return mean, variance
