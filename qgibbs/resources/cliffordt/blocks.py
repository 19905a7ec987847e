"""Routines that run side by side, and what is left to synthesise once they share their phasing."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qgibbs.gates.gathering import Fan
from qgibbs.gates.routine import Routine
from qgibbs.resources.cliffordt.census import Census, Group, MomentShape
from qgibbs.resources.cliffordt.phasing import Weigher, weighers


class Member(NamedTuple):
    """A routine on its qubits, of which the last `resets` are reset afterwards."""

    routine: Routine
    qubits: Sequence[int]
    resets: int = 0


class _Phased(NamedTuple):
    """A moment that comes so many `times`: its weighers, and the rotations that have none."""

    times: int
    has_t_gates: bool
    weighers: list[Weigher]
    loose: int

    @property
    def batches(self) -> list[int]:
        """The weighers take turns at one pool of ancillas. Loose rotations join the first."""
        first, *later = [len(each.bits) for each in self.weighers] or [0]
        return [first + self.loose, *later]


@dataclass(frozen=True, eq=False)
class Block:
    """Phasing takes its ancillas from qubit `first_free` on, and at most `spare` of them.

    Attributes:
        before, after: The Clifford gates that gather its members' modes and put them back.
        holders: The qubits that are reset after those.
    """

    members: Sequence[Member]
    census: Census
    first_free: int
    spare: float
    before: Sequence[Fan] = ()
    after: Sequence[Fan] = ()
    holders: Sequence[int] = ()

    @cached_property
    def exact_t(self) -> int:
        """The T gates that the routines have as they stand."""
        return sum(shape.t_gates * times for shape, times in self.census.items())

    @cached_property
    def rotations(self) -> Counter[tuple[str, float]]:
        """Those that are left, by their component and by any angle that the census has kept."""
        found = Counter[tuple[str, float]]()
        for (component, size, angle), times in self._groups.items():
            own = weighers(size, self.spare)
            found[component, angle] += times * (size - sum(each.size for each in own))
            for each in own:
                for _, value in each.bits:
                    found[component, value * angle] += times
        return +found

    @cached_property
    def adders(self) -> Counter[str]:
        """By component."""
        found = Counter[str]()
        for (component, size, _), times in self._groups.items():
            found[component] += times * sum(len(x.adders) for x in weighers(size, self.spare))
        return found

    @cached_property
    def pool(self) -> int:
        """The ancillas that phasing takes."""
        return max((len(x.adders) for each in self._moments for x in each.weighers), default=0)

    @cached_property
    def most_at_once(self) -> int:
        """Of the rotations that are left."""
        return max((max(each.batches) for each in self._moments), default=0)

    def depth(self, per_rotation: int, at_once: float) -> int:
        """Layers of T gates, measurements or resets, if so many rotations can run at once."""

        def of(moment: _Phased) -> int:
            turns = sum(max(1, math.ceil(each / at_once)) for each in moment.batches if each)
            return moment.has_t_gates + sum(x.depth for x in moment.weighers) + turns * per_rotation

        has_resets = any(each.resets for each in self.members)
        return sum(each.times * of(each) for each in self._moments) + has_resets

    @cached_property
    def _groups(self) -> Counter[Group]:
        found = Counter[Group]()
        for shape, times in self.census.items():
            for group, number in shape.groups:
                found[group] += times * number
        return found

    @cached_property
    def _moments(self) -> list[_Phased]:
        return [self._phased(shape, times) for shape, times in self.census.items()]

    def _phased(self, shape: MomentShape, times: int) -> _Phased:
        sizes = sorted((group.size, number) for group, number in shape.groups)
        own = [x for size, groups in sizes for x in weighers(size, self.spare) * groups]
        loose = sum(size * groups for size, groups in sizes) - sum(each.size for each in own)
        return _Phased(times, shape.t_gates > 0, own, loose)


class Repeats(dict[Block, int]):
    """Blocks, each with its number of times. Figures are of all, or of one `component`."""

    @property
    def width(self) -> int:
        """Of their circuit, with the ancillas of phasing."""
        return max(block.first_free + block.pool for block in self)

    def rotations(self, component: str | None = None) -> Counter[float]:
        """Those that are left, by angle."""
        found = Counter[float]()
        for block, times in self.items():
            for (name, angle), uses in block.rotations.items():
                if component in (None, name):
                    found[angle] += times * uses
        return +found

    def adders(self, component: str | None = None) -> int:
        return sum(
            times * (block.adders.total() if component is None else block.adders[component])
            for block, times in self.items()
        )
