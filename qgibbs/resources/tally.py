"""The gates that error correction pays for, by the component that they belong to."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache

from qgibbs.gates.routine import Gate, Routine
from qgibbs.resources.cliffordt.angles import UNNAMED, kind

Tally = Counter[tuple[str, str]]  # by component and kind of gate


class Tallies:
    """Reads each shared routine once."""

    def __init__(self) -> None:
        self.of: Callable[[Routine], Tally] = cache(self._read)

    def _read(self, routine: Routine) -> Tally:
        own = Counter(kind(each) for each in routine.body if isinstance(each, Gate))
        own["toffolis"] = routine.toffolis
        named = Counter({(UNNAMED, name): uses for name, uses in own.items() if name != "other"})
        parts = [(self.of(each), times) for (each, _), times in routine.uses.items()]
        return added([(named, 1), *parts], routine.component)


def added(parts: Iterable[tuple[Tally, int]], component: str | None = None) -> Tally:
    """Each part its number of times, and all under one `component` if that is given."""
    total: Tally = Counter()
    for tally, times in parts:
        for (name, gates), uses in tally.items():
            total[component or name, gates] += times * uses
    return +total
