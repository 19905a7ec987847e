"""Joining steps in a row on the same sites, which saves a tensor network the SVDs between them."""

import math
from collections.abc import Callable, Iterable
from typing import Protocol, TypeVar

from qgibbs.support.arrays import Matrix

_MOST_JOINED = 16  # Kraus operators


class _OnSites(Protocol):
    @property
    def sites(self) -> tuple[int, ...]: ...


Placed = TypeVar("Placed", bound=_OnSites)


def joinable(steps: Iterable[Placed], kraus_of: Callable[[Placed], Matrix]) -> list[list[Placed]]:
    """Runs of steps on the same sites, with nothing else on those sites between them."""
    runs: list[list[Placed]] = []
    latest: dict[int, list[Placed]] = {}
    for step in steps:
        run = latest.get(step.sites[0], [])
        if not (
            run
            and run[0].sites == step.sites
            and all(latest[site] is run for site in step.sites)
            and math.prod(len(kraus_of(each)) for each in [*run, step]) <= _MOST_JOINED
        ):
            runs.append(run := [])
            latest |= dict.fromkeys(step.sites, run)
        run.append(step)
    return runs


def joined(channels: Iterable[Matrix]) -> Matrix:
    """The Kraus operators of these channels in turn."""
    kraus, *later = channels
    for each in later:
        kraus = (each[:, None] @ kraus).reshape(-1, *kraus.shape[1:])
    return kraus
