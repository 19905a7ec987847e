"""e^{−H/2} on state vectors. Of a random one, the result stands for the Gibbs state."""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.special import ive

from qgibbs.hamiltonians.sector import Sector
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import width_bound
from qgibbs.simulation.vectors.batch import Batch, summed
from qgibbs.simulation.vectors.program import MergedSum, summing_seconds
from qgibbs.simulation.vectors.starts import drawn_mixed
from qgibbs.support.arrays import Reals
from qgibbs.support.deadline import check_time

_ROUNDING = 3e-8  # the least coefficient of a series
_LEAST_KEPT = 0.01  # of a random vector's norm in one series; less would cancel too many digits
_MARGIN = 0.25  # of energy, beyond the levels that Lanczos's method finds


class Cooling:
    """Multiplies by e^{−H/2} and by a constant, which keeps the norm of a random vector near 1.

    H includes beta. The exponential is a Chebyshev series over the spectrum, or the square of one,
    so its degree grows as the root of beta. The constant depends only on H, and threads may share
    it. Rounding is about 1e-7 of what a ground state of the same norm would give.

    With a sector, the vectors must lie in it, and the spectrum is that of the sector alone.
    """

    def __init__(self, terms: SparseTerms, sector: Sector | None = None) -> None:
        self._terms = terms.with_coeffs(terms.coeffs.real * (terms.widths > 0))
        self._size, self._sector = terms.num_qubits, sector
        # Few levels of a sum of many terms lie beyond the tails of a normal distribution.
        tails = np.linalg.norm(self._terms.coeffs) * math.sqrt(2 * math.log(2) * self._size)
        self._likely_width = min(width_bound(terms), 2 * float(tails)) + 2 * _MARGIN

    @cached_property
    def seconds(self) -> float:
        """A forecast for one batch. The first takes about twice as long, to find the spectrum."""
        slices = 1 if self._likely_width < 50 or 2 ** (-self._size / 2) > _LEAST_KEPT else 2
        each = MergedSum(self._terms).seconds + summing_seconds(2, self._size)
        return slices * (len(_series(self._likely_width / slices)) - 1) * each

    def __call__(self, batch: Batch) -> Batch:
        """It leaves the batch as it is."""
        doubled, middle, slices = self._expansion
        for series in slices:  # Clenshaw's bₖ = cₖψ + 2x·bₖ₊₁ − bₖ₊₂, with 2x = doubled − middle
            current, later = summed(series[-1:], [batch]), Batch.zero(self._size)
            for coefficient in series[-2:0:-1]:
                check_time()
                summed([-1, coefficient, -middle], [later, batch, current], later)
                current, later = self._projected(doubled(current, later)), current
            summed([-2, 2 * series[0], -middle], [later, batch, current], later)
            batch = summed([0.5], [self._projected(doubled(current, later))], later)
        return batch

    def _projected(self, batch: Batch) -> Batch:
        """In place. What rounding leaves in another sector would grow if its levels are lower."""
        if self._sector is not None:
            inside = batch.parts[self._sector.states]
            batch.parts[:] = 0
            batch.parts[self._sector.states] = inside
        return batch

    @cached_property
    def _expansion(self) -> tuple[MergedSum, float, list[Reals]]:
        """H and the middle of its spectrum, in quarters of the width; and each series in turn."""
        levels, weights = self._levels()
        lowest, highest = levels.min() - _MARGIN, levels.max() + _MARGIN
        width, kept = highest - lowest, math.sqrt(weights @ np.exp(lowest - levels))
        slices = 1 if kept > _LEAST_KEPT else 2
        doubled = MergedSum(self._terms.with_coeffs(4 / width * self._terms.coeffs))
        series = _series(width / slices) / kept ** (1 / slices)
        return doubled, 2 * (lowest + highest) / width, [series] * slices

    def _levels(self) -> tuple[Reals, Reals]:
        """Energies and weights that stand for the spectrum, from Lanczos's method in each lane.

        Its degree is above that of the series, which so cannot feel a level that it misses.
        """
        unit = self._likely_width
        hamiltonian = MergedSum(self._terms.with_coeffs(self._terms.coeffs / unit))
        current = drawn_mixed(self._size, self._sector, np.random.default_rng(0))
        following, means, links = Batch.zero(self._size), [], []
        for _ in range(round(1.25 * len(_series(unit)))):
            check_time()
            means.append(current.overlaps(self._projected(hamiltonian(current, following))).real)
            summed([np.ones_like(means[-1]), -means[-1]], [following, current], following)
            links.append(link := np.sqrt(following.squared_norms()))
            summed([1 / link.clip(1e-12)], [following], following)
            current, following = following, summed([-link], [current], current)
        lanes = zip(np.transpose(means), np.transpose(links[:-1]), strict=True)
        levels, vectors = zip(*(eigh_tridiagonal(*each) for each in lanes), strict=True)
        weights = np.concatenate([each[0] ** 2 for each in vectors])
        return unit * np.concatenate(levels), weights / weights.sum()


def _series(width: float) -> Reals:
    """Chebyshev's coefficients of e^{−E/2}, for E from 0 to the width."""
    orders = np.arange(12 + 4 * math.isqrt(math.ceil(width)))
    series = (-1.0) ** orders * (2 - (orders == 0)) * ive(orders, width / 4)
    return series[: max(2, np.count_nonzero(abs(series) > _ROUNDING))]
