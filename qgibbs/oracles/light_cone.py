"""A product formula from the first time of a grid to the last, less what a jump cannot feel."""

from collections.abc import Iterable

import numpy as np
from qiskit.quantum_info import PauliList

from qgibbs.arrays import Reals
from qgibbs.hamiltonians.structure import anticommutation
from qgibbs.oracles.splitting import Splitting

# A layer, and for each of its terms the share of a step for which it acts.
_PrunedStage = tuple[int, Reals]


def pruned_pass(
    splitting: Splitting, jump: PauliList, steps: int, legs: int
) -> list[list[_PrunedStage]]:
    """The opening, which goes back from the middle time to the first, and then each leg.

    The jump acts before and after each leg, and afterwards everything is undone. So a rotation that
    commutes with all that follows it cancels. One that commutes with all that precedes it moves
    into the opening, where in the first half of the pass it cancels too.
    """
    layers, stages = splitting.layering.terms, splitting.stages * (steps * legs)
    clashes = anticommutation(jump, splitting.layering.hamiltonian.paulis).toarray().any(axis=0)
    forward = _cone(splitting, clashes, len(stages))
    backward = forward[::-1]  # the stages are a palindrome
    kept, moved = [], []
    for (layer, fraction), early, late in zip(stages, forward, backward, strict=True):
        kept.append((layer, fraction * (early & late)))
        moved.append((layer, fraction * (~early & late)))

    middle, length = len(splitting.stages) * (steps * legs // 2), len(splitting.stages) * steps
    back = [(layer, -shares) for layer, shares in reversed(kept[:middle])]
    for node in range(length, len(stages), length or 1):
        (layer, before), (_, after) = kept[node - 1 : node + 1]
        free = before * ~clashes[layers[layer]]  # these pass the jump, and join the next leg's
        kept[node - 1 : node + 1] = (layer, before - free), (layer, after + free)
    parts = [kept[leg * length : (leg + 1) * length] for leg in range(legs)]
    return [_merged(each) for each in ([*back, *moved[middle:]], *parts)]


def _cone(splitting: Splitting, clashes: np.ndarray, count: int) -> list[np.ndarray]:
    """For each stage, which of its terms a chain of anticommuting ones links to the jump."""
    layering, stages = splitting.layering, splitting.stages
    reached, passed_on, found = clashes.copy(), np.zeros_like(clashes), []
    for index in range(count):
        terms = layering.terms[stages[index % len(stages)][0]]
        found.append(reached[terms])
        for term in terms[reached[terms] & ~passed_on[terms]]:
            reached[layering.rivals(term)] = passed_on[term] = True
    return found


def _merged(stages: Iterable[_PrunedStage]) -> list[_PrunedStage]:
    found: list[_PrunedStage] = []
    for layer, shares in stages:
        if found and found[-1][0] == layer:
            shares = shares + found.pop()[1]
        if shares.any():
            found.append((layer, shares))
    return found
