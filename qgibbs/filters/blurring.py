"""The constructions that resolve the energy, as one coherent filter at a random time.

Their kernel is, or is close to, f(ν₁)f(ν₂)* times the mean of e^{i(ν₁ − ν₂)t} over some times t.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from qgibbs.filters.constructions import (
    Construction,
    fourier_kernel,
    noisy_acceptance,
    twirl_kernel,
)
from qgibbs.filters.double import Changes, DoubleSeries
from qgibbs.filters.resolving import Twirl, even_probabilities
from qgibbs.filters.series import time_grid
from qgibbs.filters.weights import Filter, evaluate, metropolis
from qgibbs.support.arrays import Matrix, Reals


class Blurring:
    """Judged over pairs of the given energy changes. A two-sided twirl is not part of it.

    Attributes:
        filter: f.
        length: About the standard deviation of the times.
    """

    def __init__(self, construction: Construction, changes: Changes) -> None:
        f, sigma, self._nu = construction.filter, construction.resolution, changes.nu
        first, second = self._nu[:, None], self._nu
        self.filter: Filter = f if sigma is None else Observed(f, sigma)
        self._coherent = _outer(evaluate(self.filter, self._nu))
        if sigma is None:
            self.length = construction.twirl or 0.0
            self._kernel = self._coherent * twirl_kernel(self.length, first, second)
        else:
            self.length = 1 / (2 * sigma)
            self._kernel = _outer(metropolis(self._nu)) * fourier_kernel(f, sigma, first, second)
        roots = np.outer(changes.roots, changes.roots)
        self._roots = roots / np.linalg.norm(roots * self._kernel)

    def twirl(self, spacing: float, nodes: int) -> Twirl:
        """Even probabilities, and their deviation with the exact f."""
        times = time_grid(spacing, nodes)[nodes // 2 :]
        later = np.cos(times[:, None, None] * (self._nu[:, None] - self._nu))
        columns = (np.abs(self._coherent) * self._roots * later).reshape(len(later), -1).T
        wanted = (np.abs(self._kernel) * self._roots).ravel()
        found = Twirl(spacing, even_probabilities(columns, wanted, nodes), 0.0)
        return replace(found, deviation=self._miss(self._coherent, found))

    def deviation(self, series: DoubleSeries, twirl: Twirl) -> float:
        """From the kernel, as a relative root mean square, with f as it is fitted."""
        fitted = np.exp(1j * np.outer(self._nu, series.times)) @ series.coefficients
        return self._miss(_outer(fitted), twirl)

    def _miss(self, coherent: Matrix, twirl: Twirl) -> float:
        phases = np.exp(1j * np.outer(self._nu, time_grid(twirl.spacing, twirl.nodes)))
        mean = phases * twirl.probabilities @ phases.conj().T
        return float(np.linalg.norm(self._roots * (coherent * mean - self._kernel)))


@dataclass(frozen=True)
class Observed:
    """The filter that accepts each energy change as often as an observer with this noise does."""

    filter: Filter
    sigma: float
    _known: dict[bytes, Reals] = field(default_factory=dict, init=False, compare=False)

    def __call__(self, nu: Reals) -> Reals:
        if (points := np.asarray(nu, dtype=float).tobytes()) not in self._known:
            accepted = noisy_acceptance(self.filter, self.sigma, np.frombuffer(points))
            self._known[points] = np.sqrt(accepted)
        return self._known[points].reshape(np.shape(nu))


def _outer(values: Matrix | Reals) -> Matrix:
    return np.outer(values, values.conj())
