"""The least radius whose error is proved to be small enough, if its steps can be counted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qgibbs.filters.kernel import KernelSeries
from qgibbs.polynomials.fit import lowest
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.proof.errors import Errors
from qgibbs.proof.steps import Prover
from qgibbs.support.limits import require_memory

_FEW_JUMPS = 64
_BYTES_PER_KEPT = 150  # for each term of each jump, while the neighbourhoods are found
_BYTES_PER_LEVEL, _BYTES_PER_QUBIT, _BYTES_PER_TERM = 250_000, 330, 6000  # of routines, as measured
_TO_SHRINK = "lower beta, raise step_error, or take a smaller system"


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
    for prover in (few, whole):
        while not serves(prover, radius):
            radius += 1
        kept, _ = prover.problem.neighbourhoods(radius).kept_and_cut
        if (terms := int(kept.sum(axis=1).max())) == len(problem.terms):
            return None
        task = f"finding the terms within radius {radius} of every jump"
        require_memory(_BYTES_PER_KEPT * count * terms, task, _TO_SHRINK)
    return radius


def require_room(nears: Sequence[Neighbourhood], order: int) -> None:
    """To count their steps. Those with equal terms share their evolutions."""
    terms = sum({id(each.hamiltonian): len(each.hamiltonian) for each in nears}.values())
    qubits = sum(each.hamiltonian.num_qubits for each in nears)
    needed = order * (_BYTES_PER_LEVEL * len(nears) + _BYTES_PER_QUBIT * qubits)
    task = f"counting {len(nears):,} different steps"
    require_memory(needed + _BYTES_PER_TERM * terms, task, _TO_SHRINK)
