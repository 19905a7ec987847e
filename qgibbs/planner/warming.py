"""The rungs that a warm start can choose from: bath cycles, then steps for looser epsilons."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from qgibbs import thresholds
from qgibbs.errors import Infeasible
from qgibbs.hamiltonians.structure import all_commute
from qgibbs.planner.draft import Draft, Tightening
from qgibbs.planner.families import bath
from qgibbs.planner.ladder import Rung
from qgibbs.problem.line import Line
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem
from qgibbs.recipes.bath.parts import Subject
from qgibbs.recipes.bath.recipe import Cycles
from qgibbs.recipes.bath.tuning import Tuned, tunings
from qgibbs.recipes.chain import Chain
from qgibbs.sampler.sweep import Channel
from qgibbs.simulation.mpdo.gates import LARGEST_SPREAD
from qgibbs.support.progress import Advance

WARM_SHARE = 0.4  # of epsilon, that cycles aim for; one sweep of steps then keeps within it
RUNG_RATIO, LOOSEST_RUNG = 2.5, 0.5  # between epsilons; closer ones mostly get the same steps
RUNG_LEAK = 2.5  # several rungs share what one chain may leak, though each runs only briefly
RUNG_REACH = 4  # times what cycles reach; steps end well within their epsilon if they leak little


@dataclass(frozen=True, eq=False)
class _Cycles:
    tuned: Tuned
    problem: Problem
    name = bath.NAME

    @cached_property
    def bare_chain(self) -> Chain:
        return Chain.of(self.problem, Cycles.of(self.tuned.cycle, self.tuned.horizon))

    def channels(self, probe: Probe) -> Sequence[Channel]:
        assert self.bare_chain.recipe is not None
        return self.bare_chain.recipe.on_probe(self.problem, probe)


def warmed(draft: Draft, advance: Advance) -> Draft:
    """The draft with its rungs. It is also a rung itself, for any tighter draft that follows."""
    cycles = list(_cycles(draft, advance))
    reached = min((each.tuned.error for each in cycles), default=math.inf)
    looser: list[Rung] = [*_looser(draft, reached, advance)]
    return draft.warmed_by((*cycles, *reversed(looser), draft))


def _cycles(draft: Draft, advance: Advance) -> Iterator[_Cycles]:
    problem = draft.problem
    if _suit_cycles(problem) and _has_room_for_cycles(draft):
        subject = Subject.of(problem)
        for each in tunings(subject, WARM_SHARE * draft.options.epsilon, advance):
            yield _Cycles(each, problem)


def _has_room_for_cycles(draft: Draft) -> bool:
    """They take a bath qubit for each site. A cap that the steps exceed will have to be raised."""
    cap, width = draft.options.max_qubits, 2 * draft.problem.hamiltonian.num_qubits
    return cap is None or width <= max(cap, draft.bare_chain.least_qubits)


def _suit_cycles(problem: Problem) -> bool:
    """Not if they would replace the user's oracle, or shut out the system's engine."""
    hamiltonian = problem.hamiltonian
    if problem.source.is_users:
        return False
    if hamiltonian.num_qubits > thresholds.LARGEST_WHOLE and all_commute(hamiltonian.paulis):
        return False
    is_dense = LARGEST_SPREAD < hamiltonian.num_qubits <= thresholds.LARGEST_DENSE
    return not is_dense or Line(hamiltonian).is_narrow


def _looser(draft: Draft, reached: float, advance: Advance) -> Iterator[Draft]:
    """Up to those that could not improve on an error that is `reached` already.

    They may be less exact but may not leak more, as no budget counts on a leak being repaired.
    """
    factor, epsilon = RUNG_RATIO, draft.options.epsilon
    loosest = min(LOOSEST_RUNG, RUNG_REACH * reached)
    while factor * epsilon <= loosest:
        with suppress(Infeasible):
            yield draft.tightened(Tightening(factor, factor * RUNG_LEAK), advance)
        factor *= RUNG_RATIO
