"""What routines in lockstep do at each moment, counted without unrolling them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from itertools import zip_longest
from typing import NamedTuple

from qgibbs.gates.routine import Routine
from qgibbs.resources.cliffordt.angles import UNNAMED
from qgibbs.resources.cliffordt.moments import moments, rounds

_Member = tuple[Routine, bool, str | None]  # whether it is inverted, and its outermost component
_Company = frozenset[tuple[_Member, int]]  # members that run side by side, each with its copies


class Group(NamedTuple):
    """So many equal rotations at one moment. The angle is 0 where it is not known or not kept."""

    component: str
    size: int
    angle: float = 0.0


class MomentShape(NamedTuple):
    """Of one moment. Each of its `groups` comes with the number that it has of such."""

    t_gates: int
    groups: frozenset[tuple[Group, int]]


Census = Counter[MomentShape]


class _Tally(NamedTuple):
    """A moment without its qubits: the T gates, and how many it has of each rotation and call."""

    t_gates: int
    rotations: tuple[tuple[float | None, int], ...]
    calls: tuple[tuple[tuple[Routine, bool, int], int], ...]


class Censuses:
    """Reads each shared routine once, and each company that it keeps.

    With `keeps_angles` there are many more shapes to tell apart.
    """

    def __init__(self, *, keeps_angles: bool) -> None:
        self._keeps_angles = keeps_angles
        self._tallies, self._together = cache(self._tallied), cache(self._read)
        self._distinct: dict[_Tally, _Tally] = {}

    def of(self, routines: Iterable[Routine]) -> Census:
        """They run side by side."""
        members = Counter((each, False, each.component) for each in routines)
        return self._together(frozenset(members.items()))

    def _tallied(self, routine: Routine, inverted: bool) -> list[_Tally]:
        found = []
        for moment in moments(routine, inverted):
            rotations = tuple((angle, len(alike)) for angle, alike in moment.rotations.items())
            calls = Counter((each.routine, each.inverted, each.times) for each in moment.calls)
            tally = _Tally(len(moment.t_gates), rotations, tuple(calls.items()))
            found.append(self._distinct.setdefault(tally, tally))
        return found

    def _read(self, members: _Company) -> Census:
        census, called = Census(), Counter[_Company]()
        owners = [(component, copies) for (_, _, component), copies in members]
        for own in zip_longest(*(self._tallies(*each[:2]) for each, _ in members)):
            t_gates, calls = 0, []
            equal: dict[tuple[str, float | None], int] = defaultdict(int)
            for moment, (component, copies) in zip(own, owners, strict=True):
                if moment is None:
                    continue
                t_gates += copies * moment.t_gates
                for angle, alike in moment.rotations:
                    equal[component or UNNAMED, angle] += copies * alike
                for (routine, inverted, times), alike in moment.calls:
                    member = routine, inverted, component or routine.component
                    calls.append(((member, copies * alike), times))
            if t_gates or equal:
                census[MomentShape(t_gates, self._groups(equal))] += 1
            for company, times in rounds(calls):
                inner: dict[_Member, int] = defaultdict(int)
                for member, copies in company:
                    inner[member] += copies
                called[frozenset(inner.items())] += times
        for callees, times in called.items():
            for shape, uses in self._together(callees).items():
                census[shape] += times * uses
        return census

    def _groups(
        self, equal: Mapping[tuple[str, float | None], int]
    ) -> frozenset[tuple[Group, int]]:
        groups = Counter[Group]()
        for (component, angle), size in equal.items():
            if angle is None:
                groups[Group(component, 1)] += size
            else:
                groups[Group(component, size, angle if self._keeps_angles else 0.0)] += 1
        return frozenset(groups.items())
