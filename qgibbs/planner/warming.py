"""The stages that a warm start can choose from: bath cycles, then steps for looser epsilons."""

import math
from collections.abc import Iterator
from contextlib import suppress

from qgibbs import thresholds
from qgibbs.errors import Infeasible
from qgibbs.hamiltonians.structure import all_commute
from qgibbs.planner.draft import Draft, Tightening, tightened, with_stages
from qgibbs.planner.families.bath import cycles_of
from qgibbs.problem.line import Line
from qgibbs.problem.problem import Problem
from qgibbs.recipes.bath.parts import Subject
from qgibbs.recipes.bath.tuning import tunings
from qgibbs.recipes.chain import Chain
from qgibbs.simulation.mpdo.gates import LARGEST_SPREAD
from qgibbs.support.progress import Advance

_CYCLES_SHARE = 0.4  # of epsilon, that cycles aim for; one sweep of steps then keeps within it
_RATIO, _LOOSEST = 2.5, 0.5  # between epsilons; closer ones mostly get the same steps
_ON_LEAK = 2.5  # several stages share what one chain may leak, though each runs only briefly
_REACH = 4  # times what cycles reach; steps end well within their epsilon if they leak little


def warmed(draft: Draft, advance: Advance) -> Draft:
    """Its own steps are on offer too, for any tighter draft that follows."""
    problem, tuned = draft.problem, []
    if _suit_cycles(problem) and _has_room_for_cycles(draft):
        tuned = [*tunings(Subject.of(problem), _CYCLES_SHARE * draft.options.epsilon, advance)]
    looser = [*_looser(draft, min((each.error for each in tuned), default=math.inf), advance)]
    return with_stages(draft, (*(cycles_of(problem, x) for x in tuned), *looser[::-1], draft.own))


def _has_room_for_cycles(draft: Draft) -> bool:
    """They take a bath qubit for each site. A cap that the steps exceed will have to be raised."""
    cap, width = draft.options.max_qubits, 2 * draft.own.start.num_qubits
    return cap is None or width <= max(cap, draft.own.least_qubits)


def _suit_cycles(problem: Problem) -> bool:
    """Not if they would replace an oracle or the mean field, leave a sector, or bar an engine."""
    if problem.source.is_users or not problem.start.is_mixed:
        return False
    if problem.space.modes and problem.num_qubits > LARGEST_SPREAD:  # they take fermions for spins
        return False
    if problem.num_qubits > thresholds.LARGEST_WHOLE and all_commute(problem.terms):
        return False
    is_followed = LARGEST_SPREAD < problem.num_qubits <= thresholds.LARGEST_PIECE
    return not is_followed or Line(problem.terms).is_narrow


def _looser(draft: Draft, reached: float, advance: Advance) -> Iterator[Chain]:
    """Up to those that could not improve on an error that is `reached` already.

    They may be less exact but may not leak more, as no budget counts on a leak being repaired.
    """
    factor, loosest = _RATIO, min(_LOOSEST, _REACH * reached)
    while factor * draft.options.epsilon <= loosest:
        with suppress(Infeasible):
            yield tightened(draft, Tightening(factor, factor * _ON_LEAK), advance).own
        factor *= _RATIO
