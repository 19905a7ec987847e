"""The site and the spin of each fermionic mode."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Modes:
    """A site has one mode, or with spin two. Qubit p is the occupation of mode p.

    Attributes:
        sites: Of each mode, numbered from 0 with none left out.
        spins: Of each mode: 0 for up and 1 for down. Without spin all are 0.
    """

    sites: tuple[int, ...]
    spins: tuple[int, ...]

    @classmethod
    def spinless(cls, size: int) -> Self:
        return cls(tuple(range(size)), (0,) * size)

    @classmethod
    def alternating(cls, size: int) -> Self:
        """Site i has the modes 2i and 2i + 1."""
        return cls(tuple(x // 2 for x in range(size)), (0, 1) * (size // 2))

    @classmethod
    def blocked(cls, size: int) -> Self:
        """All modes with spin up come first."""
        return cls(2 * tuple(range(size // 2)), (0,) * (size // 2) + (1,) * (size // 2))

    @property
    def has_spin(self) -> bool:
        return any(self.spins)

    @property
    def by_site(self) -> list[tuple[int, ...]]:
        """The modes of each site, with spin up first."""
        found: list[tuple[int, ...]] = [()] * (max(self.sites) + 1)
        for mode in np.argsort(self.spins, kind="stable").tolist():
            found[self.sites[mode]] += (mode,)
        return found

    def on(self, modes: Sequence[int]) -> Self:
        """These, which become the modes 0, 1, … A site may be left with only one of its two."""
        sites = np.unique([self.sites[each] for each in modes], return_inverse=True)[1]
        return type(self)(tuple(sites.tolist()), tuple(self.spins[each] for each in modes))
