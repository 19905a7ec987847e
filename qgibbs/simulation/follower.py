"""The one way in which a chain is followed, whatever holds its state."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Self

from qgibbs.support.progress import Advance, unshown


class Follower(ABC):
    """A chain's state, which it takes through the earlier stages and then through its own sweeps.

    The loops hand out the follower itself, so that a caller reads from it only what it needs.
    `advance` hears of every sweep of every stage.

    Args:
        earlier: The sweeps of each stage before the last.

    Attributes:
        sweeps: Of the last stage, so far.
    """

    def __init__(self, earlier: Sequence[int]) -> None:
        self.sweeps, self._earlier = 0, enumerate(earlier)

    @property
    @abstractmethod
    def leak(self) -> float:
        """The probability that some step has left its block. The state is without that part."""

    @abstractmethod
    def _sweep(self, stage: int, advance: Advance) -> None:
        """One sweep of the stage with this index, which is -1 for the last."""

    def warm_up(self, advance: Advance = unshown) -> Iterator[Self]:
        """After each earlier stage that is still to run."""
        for stage, sweeps in self._earlier:
            for _ in range(sweeps):
                self._sweep(stage, advance)
            yield self

    def after(self, sweeps: int, advance: Advance = unshown) -> Self:
        """After the earlier stages, and so many sweeps of the last in all."""
        list(self.warm_up(advance))
        while self.sweeps < sweeps:
            self._sweep(-1, advance)
            self.sweeps += 1
        return self

    def each_sweep(self, last: int, advance: Advance = unshown, first: int = 1) -> Iterator[Self]:
        """After each number of sweeps from `first` to `last`."""
        return (self.after(sweeps, advance) for sweeps in range(first, last + 1))
