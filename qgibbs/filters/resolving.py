"""Registers of times that are kept as a label, and so resolve the energy: windows and twirls."""

import math
from dataclasses import dataclass

import numpy as np

from qgibbs.filters.constructions import fourier_kernel, twirl_kernel
from qgibbs.filters.fit import Band
from qgibbs.filters.series import time_grid
from qgibbs.filters.weights import Filter, evaluate, metropolis, s_plus
from qgibbs.support.arrays import Matrix, Reals

_RIDGE = 0.1


@dataclass(frozen=True, eq=False)
class Window:
    """Amplitudes over equally spaced times, and a weight for each frequency of their transform.

    Frequency k gets the filter weights[k]·Σⱼ amplitudes[j]·e^{iνtⱼ − 2πijk/nodes}/√nodes.

    Attributes:
        deviation: Of its kernel from that of Eq. (41), as a relative root mean square.
        imbalance: The part of that which breaks detailed balance.
    """

    spacing: float
    amplitudes: Matrix
    weights: Reals
    deviation: float
    imbalance: float

    @property
    def nodes(self) -> int:
        return len(self.amplitudes)


class Windows:
    """For the operator Fourier transform of one filter at one resolution, judged over a band."""

    def __init__(self, f: Filter, sigma: float, band: Band) -> None:
        self._filter, self._sigma = f, sigma
        self._nu, roots = band.sample(min(24, math.ceil(band.width / sigma / 2)))
        first, second = self._nu[:, None], self._nu
        self._kernel = metropolis(first) * metropolis(second)
        self._kernel *= fourier_kernel(f, sigma, first, second)
        self._roots = np.outer(roots, roots) / np.linalg.norm(np.outer(roots, roots) * self._kernel)

    def on_grid(self, spacing: float, nodes: int) -> Window:
        """The Gaussian of Eq. (39), cut short.

        Its phases shift the frequencies by σ²/2 and centre them on 0. Opposite frequencies then
        balance each other, so that only the cut and aliasing break the balance.
        """
        sigma, times = self._sigma, time_grid(spacing, nodes)
        frequencies = time_grid(2 * math.pi / (spacing * nodes), nodes)
        amplitudes = np.exp(-((sigma * times) ** 2) + 1j * (sigma**2 / 2 - frequencies[0]) * times)
        amplitudes /= np.linalg.norm(amplitudes)
        waves = amplitudes[:, None] * np.exp(1j * np.outer(times, self._nu))
        filters = np.fft.fft(waves, axis=0, norm="ortho")
        weights = self._weights(frequencies, np.abs(filters) ** 2)
        filters = weights[:, None] * filters
        kernel = filters.T @ filters.conj()
        flows = self._roots * np.outer(s_plus(self._nu), s_plus(self._nu)) * kernel
        deviation = float(np.linalg.norm(self._roots * (kernel - self._kernel)))
        imbalance = float(np.linalg.norm(flows - flows[::-1, ::-1].conj())) / 2
        return Window(spacing, amplitudes, weights, deviation, imbalance)

    def _weights(self, frequencies: Reals, responses: Reals) -> Reals:
        """|f| at each frequency, corrected in balanced pairs for what a sum misses of a kink."""
        squares = np.abs(evaluate(self._filter, frequencies)) ** 2
        roots = np.sqrt(self._roots.diagonal())
        roots /= np.linalg.norm(roots)
        pairs = np.eye(len(squares)) + np.eye(len(squares))[::-1]
        slopes = pairs * squares @ responses * roots
        misses = (self._kernel.diagonal() - squares @ responses) * roots
        ridge = _RIDGE * np.linalg.norm(self._kernel.diagonal() * roots) * np.eye(len(pairs))
        rows, wanted = np.vstack([slopes.T, ridge]), np.append(misses, 0 * squares)
        factors = 1 + np.linalg.lstsq(rows, wanted)[0] @ pairs
        return np.sqrt(squares * np.maximum(factors, 0))


@dataclass(frozen=True, eq=False)
class Twirl:
    """A random time, from equally spaced ones. Any such choice keeps a map balanced.

    Attributes:
        deviation: Of its kernel from the Gaussian's, as a relative root mean square.
    """

    spacing: float
    probabilities: Reals
    deviation: float

    @property
    def nodes(self) -> int:
        return len(self.probabilities)


def fit_twirl(length: float, band: Band, spacing: float, nodes: int) -> Twirl:
    """Even probabilities for a normal time with standard deviation `length`."""
    nu, roots = band.sample(nodes)
    differences = nu - nu[0]
    shares = np.sqrt(np.correlate(roots**2, roots**2, "full")[len(nu) - 1 :])
    target = shares * twirl_kernel(length, differences, np.zeros(1))
    waves = shares[:, None] * np.cos(np.outer(differences, time_grid(spacing, nodes)))
    probabilities = even_probabilities(waves[:, nodes // 2 :], target, nodes)
    deviation = np.linalg.norm(waves @ probabilities - target) / np.linalg.norm(target)
    return Twirl(spacing, probabilities, float(deviation))


def even_probabilities(later: Reals, target: Reals, nodes: int) -> Reals:
    """Of times around 0, such that the mean of the later ones' columns is near `target`."""
    from scipy.optimize import nnls  # slow to import, and the default sampler never gets here

    half = nnls(np.vstack([later, np.full(later.shape[1], 10)]), np.append(target, 10))[0]
    probabilities = np.concatenate([half[::-1], half])[:nodes]
    return np.asarray(probabilities / probabilities.sum())
