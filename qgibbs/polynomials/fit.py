"""Short bounded series for a function that matters on only part of the circle."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from qgibbs.support.arrays import Reals

_PENALTIES = np.logspace(2, -28, 300)[:, None]
Found = TypeVar("Found")


def ridge_solutions(basis: Reals, wanted: Reals) -> Reals:
    """Least-squares coefficients in rows, from the most heavily penalised to the most accurate."""
    left, singular, right = np.linalg.svd(basis, full_matrices=False)
    return singular * (wanted @ left) / (singular**2 + _PENALTIES) @ right


def smallest_solution(basis: Reals, wanted: Reals, error: float) -> tuple[Reals, float] | None:
    """The coefficients of least norm, among ridge solutions, that miss no value by over `error`.

    A small norm keeps the series small where no value is wanted. Returns its largest miss too.
    """
    solutions = ridge_solutions(basis, wanted)
    misses = np.abs(solutions @ basis.T - wanted).max(axis=1)
    best = int((misses <= error).argmax())
    return (solutions[best], float(misses[best])) if misses[best] <= error else None


def lowest(attempt: Callable[[int], Found | None], start: int, most: int) -> Found | None:
    """What `attempt` finds at the lowest size that succeeds, by doubling and then bisection."""
    failed, size = -1, min(start, most)
    while (found := attempt(size)) is None:
        if size >= most:
            return None
        failed, size = size, min(2 * size + 1, most)
    while size - failed > 1:
        middle = (size + failed) // 2
        if (better := attempt(middle)) is None:
            failed = middle
        else:
            size, found = middle, better
    return found
