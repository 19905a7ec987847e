"""Where a chain ends, and how long it takes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qgibbs.reference import Channel, Reference
from qgibbs.reference.dynamics import Dynamics
from qgibbs.reference.krylov import Trajectory
from qgibbs.reference.superoperator import packed, unpacked
from qgibbs.support.arrays import Matrix, trace_distance

_TOLERANCE = 1e-13
_LONGEST = 1e11  # in units of the fastest decay
_POINTS = 24


@dataclass(frozen=True)
class FixedPoint:
    """The state that the chain reaches from its start.

    Attributes:
        distance: From the Gibbs state.
        energy: Its expectation of H.
    """

    distance: float
    energy: float


class Moment(NamedTuple):
    time: float
    distance: float


class Relaxation:
    """From one start. A channel's time is in steps."""

    def __init__(self, reference: Reference, dynamics: Dynamics, start: Matrix) -> None:
        self._reference, self._dynamics, self._basis = reference, dynamics, reference._basis
        self._is_discrete = isinstance(dynamics, Channel)
        self._trajectory = Trajectory(
            dynamics._generator,
            packed(self._basis.into(start)),
            discrete=self._is_discrete,
            tolerance=_TOLERANCE * dynamics._scale,
            conserved=packed(np.eye(len(start))) / math.sqrt(len(start)),
        )

    def fixed_point(self) -> FixedPoint | None:
        """Modes that are too slow to tell from conserved ones stay as they start."""
        if not self._trajectory.converged:
            return None
        state, basis = unpacked(self._trajectory.limit), self._basis
        excess = float((state.diagonal().real - basis.populations) @ basis.levels)
        return FixedPoint(self._distance(state), self._reference.energy + excess)

    def time_to(self, epsilon: float) -> float | None:
        """The first time within epsilon of the Gibbs state. The distance never rises again."""
        if (end := self.fixed_point()) is None or end.distance >= epsilon:
            return None
        if self._at(0) <= epsilon:
            return 0
        early, late = 0.0, 1 / self._dynamics._scale
        while self._at(late) > epsilon:
            early, late = late, 2 * late
            if late * self._dynamics._scale > _LONGEST:
                return None
        while late - early > (1 if self._is_discrete else 1e-6 * late):
            middle = (early + late) / 2
            early, late = (middle, late) if self._at(middle) > epsilon else (early, middle)
        return int(late) if self._is_discrete else late

    def history(self, until: float) -> list[Moment]:
        times = np.linspace(0, until, _POINTS + 1)
        times = np.unique(times.round()) if self._is_discrete else np.unique(times)
        return [Moment(t, self._at(t)) for t in times.tolist() if self._trajectory.converged]

    def worst_case(self, epsilon: float) -> tuple[float, float] | None:
        """Bounds from the gap on the time that the worst start takes.

        The slowest mode takes at least ln(1/2ε)/gap, and no start is further than ‖ρ^{−1/2}‖ in the
        norm that the discriminant contracts. A channel has no eigenvalue below −‖D‖.
        """
        if not (gap := self._dynamics.gap):
            return None
        slowest = fastest = gap
        if isinstance(self._dynamics, Channel):
            fastest = -math.log1p(-gap) if gap < 1 else math.inf
            slowest = min(fastest, -math.log(self._dynamics._strength))
        basis = self._basis
        rarest = math.log(basis.populations[0]) - float(basis.nu.max())
        least, most = -math.log(2 * epsilon), -math.log(2 * epsilon) - rarest / 2
        low, high = max(0.0, least / fastest), max(0.0, most / slowest)
        return (math.ceil(low), math.ceil(high)) if self._is_discrete else (low, high)

    def _at(self, time: float) -> float:
        return self._distance(unpacked(self._trajectory(time)))

    def _distance(self, state: Matrix) -> float:
        return trace_distance(state, np.diag(self._basis.populations) + 0j)
