"""The least radius whose error is proved to be small enough, if its steps can be counted."""

from dataclasses import replace

import numpy as np

from qgibbs.filters.kernel import KernelSeries
from qgibbs.polynomials.fit import lowest
from qgibbs.proof.errors import Errors
from qgibbs.proof.steps import Prover
from qgibbs.recipes.proved import TO_SHRINK, require_room
from qgibbs.support.limits import require_memory

_FEW_JUMPS = 64
_BYTES_PER_KEPT = 150  # for each term of each jump, while the neighbourhoods are found


def least_radius(whole: Prover, errors: Errors, series: KernelSeries, allowed: float) -> int | None:
    """None where some step would use all terms anyway, as all then share one evolution."""
    problem, count = whole.problem, len(whole.problem.jumps)
    if problem.source.is_users or whole.growth.links is None:
        return None

    def serves(prover: Prover, radius: int) -> bool:
        return prover.with_radius(errors, series, radius).total <= allowed

    # The neighbourhoods of all jumps take long to find, so a few jumps tell where to begin.
    places = np.random.default_rng(0).choice(count, min(count, _FEW_JUMPS), replace=False)
    few = Prover(replace(problem, jumps=[problem.jumps[each] for each in places]))
    radius = lowest(lambda x: x if serves(few, x) else None, 0, len(problem.terms)) or 0
    if (terms := _most_kept(few, radius)) == len(problem.terms):
        return None
    task = f"finding the terms within radius {radius} of every jump"
    require_memory(_BYTES_PER_KEPT * count * terms, task, TO_SHRINK)
    if _most_kept(whole, radius) == len(problem.terms):
        return None
    require_room(problem.neighbourhoods(radius).distinct, len(errors.levels.norms) - 1)
    while not serves(whole, radius):
        radius += 1
    return None if _most_kept(whole, radius) == len(problem.terms) else radius


def _most_kept(prover: Prover, radius: int) -> int:
    """The number of terms in the widest step."""
    kept, _ = prover.problem.neighbourhoods(radius).kept_and_cut
    return int(kept.sum(axis=1).max())
