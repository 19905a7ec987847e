"""Following a chain on a density matrix."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from qgibbs.errors import TooLargeError
from qgibbs.problem.probe import Probe
from qgibbs.reference.krylov import Arnoldi, Trajectory
from qgibbs.reference.superoperator import packed, unpacked
from qgibbs.sampler.sweep import Channel, swept
from qgibbs.simulation.follower import Follower
from qgibbs.support.arrays import Matrix, Reals, real_if_close
from qgibbs.support.progress import Advance, unshown

SKIPPING_SHARE = 0.002  # of epsilon: an error that may be added to a distance unnoticed
STOP_RATIO = 1.2  # between the sweeps at which it pays to look at a state
_SETTLING_ERROR = 1e-8  # well below any epsilon that very many small steps can reach
_ROUNDING = 1e-9  # a basis vector's imaginary part, below which real arithmetic will do
_TOO_SLOW = "the chain mixes too slowly to follow; lower beta"

Stages = Sequence[tuple[Sequence[Channel], int]]  # the channels of a sweep, and so many sweeps


class OutOfWork(TooLargeError):
    """Following a chain further would take more than is allowed."""


class DenseFollower(Follower):
    """It applies every sweep. `steps` are the channels of one in the last stage."""

    def __init__(
        self, start: Matrix, steps: Sequence[Channel], schedule: str, earlier: Stages = ()
    ) -> None:
        super().__init__([sweeps for _, sweeps in earlier])
        self._steps, self._schedule = [*(each for each, _ in earlier), steps], schedule
        self._matrix, self._scale = real_if_close(start), 1.0

    @classmethod
    def on(cls, probe: Probe, steps: Sequence[Channel], earlier: Stages = ()) -> Self:
        return cls(probe.start, steps, probe.schedule, earlier)

    @property
    def kept(self) -> Matrix:
        """The part of the state that has not leaked, whose trace is below 1."""
        return np.asarray(self._scale * self._matrix, dtype=complex)

    @property
    def state(self) -> Matrix:
        return np.asarray(self._matrix / self._trace, dtype=complex)

    @property
    def leak(self) -> float:
        return max(0.0, 1 - self._scale * self._trace)

    @property
    def _trace(self) -> float:
        return max(float(self._matrix.trace().real), 1e-12)

    def _sweep(self, stage: int, advance: Advance) -> None:
        if stage < 0:  # the last can be long enough to leak all but a rounding error
            trace = self._trace
            self._matrix, self._scale = self._matrix / trace, self._scale * trace
        self._matrix = swept(self._matrix, self._steps[stage], self._schedule)
        advance(1)


class SkippingFollower(DenseFollower):
    """It reaches any number of sweeps, also an earlier one, for the work of a few dozen.

    It keeps a Krylov basis of the sweep, which grows only as far as those numbers need. A channel
    never lengthens a difference, so all that leaves the basis adds up to a limit on the error.

    Args:
        start: A state, or a difference of two, of which only `kept` can be read.
        tolerance: For that limit, as a trace distance.
        spend: Called before each application of the sweep. It may raise `OutOfWork`.
    """

    def __init__(
        self,
        start: Matrix,
        steps: Sequence[Channel],
        schedule: str,
        earlier: Stages = (),
        *,
        tolerance: float,
        spend: Callable[[], object] = lambda: None,
    ) -> None:
        super().__init__(start, steps, schedule, earlier)
        self._tolerance, self._spend = tolerance, spend

    def after(self, sweeps: int, advance: Advance = unshown) -> Self:
        list(self.warm_up(advance))
        self._matrix, self.sweeps = unpacked(self._basis_for(sweeps)(sweeps)), sweeps
        return self

    def _basis_for(self, sweeps: int) -> Arnoldi:
        basis, allowed = self._basis, 2 * self._tolerance / math.sqrt(len(self._matrix))
        while basis.length > 1e-14 and basis.strayed(sweeps) > allowed:
            if basis.is_full:
                raise OutOfWork(_TOO_SLOW)
            self._spend()
            basis.grow()
        return basis

    @cached_property
    def _basis(self) -> Arnoldi:
        return Arnoldi(self._added, packed(self.kept), discrete=True)

    def _added(self, vector: Reals) -> Reals:
        """What a sweep adds to a packed matrix."""
        matrix = unpacked(vector)
        is_real = np.abs(matrix.imag).max() <= _ROUNDING * np.abs(matrix.real).max()
        state = real_if_close(matrix.real + 0j) if is_real else matrix
        return packed(swept(state, self._steps[-1], self._schedule)) - vector


class SettlingFollower(SkippingFollower):
    """For up to `most` sweeps, which may be millions. Its basis holds the point where they end."""

    def __init__(self, probe: Probe, steps: Sequence[Channel], most: int) -> None:
        tolerance = max(1e-15, _SETTLING_ERROR / most)
        super().__init__(probe.start, steps, probe.schedule, tolerance=tolerance)
        self._whole = Trajectory(
            self._added, packed(probe.start), discrete=True, tolerance=tolerance
        )
        if not self._whole.converged:
            raise TooLargeError(_TOO_SLOW)

    def _basis_for(self, sweeps: int) -> Arnoldi:
        return self._whole
