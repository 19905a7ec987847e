"""Estimating Pauli sums from measurements in a few shared bases."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.quantum_info import Pauli, SparsePauliOp

from qgibbs.errors import InputError
from qgibbs.execution.estimate import Estimate, guarded, swing
from qgibbs.hamiltonians.labels import sparse_label
from qgibbs.hamiltonians.structure import factors_of
from qgibbs.hamiltonians.terms import Term, pauli_sum
from qgibbs.support.arrays import Reals

CountsByBasis = Mapping[str, Mapping[str, int]]  # by basis, then by outcome
_SIGNS = np.array([[1.0], [-1.0]])


def bases(observables: Iterable[SparsePauliOp]) -> list[str]:
    """Labels over X, Y and Z that cover every term. The computational basis is the first."""
    operators = list(observables)
    paulis = SparsePauliOp.sum(operators).paulis.unique()
    found = ["Z" * paulis.num_qubits]
    rest = paulis[paulis.x.any(axis=1)]
    for group in rest.group_qubit_wise_commuting() if len(rest) else []:
        columns = zip(*group.to_labels(), strict=True)
        found.append("".join(max(column).replace("I", "Z") for column in columns))
    return found


def fewest_bases(observables: Iterable[SparsePauliOp]) -> list[str]:
    """As `bases`, but without the computational one where the others cover its terms."""
    operators = list(observables)
    computational, *others = bases(operators)
    paulis = SparsePauliOp.sum(operators).paulis
    diagonal = paulis.z[~paulis.x.any(axis=1)]
    covered = np.any([~diagonal[:, Pauli(each).x].any(axis=1) for each in others], axis=0)
    return others if others and covered.all() else [computational, *others]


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
            if not any(all(basis[~x] == y for x, y in factors.items()) for basis in self.bases):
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


def _moments(
    observable: SparsePauliOp, counts: CountsByBasis, eigenvalues: Reals
) -> tuple[float, float]:
    """The mean and the variance of the mean. Each term is read in the first basis that fits."""
    letters = np.array([list(label) for label in observable.paulis.to_labels()])
    acts, unread = letters != "I", np.ones(len(observable), dtype=bool)
    mean = variance = 0.0
    for basis, outcomes in counts.items():
        here = unread & ((letters == np.array(list(basis))) | ~acts).all(axis=1)
        unread &= ~here
        if not here.any():
            continue
        bits, (zeros, ones) = bit_table(outcomes), np.broadcast_to(eigenvalues, (2, len(basis)))
        values = np.zeros(len(outcomes))
        for sites, weight in zip(acts[here], observable.coeffs.real[here], strict=True):
            values += weight * np.where(bits[:, sites], ones[sites], zeros[sites]).prod(axis=1)
        samples = np.repeat(values, list(outcomes.values()))
        mean += samples.mean()
        variance += samples.var(ddof=1) / len(samples) if len(samples) > 1 else 0.0
    return mean, variance
