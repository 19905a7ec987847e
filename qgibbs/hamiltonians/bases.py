"""Which terms are measured together. Estimates, jobs and the shots engine all group them here.

A *basis* has one of X, Y and Z for each qubit, and measures every term that agrees with it.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import factors_of

_PLAIN = ({"Z"}, {"X"}, {"Y"})  # the letters of a term that has only one kind


class WeighedString(NamedTuple):
    """A term by its `number` in its operator, with its letters by their qubits."""

    number: int
    letters: dict[int, str]
    weight: float


def measured_together(operator: SparseTerms | SparsePauliOp) -> list[list[int]]:
    """The numbers of the terms that each basis measures. A constant needs none."""
    return [[term.number for term in group] for group in _grouped(_best_order(operator))]


def bases(hamiltonian: SparsePauliOp, observables: Sequence[SparsePauliOp] = ()) -> list[str]:
    """Labels, with qubit 0 rightmost, that measure every term. An idle qubit gets Z.

    Read in the first basis that fits, the terms of H fall into the groups of `measured_together`.
    """
    terms = _best_order(hamiltonian)
    if observables:
        terms = _best_order(SparsePauliOp.sum(list(observables)), before=terms)
    labels = []
    for group in _grouped(terms) or [[]]:
        letters = {qubit: letter for term in group for qubit, letter in term.letters.items()}
        labels.append("".join(letters.get(x, "Z") for x in range(hamiltonian.num_qubits))[::-1])
    return labels


def _best_order(
    operator: SparseTerms | SparsePauliOp, before: Sequence[WeighedString] = ()
) -> list[WeighedString]:
    """The better of two orders, by its bases times the shots that they take at beta 0.

    Taking the heaviest terms first suits molecules. On a disordered lattice it mixes the letters
    and takes more bases, so the other order begins with the terms of Z alone, then X, then Y.
    """
    weights, letters = np.abs(operator.coeffs).tolist(), factors_of(operator)
    terms = map(WeighedString, range(len(operator)), letters, weights)
    by_weight = sorted((x for x in terms if x.letters and x.weight), key=lambda x: -x.weight)
    by_letter = sorted(by_weight, key=lambda x: [set(x.letters.values()) != y for y in _PLAIN])

    def cost(order: list[WeighedString]) -> float:
        deviations = [math.hypot(*sorted(x.weight for x in group)) for group in _grouped(order)]
        return math.sqrt(len(deviations)) * math.fsum(deviations)

    return min([*before, *by_letter], [*before, *by_weight], key=cost)


def _grouped(terms: Sequence[WeighedString]) -> list[list[WeighedString]]:
    """Each term joins the first group that agrees with it on its qubits."""
    barred: dict[tuple[int, str], int] = defaultdict(int)  # a bit for each group that disagrees
    groups: dict[int, list[WeighedString]] = defaultdict(list)
    for term in terms:
        taken = 0
        for factor in term.letters.items():
            taken |= barred[factor]
        first_free = ~taken & (taken + 1)
        groups[first_free].append(term)
        for qubit, letter in term.letters.items():
            for other in "XYZ".replace(letter, ""):
                barred[qubit, other] |= first_free
    return list(groups.values())
