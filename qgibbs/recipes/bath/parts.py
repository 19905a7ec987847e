"""The small parts of a system on which cycles are tuned and tried."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from qgibbs import thresholds
from qgibbs.hamiltonians.site_graph import SiteGraph
from qgibbs.problem.problem import Problem, weight_of
from qgibbs.problem.start import NAMED_STARTS, Start, read_start
from qgibbs.problem.target import Target
from qgibbs.recipes.bath.faults import Faults
from qgibbs.recipes.bath.misfit import Misfit
from qgibbs.recipes.bath.pattern import Pattern, sorted_into_kinds
from qgibbs.recipes.bath.rings import Rings
from qgibbs.support.arrays import Reals


class Effort(NamedTuple):
    """Of one round of tuning.

    Attributes:
        qubits: Its parts are as large as they can be with a cycle's matrix of 2^qubits entries.
        parts: How many of them are cut out of the system.
        calls, seconds: The most gradients that it takes, and the most time forecast for them.
    """

    qubits: int
    parts: int
    calls: int
    seconds: float


QUICK_PARTS = Effort(12, 6, 200, 0.6)  # four sites, on which a gradient takes a millisecond
MIDDLE_PARTS = Effort(15, 3, 150, 1.6)  # angles that suit two sizes mostly suit all
SLOW_PARTS = Effort(18, 1, 500, 4.5)  # only for the best design, and if it misses the aim
TRIED_CYCLES = 3  # times a design's cycles, in a trial
SETTLING_CYCLES = 300  # in a trial on a small system, where a slow drift costs little to find

# Its multiples fall evenly on a range, and in step with no lattice.
_GOLDEN = (math.sqrt(5) - 1) / 2


class Part(NamedTuple):
    """The system is taken to hold it `copies` times."""

    misfit: Misfit
    copies: float


@dataclass(frozen=True, eq=False)
class Subject:
    """What cycles are wanted for. The fields are as in `Misfit`, for the whole system."""

    pattern: Pattern
    start: Start
    target: Target
    faults: Faults | None = None
    is_mitigated: bool = False

    @classmethod
    def of(cls, problem: Problem) -> "Subject":
        """With a bath qubit for every site, and no noise."""
        if problem not in _subjects:
            pattern = sorted_into_kinds(Pattern.of(problem.hamiltonian))
            _subjects[problem] = cls(pattern, problem.start, problem.target)
        return _subjects[problem]

    @cached_property
    def key(self) -> Hashable:
        """The same for subjects that the same cycles serve."""
        start = self.start.name if self.start.name in NAMED_STARTS else self.start
        faults = [each.tobytes() for each in self.faults or ()]
        return self.pattern.key, start, self.target, self.is_mitigated, *faults

    def is_whole(self, qubits: int) -> bool:
        return _qubits(self.pattern.size, len(self.pattern.baths)) <= qubits

    @cached_property
    def sets(self) -> list[list[Part]]:
        """The quick, middle and slow parts that cycles are tuned on, and last the `unseen`.

        Each set is cut out around other sites than the one before, so that none is learnt by heart.
        """
        found, first = [], 0
        for effort in (QUICK_PARTS, MIDDLE_PARTS, SLOW_PARTS):
            count = max(effort.parts, self.pattern.num_kinds)
            found.append(self.parts(effort.qubits, count, first))
            first += count
        return [*found, self.parts(SLOW_PARTS.qubits, count + 1, first)]

    @property
    def unseen(self) -> list[Part]:
        """The parts on which tuned cycles are tried."""
        return self.sets[-1]

    def tried_cycles(self, horizon: int) -> int:
        """How many are followed, if the state is to have arrived after `horizon` of them."""
        return SETTLING_CYCLES if self.is_whole(MIDDLE_PARTS.qubits) else TRIED_CYCLES * horizon

    def parts(self, qubits: int, count: int, first: int = 0) -> list[Part]:
        """Around `count` sites from the `first` on, in an order that takes the kinds in turn.

        Each is as large as it can be with a matrix of 2^`qubits` entries. Equal ones are merged.
        Where they can be closed into rings they are, and one more stands for the system's ends.
        """
        if self.is_whole(qubits):
            return [Part(self._whole, 1.0)]
        return [Part(self._misfit(x), copies) for x, copies in self._cut_out(qubits, count, first)]

    def _cut_out(self, qubits: int, count: int, first: int = 0) -> list[tuple[Pattern, float]]:
        """The patterns of `parts`, each with its copies."""
        centres = [self._centre(number) for number in range(first, first + count)]
        opened = [self.pattern.part(self._around(centre, qubits)) for centre in centres]
        closed = [self._rings.around(x, each.size) for x, each in zip(centres, opened, strict=True)]
        found = [ring or each for ring, each in zip(closed, opened, strict=True)]
        weight = np.mean([weight_of(each.hamiltonian) for each in found])
        by_size = self.pattern.size / np.mean([each.size for each in found])
        copies = float(max(by_size, self._weight / weight if weight else 0.0))
        shares = [(each, (copies - any(closed)) / count) for each in found]
        if any(closed):  # one open part stands for the ends
            shares.insert(0, (opened[0], 1.0))
        merged: dict[Hashable, tuple[Pattern, float]] = {}
        for each, share in shares:
            merged[each.key] = each, share + merged.get(each.key, (each, 0.0))[1]
        return list(merged.values())

    @cached_property
    def lost_share(self) -> float:
        """How much less the sites of the largest parts are coupled than those of the system.

        It is 0 where that is too little to matter. On a plane or in a molecule it is not, and a
        cycle may then do far worse on the system than on any part.
        """

        def coupling(pattern: Pattern) -> float:
            return sum(term.weight**2 * len(term.sites) for term in pattern.terms) / pattern.size

        if self.is_whole(qubits := SLOW_PARTS.qubits):
            return 0.0
        patterns, copies = zip(*self._cut_out(qubits, QUICK_PARTS.parts), strict=True)
        kept = np.average([coupling(each) for each in patterns], weights=copies)
        lost = 1 - float(kept) / whole if (whole := coupling(self.pattern)) else 0.0
        return lost if lost > thresholds.MOST_LOST else 0.0

    def part(self, sites: Sequence[int], copies: float) -> Part:
        return Part(self._misfit(self.pattern.part(sites), self.start.on(sites)), copies)

    def errors(self, parts: list[Part], angles: Reals, cycles: int) -> Reals:
        """The system's distance after each cycle, from those of its parts."""
        distances = np.array([[*islice(each.misfit.distances(angles), cycles)] for each in parts])
        largest = distances.max(axis=0)
        if self.target is Target.LOCAL:
            return np.asarray(largest)
        total = np.sqrt(np.array([each.copies for each in parts]) @ distances**2)
        return np.asarray(np.maximum(largest, total).clip(max=1))

    @cached_property
    def _whole(self) -> Misfit:
        """Here every site can be a kind of its own."""
        pattern = self.pattern.with_kinds(np.arange(self.pattern.size))
        start = self.start.density_matrix()
        return Misfit(pattern, start, self.target, self.faults, self.is_mitigated)

    def _misfit(self, part: Pattern, start: Start | None = None) -> Misfit:
        """A part for tuning stands for many places, so it takes |0…0> for any pure start."""
        start = start or read_start("mixed" if self.start.is_mixed else "zero", part.size)
        faults = self.faults and self.faults.by_kind(self.pattern.kinds, part.kinds)
        return Misfit(part, start.density_matrix(), self.target, faults, self.is_mitigated)

    def _centre(self, number: int) -> int:
        turn, kind = divmod(number, self.pattern.num_kinds)
        sites = np.flatnonzero(self.pattern.kinds == kind)
        return int(sites[int((0.5 + turn * _GOLDEN) % 1 * len(sites))])

    def _around(self, centre: int, qubits: int) -> list[int]:
        sites = self._graph.strongest_around(centre, min(self.pattern.size, qubits // 2))
        while _qubits(len(sites), int(self.pattern.has_bath[sites].sum())) > qubits:
            sites.pop()
        return sorted(sites)

    @cached_property
    def _rings(self) -> Rings:
        return Rings(self.pattern)

    @cached_property
    def _graph(self) -> SiteGraph:
        return SiteGraph.of_spins(self.pattern.hamiltonian)

    @cached_property
    def _weight(self) -> float:
        return weight_of(self.pattern.hamiltonian)


_subjects: WeakKeyDictionary[Problem, Subject] = WeakKeyDictionary()


def _qubits(sites: int, baths: int) -> int:
    """A cycle's matrix has an index for each site's input and output, and for each bath qubit."""
    return 2 * sites + baths
