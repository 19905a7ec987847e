"""How far a step is from detailed balance, which needs no chain to be followed.

A Kraus operator K is balanced if K√ρ = √ρK†. The *imbalance* of a step is the root of
Σ‖K√ρ − √ρK†‖₂² over its operators, and that of a sweep is the root of the sum over its steps.
"""

from collections.abc import Iterable

import numpy as np

from qgibbs.reference import Reference
from qgibbs.sampler.sweep import KrausMap
from qgibbs.support.arrays import Matrix, Reals, dagger

_MOST_COLUMNS, _SUMS = 64, 8  # of √ρ that are all taken; and the random sums that stand for more


def squared_mismatch(forward: Matrix, backward: Matrix) -> float:
    """Between the K√ρ and the √ρK† of one step, which are stacked along the first axis.

    A channel fixes its operators only up to a unitary mixing, so the closest mixture counts.
    """
    forward, backward = (each.reshape(len(each), -1) for each in (forward, backward))
    left, _, right = np.linalg.svd(forward @ dagger(backward))
    return float(np.linalg.norm(forward - left @ right @ backward) ** 2)


def squared_imbalances(steps: Iterable[KrausMap], gibbs: Reference) -> Reals:
    """Of each step of a system that is small enough to diagonalise."""
    vectors, populations = gibbs._basis.vectors, gibbs._basis.populations
    size, roots = len(vectors), np.sqrt(populations)[:, None]
    mixing = np.eye(size, dtype=complex)
    if size > _MOST_COLUMNS:  # in the eigenbasis, so that even the cold gets its exact weights
        angles = np.random.default_rng(0).random((size, _SUMS))
        mixing = np.exp(2j * np.pi * angles) / np.sqrt(_SUMS)
    hot, cooled, adjoint = vectors @ mixing, vectors @ (roots * mixing), dagger(vectors)

    def of_step(step: KrausMap) -> float:
        forward = adjoint @ step.applied(step._fewest, cooled)
        return squared_mismatch(
            forward, roots * (adjoint @ step.applied(dagger(step._fewest), hot))
        )

    return np.array([of_step(each) for each in steps])
