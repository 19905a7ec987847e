"""A product formula from the first time of a grid to the last, less what a jump cannot feel."""

from collections.abc import Iterable

import numpy as np
from qiskit.quantum_info import PauliList

from qgibbs.hamiltonians.structure import anticommutation
from qgibbs.oracles.splitting import Layering, Splitting, Stage
from qgibbs.support.arrays import Reals

# A layer, and for each of its terms the share of a step for which it acts.
PrunedStage = tuple[int, Reals]


def pruned_pass(
    splitting: Splitting, jump: PauliList, steps: int, legs: int
) -> list[list[PrunedStage]]:
    """The opening, which goes back from the middle time to the first, and then each leg.

    The jump acts before and after each leg, and afterwards everything is undone. So a rotation that
    commutes with all that follows it cancels. One that commutes with all that precedes it moves
    into the opening, where in the first half of the pass it cancels too. Any processor comes first.
    """
    layers, stages = splitting.layering.terms, splitting.stages * (steps * legs)
    clashes = anticommutation(jump, splitting.layering.hamiltonian.paulis).toarray().any(axis=0)
    clashes = splitting.layering.with_partners(clashes)
    forward = _cone(splitting.layering, clashes, stages)
    backward = forward[::-1]  # the stages are a palindrome
    kept, moved = [], []
    for (layer, fraction), early, late in zip(stages, forward, backward, strict=True):
        kept.append((layer, fraction * (early & late)))
        moved.append((layer, fraction * (~early & late)))

    backwards = steps * legs // 2 - splitting.lead
    middle, length = len(splitting.stages) * max(0, backwards), len(splitting.stages) * steps
    back = [(layer, -shares) for layer, shares in reversed(kept[:middle])]
    for node in range(length, len(stages), length or 1):
        (layer, before), (_, after) = kept[node - 1 : node + 1]
        free = before * ~clashes[layers[layer]]  # these pass the jump, and join the next leg's
        kept[node - 1 : node + 1] = (layer, before - free), (layer, after + free)
    parts = [kept[leg * length : (leg + 1) * length] for leg in range(legs)]
    opening = [*back, *moved[middle:]]
    first = splitting.processor + splitting.stages * max(0, -backwards)
    processor = _linked(splitting.layering, first, clashes, [*opening, *kept]) if first else []
    return [_merged(each) for each in ([*processor, *opening], *parts)]


def _linked(
    layering: Layering, stages: list[Stage], clashes: np.ndarray, later: list[PrunedStage]
) -> list[PrunedStage]:
    """The stages, less the rotations that commute with the jump and with all that follows them."""
    used = np.zeros(len(clashes))
    for layer, shares in later:
        used[layering.terms[layer]] += shares != 0
    cone = _cone(layering, clashes | (layering.links @ used > 0), stages[::-1])
    pairs = zip(stages, reversed(cone), strict=True)
    return [(layer, fraction * is_linked) for (layer, fraction), is_linked in pairs]


def _cone(layering: Layering, clashes: np.ndarray, stages: list[Stage]) -> list[np.ndarray]:
    """For each stage, which of its terms a chain of anticommuting ones links to the `clashes`."""
    reached, passed_on, found = clashes.copy(), np.zeros_like(clashes), []
    starts, linked = layering.links.indptr, layering.links.indices
    for layer, _ in stages:
        terms = layering.terms[layer]
        found.append(reached[terms])
        for term in terms[reached[terms] & ~passed_on[terms]]:
            reached[linked[starts[term] : starts[term + 1]]] = passed_on[term] = True
    return found


def _merged(stages: Iterable[PrunedStage]) -> list[PrunedStage]:
    found: list[PrunedStage] = []
    for layer, shares in stages:
        if found and found[-1][0] == layer:
            shares = shares + found.pop()[1]
        if shares.any():
            found.append((layer, shares))
    return found
