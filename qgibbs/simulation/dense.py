"""A small system's state after any number of sweeps, for the work of a few dozen."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from qgibbs.errors import TooLargeError
from qgibbs.problem.probe import Probe
from qgibbs.reference.krylov import Arnoldi, Trajectory
from qgibbs.reference.superoperator import packed, unpacked
from qgibbs.sampler.sweep import Channel, swept
from qgibbs.support.arrays import Matrix, Reals, real_if_close

COURSE_SHARE = 0.002  # of epsilon, for the Krylov error, which is added to the distance
SKIPPING_ERROR = 1e-8  # of a far trial's states, well below any epsilon that it can reach
STOP_RATIO = 1.2  # between the sweeps at which it pays to look at a state
_ROUNDING = 1e-9  # a basis vector's imaginary part, below which real arithmetic will do


class OutOfWork(TooLargeError):
    """Following a chain further would take more than is allowed."""


def change(steps: Sequence[Channel], schedule: str) -> Callable[[Reals], Reals]:
    """What a sweep adds to a packed matrix."""

    def added(vector: Reals) -> Reals:
        matrix = unpacked(vector)
        is_real = np.abs(matrix.imag).max() <= _ROUNDING * np.abs(matrix.real).max()
        state = real_if_close(matrix.real + 0j) if is_real else matrix
        return packed(swept(state, steps, schedule)) - vector

    return added


def renormalised(state: Matrix) -> tuple[Matrix, float]:
    """Without what has leaked, and the probability of that."""
    kept = max(float(state.trace().real), 1e-12)
    return state / kept, max(0.0, 1 - kept)


class Course:
    """A Krylov basis of the sweep, which grows only as far as the sweeps that are asked for need.

    A channel never lengthens a difference, so all that leaves the basis adds up to a limit on the
    error. That is kept below `tolerance`, as a trace distance.

    Args:
        start: A state, or a difference of two.
        spend: Called before each application of the sweep. It may raise `OutOfWork`.
    """

    def __init__(
        self,
        start: Matrix,
        steps: Sequence[Channel],
        schedule: str,
        tolerance: float,
        spend: Callable[[], object] = lambda: None,
    ) -> None:
        self._length, self._spend = 2 * tolerance / math.sqrt(len(start)), spend
        self._arnoldi = Arnoldi(change(steps, schedule), packed(start), discrete=True)

    def __call__(self, sweeps: int) -> Matrix:
        arnoldi = self._arnoldi
        while arnoldi.length > 1e-14 and arnoldi.strayed(sweeps) > self._length:
            if arnoldi.is_full:
                raise OutOfWork("the chain mixes too slowly to follow; lower beta")
            self._spend()
            arnoldi.grow()
        return unpacked(arnoldi(sweeps))


def skipping(
    probe: Probe, steps: Sequence[Channel], most: int
) -> Callable[[int], tuple[Matrix, float]]:
    """A probe's state and leak after any number of sweeps up to `most`."""
    tolerance = max(1e-15, SKIPPING_ERROR / most)
    added = change(steps, probe.schedule)
    trajectory = Trajectory(added, packed(probe.start), discrete=True, tolerance=tolerance)
    if not trajectory.converged:
        raise TooLargeError("the chain mixes too slowly to follow; lower beta")
    return lambda count: renormalised(unpacked(trajectory(count)))
