"""Which terms are measured together. Estimates, jobs and the shots engine all group them here.

A *basis* has one of X, Y and Z for each qubit, and measures every term that agrees with it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import factors_of

_PLAIN = ({"Z"}, {"X"}, {"Y"})  # the letters of a term that has only one kind
_OTHERS = np.array([[1, 2], [0, 2], [0, 1]])  # the letters that are not X, not Y and not Z


class WeighedString(NamedTuple):
    """A term by its `number` in its operator, with its letters by their qubits."""

    number: int
    letters: dict[int, str]
    weight: float


def measured_together(operator: SparseTerms | SparsePauliOp) -> list[list[int]]:
    """The numbers of the terms that each basis measures. A constant needs none."""
    return [[term.number for term in group] for group in _best_order(operator)[1]]


def bases(hamiltonian: SparsePauliOp, observables: Sequence[SparsePauliOp] = ()) -> list[str]:
    """Labels, with qubit 0 rightmost, that measure every term. An idle qubit gets Z.

    Read in the first basis that fits, the terms of H fall into the groups of `measured_together`.
    """
    terms, groups = _best_order(hamiltonian)
    if observables:
        _, groups = _best_order(SparsePauliOp.sum(list(observables)), before=terms)
    labels = []
    for group in groups or [[]]:
        letters = {qubit: letter for term in group for qubit, letter in term.letters.items()}
        labels.append("".join(letters.get(x, "Z") for x in range(hamiltonian.num_qubits))[::-1])
    return labels


def _best_order(
    operator: SparseTerms | SparsePauliOp, before: Sequence[WeighedString] = ()
) -> tuple[list[WeighedString], list[list[WeighedString]]]:
    """The better of two orders and its groups, by those times the shots that they take at beta 0.

    Taking the heaviest terms first suits molecules. On a disordered lattice it mixes the letters
    and takes more bases, so the other order begins with the terms of Z alone, then X, then Y.
    """
    weights, letters = np.abs(operator.coeffs).tolist(), factors_of(operator)
    terms = map(WeighedString, range(len(operator)), letters, weights)
    by_weight = sorted((x for x in terms if x.letters and x.weight), key=lambda x: -x.weight)
    by_letter = sorted(by_weight, key=lambda x: [set(x.letters.values()) != y for y in _PLAIN])

    def cost(groups: list[list[WeighedString]]) -> float:
        deviations = [math.hypot(*sorted(x.weight for x in group)) for group in groups]
        return math.sqrt(len(deviations)) * math.fsum(deviations)

    orders = [[*before, *each] for each in (by_letter, by_weight)[: 1 + (by_letter != by_weight)]]
    return min(((each, _grouped(each)) for each in orders), key=lambda each: cost(each[1]))


def _grouped(terms: Sequence[WeighedString]) -> list[list[WeighedString]]:
    """Each term joins the first group that agrees with it on its qubits."""
    size = 1 + max((max(term.letters) for term in terms), default=0)
    barred = np.zeros((size, 3, 1), np.uint8)  # by letter, a bit for each group that disagrees
    groups: list[list[WeighedString]] = []
    for term in terms:
        if (used := len(groups) // 8 + 1) > barred.shape[2]:
            barred = np.concatenate([barred, np.zeros_like(barred)], axis=2)
        qubits = np.array(list(term.letters))
        letters = np.frombuffer("".join(term.letters.values()).encode(), np.uint8) - ord("X")
        taken = np.bitwise_or.reduce(barred[qubits, letters, :used])
        byte = int((taken != 255).argmax())
        bit = ~int(taken[byte]) & (int(taken[byte]) + 1)
        if (number := 8 * byte + bit.bit_length() - 1) == len(groups):
            groups.append([])
        groups[number].append(term)
        barred[qubits[:, None], _OTHERS[letters], byte] |= bit
    return groups
