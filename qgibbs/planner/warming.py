"""The rungs that a warm start can choose from: bath cycles, then steps for looser epsilons."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.arrays import Matrix
from qgibbs.bath.cycle import Cycle
from qgibbs.errors import InputError
from qgibbs.hamiltonians.structure import all_commute
from qgibbs.mpdo.gates import LARGEST_SPREAD
from qgibbs.mpdo.line import Line
from qgibbs.planner import heuristics
from qgibbs.planner.bath.parts import Subject
from qgibbs.planner.bath.tuning import Tuned, tunings
from qgibbs.planner.draft import Draft, Tightening
from qgibbs.planner.families import bath
from qgibbs.planner.ladder import Rung
from qgibbs.planner.probes.probe import Probe
from qgibbs.planner.probes.system import System
from qgibbs.progress import Advance
from qgibbs.sampler.chain import Chain
from qgibbs.sampler.sweep import Channel, KrausMap


@dataclass(frozen=True, eq=False)
class _Cycles:
    """On a probe, each is followed by a `doubt` of scrambling, for what no probe shows."""

    tuned: Tuned
    system: System
    doubt: float

    @property
    def name(self) -> str:
        return bath.NAME

    @cached_property
    def bare_chain(self) -> Chain:
        return Chain(self.system.start, (self.tuned.step,), self.system.schedule)

    def channels(self, probe: Probe) -> Sequence[Channel]:
        part = self.tuned.cycle.pattern.part(probe.qubits)
        kraus = Cycle(part, self.tuned.cycle.angles).kraus()
        return [KrausMap(kraus, tuple(range(part.size)), is_minimal=True), self._doubted]

    def _doubted(self, state: Matrix) -> Matrix:
        mixed = state.trace() * np.eye(len(state)) / len(state)
        return np.asarray((1 - self.doubt) * state + self.doubt * mixed)


def warmed(draft: Draft, advance: Advance) -> Draft:
    """The draft with its rungs. It is also a rung itself, for any tighter draft that follows."""
    cycles = list(_cycles(draft, advance))
    reached = min((each.tuned.error for each in cycles), default=math.inf)
    looser: list[Rung] = [*_looser(draft, reached, advance)]
    return draft.warmed_by((*cycles, *reversed(looser), draft))


def _cycles(draft: Draft, advance: Advance) -> Iterator[_Cycles]:
    system = draft.system
    if _suit_cycles(system) and _has_room_for_cycles(draft):
        subject = Subject.of(system)
        for each in tunings(subject, heuristics.WARM_SHARE * draft.options.epsilon, advance):
            yield _Cycles(each, system, heuristics.DOUBT_PER_LOSS * subject.lost_share)


def _has_room_for_cycles(draft: Draft) -> bool:
    """They take a bath qubit for each site. A cap that the steps exceed will have to be raised."""
    cap, width = draft.options.max_qubits, 2 * draft.system.hamiltonian.num_qubits
    return cap is None or width <= max(cap, draft.bare_chain.least_qubits)


def _suit_cycles(system: System) -> bool:
    """Not if they would replace the user's oracle, or shut out the system's engine."""
    hamiltonian = system.hamiltonian
    if system.source.is_users:
        return False
    if hamiltonian.num_qubits > heuristics.LARGEST_WHOLE and all_commute(hamiltonian.paulis):
        return False
    is_dense = LARGEST_SPREAD < hamiltonian.num_qubits <= heuristics.LARGEST_DENSE
    return not is_dense or Line(hamiltonian).is_narrow


def _looser(draft: Draft, reached: float, advance: Advance) -> Iterator[Draft]:
    """Up to those that could not improve on an error that is `reached` already.

    They may be less exact but may not leak more, as no budget counts on a leak being repaired.
    """
    factor, epsilon = heuristics.RUNG_RATIO, draft.options.epsilon
    loosest = min(heuristics.LOOSEST_RUNG, heuristics.RUNG_REACH * reached)
    while factor * epsilon <= loosest:
        with suppress(InputError):
            yield draft.tightened(Tightening(factor, factor * heuristics.RUNG_LEAK), advance)
        factor *= heuristics.RUNG_RATIO
