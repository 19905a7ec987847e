"""The imbalance of one sweep of a system that is too large for matrices.

Each kind of step is measured on state vectors, with as much of the system around it as fits.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from qgibbs import thresholds
from qgibbs.errors import InputError
from qgibbs.hamiltonians.structure import spreads
from qgibbs.oracles.jumps import strings
from qgibbs.problem.neighbourhoods import Neighbourhoods
from qgibbs.problem.pieces import open_piece
from qgibbs.recipes.recipe import Balanced
from qgibbs.sampler.step import GatheredStep, LocalStep
from qgibbs.simulation.vectors.balance import Balance
from qgibbs.simulation.vectors.threads import in_threads
from qgibbs.support.progress import progress_bar
from qgibbs.verify.case import Case
from qgibbs.verify.finding import Imbalance
from qgibbs.verify.truncation import Truncation

_SIZES = (14, 12, 10, 8)  # of a piece; the first that is quick enough is taken
_SECONDS, _VERIFIED_SECONDS = 2.5, 60.0  # of forecast work on one core
_BUILDING_SECONDS = 0.03  # for each step, whatever its size
_FEWEST, _MOST = 4, 32  # kinds of step that are measured


class _Measurement(NamedTuple):
    """One step on a piece. `beyond` is the squared imbalance from cut terms that are not on it."""

    balance: Balance
    size: int
    beyond: float | None
    is_rebuilt: bool
    is_chopped: bool


def measure_imbalance(case: Case, truncation: Truncation | None = None) -> Imbalance | None:
    """None if the steps are too slow on vectors."""
    if not (kinds := _kinds(case)):
        return None
    # A larger system is verified by a follower that has no use for the imbalance.
    is_needed = case.goal.verify and case.size <= thresholds.LARGEST_PIECE
    allowed = min(_VERIFIED_SECONDS, case.goal.seconds / 4) if is_needed else _SECONDS
    most = _MOST if case.size > thresholds.LARGEST_DENSE else _FEWEST  # then it decides nothing
    for size in _sizes(case):
        with suppress(InputError):
            each = _on_piece(case, _middle(kinds[-1]), size, truncation).balance.seconds
            count = min(most, int(allowed / (each + _BUILDING_SECONDS)))
            if is_needed and _FEWEST * each < case.goal.seconds / 4:
                count = max(count, _FEWEST)
            if count >= min(_FEWEST, len(kinds)):
                places = _spread_out([len(kind) for kind in kinds], count)
                chosen = {x: _on_piece(case, _middle(kinds[x]), size, truncation) for x in places}
                return _measured(case, kinds, chosen)
    return None


def _measured(
    case: Case, kinds: Sequence[list[int]], chosen: Mapping[int, _Measurement]
) -> Imbalance:
    """Each kind that is not among those `chosen` counts as the nearest one that is."""
    faults, task = dict[int, tuple[float, float]](), "measuring the imbalance"
    with progress_bar(task, total=len(chosen), shown=case.goal.progress) as advance:
        found = in_threads(lambda kind: chosen[kind].balance.faults(seed=kind), chosen)
        for kind, (square, leak) in zip(chosen, found, strict=True):
            faults[kind] = square + (chosen[kind].beyond or 0.0), leak
            advance(1)
    of_steps = np.zeros((len(case.chain.steps), 2))
    for kind, steps in enumerate(kinds):
        of_steps[steps] = faults[min(faults, key=lambda each: abs(each - kind))]
    is_whole = not any(each.is_chopped or each.beyond is None for each in chosen.values())
    method = _method([*chosen.values()], len(kinds), case.size)
    method += ", which leaves out terms that may add to it" * (not is_whole)
    return Imbalance(of_steps[:, 0], float(of_steps[:, 1].sum()), method, is_whole)


def _sizes(case: Case) -> Iterator[int]:
    """A piece of over 14 qubits is worth its time only if it is the whole system."""
    # Bath cycles are not meant to be balanced, and steps for a sector are so only within it.
    if case.chain.is_spread or case.problem.space.sector:
        return
    if case.size <= thresholds.LARGEST_PIECE:
        yield case.size
    if isinstance(case.chain.recipe, Balanced):
        yield from (x for x in _SIZES if x < case.size)


def _kinds(case: Case) -> list[list[int]]:
    """The numbers of the steps with equal neighbourhoods. The most disruptive come last."""
    chain, kinds = case.chain, defaultdict[object, list[int]](list)
    for index, step in enumerate(chain.steps):
        if not step.local.is_symmetry:  # that one is exactly balanced
            kinds[step.local].append(index)

    def disruption(kind: list[int]) -> tuple[float, int]:
        jumps = chain.jumps[kind[0] : kind[0] + 1]
        spread = spreads(case.problem.terms, strings(jumps)).max() if jumps else 0
        return round(spread, 9), len(chain.steps[kind[0]].sites)

    return sorted(kinds.values(), key=disruption)


def _middle(kind: Sequence[int]) -> int:
    return kind[len(kind) // 2]


def _spread_out(weights: Sequence[int], count: int) -> list[int]:
    """Up to so many places that are even by weight, and among them the last."""
    if count >= len(weights):
        return list(range(len(weights)))
    marks = (np.arange(count - 1) + 0.5) / (count - 1) * sum(weights)
    return sorted({*np.searchsorted(np.cumsum(weights), marks).tolist(), len(weights) - 1})


def _on_piece(case: Case, index: int, size: int, truncation: Truncation | None) -> _Measurement:
    """The step itself with the qubits next to it, or else its recipe on the nearest qubits."""
    problem, chain, step = case.problem, case.chain, case.chain.steps[index]
    if size == case.size:
        return _Measurement(Balance(step, problem.terms), size, 0.0, False, False)

    recipe, jump, graph = chain.recipe, chain.jumps[index], problem.graph
    assert isinstance(recipe, Balanced)
    if is_rebuilt := len(graph.whole(step.sites)) > size:
        nearest = [*jump.sites, *graph.strongest_around(jump.sites[0], size)]
    else:
        nearest = [*step.sites, *np.flatnonzero(graph.hops(step.sites) == 1).tolist()]
    piece = open_piece(problem, qubits := sorted(graph.whole(nearest)[:size]))
    if not set(qubits).issuperset(jump.sites):
        raise InputError("a jump is wider than a piece")
    if is_rebuilt:
        around = Neighbourhoods(
            piece.terms, piece.graph, [jump.on(qubits)], recipe.radius, piece.space
        )
        (step,) = around.steps(lambda near: recipe.step(near, piece.source))
    else:
        placed = GatheredStep.placed if jump.on_modes else LocalStep.placed
        step = placed(step.local, tuple(map(qubits.index, step.sites)), len(qubits), "")
    felt = spreads(piece.terms, strings([jump.on(qubits)])).max()
    spread = spreads(problem.terms, strings([jump])).max()
    is_chopped = felt**2 < (1 - thresholds.MOST_LOST) * spread**2
    beyond = truncation.beyond(jump, recipe, qubits) if truncation else None
    balance = Balance(step, piece.terms)
    return _Measurement(balance, len(qubits), beyond, is_rebuilt, bool(is_chopped))


def _method(chosen: Sequence[_Measurement], kinds: int, num_qubits: int) -> str:
    size = max(each.size for each in chosen)
    which = f"{len(chosen)} of its {kinds:,}" if len(chosen) < kinds else f"all its {kinds}"
    if size == num_qubits:
        where = "the whole system"
    elif any(each.is_rebuilt for each in chosen):
        where = f"the nearest {size} qubits of their neighbourhoods"
    else:
        where = f"their neighbourhoods, within up to {size} qubits"
    return f"on random vectors for {which} kinds of step, on {where}"
