"""Fitting a short time series to a filter."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qgibbs.errors import InputError, require_finite, require_positive
from qgibbs.filters.series import Series, time_grid
from qgibbs.filters.weights import Filter, evaluate, imbalance
from qgibbs.support.arrays import Matrix, Reals, triangular_factor
from qgibbs.support.deadline import check_time
from qgibbs.support.scalars import native_arguments

MOST_NODES = 256
NODE_COUNTS = tuple(2**bits for bits in range(MOST_NODES.bit_length()))
LOOSENING = 1.25  # of `usual_alpha`, for a filter that may have a kink
_PENALTIES = np.logspace(-26, 4, 300)[:, None]
_CONVERGED = 1e-5  # a misfit, as a share of the usual alpha


@dataclass(frozen=True)
class Band:
    """The energy changes |ν| ≤ width, weighted by a sech with standard deviation `spread`.

    A local jump's spectrum has such exponential tails, whatever the size of the system.
    """

    width: float
    spread: float = math.inf

    def sample(self, nodes: int) -> tuple[Reals, Reals]:
        """Enough points to resolve a series, and the square roots of their weights."""
        nu = np.linspace(-self.width, self.width, 8 * nodes + 65)
        weights = 1 / np.cosh(np.pi / 2 * nu / self.spread)
        return nu, np.sqrt(weights / weights.sum())

    def misfit(self, series: Series) -> float:
        """The root-mean-square difference between a series and its target."""
        nu, roots = self.sample(min(series.nodes, MOST_NODES))
        return float(np.linalg.norm(roots * (series(nu) - evaluate(series.target, nu))))

    def imbalance(self, series: Series) -> float:
        """The part of the misfit that breaks detailed balance. The rest changes only the speed."""
        nu, roots = self.sample(min(series.nodes, MOST_NODES))
        return float(np.linalg.norm(roots * imbalance(series, nu)))


@native_arguments
def fit_series(f: Filter, *, bandwidth: float, nodes: int, alpha: float | None = None) -> Series:
    """Fit a `Series` to a filter by least squares, with a limit on Σ|cⱼ|.

    Args:
        f: The filter, as a function of the energy change ν.
        bandwidth: The fit covers |ν| ≤ bandwidth. The width of the spectrum of βH is always enough.
        nodes: The number of times, a power of two up to 256. Their spacing is chosen by the fit.
        alpha: The limit on Σ|cⱼ|. By default it is large enough that more nodes keep lowering the
            error. It then grows with the logarithm of the bandwidth, as the norm of S does.

    >>> from qgibbs.filters import fit_series, glauber
    >>> for nodes in (2, 4, 8):
    ...     series = fit_series(glauber, bandwidth=7, nodes=nodes)
    ...     print(nodes, f"{series.error(7):.0e}")
    2 2e-01
    4 4e-02
    8 2e-03
    """
    require_finite("bandwidth", bandwidth)
    if bandwidth < 0 or len(time_grid(1.0, nodes)) > MOST_NODES:
        raise InputError(f"a fit needs a bandwidth of 0 or more and at most {MOST_NODES} nodes")
    if alpha is not None:
        require_positive("alpha", alpha)
    band = Band(bandwidth)
    alpha = alpha or _sufficient_alpha(f, band)
    fits = (fit_on_grid(f, band, each, nodes, alpha) for each in spacings(band))
    return min(fits, key=band.misfit)


def spacings(band: Band) -> Sequence[float]:
    """Spacings worth trying. A series changes sign over 2π/spacing, and needs room to do so."""
    covered = [band.width] if math.isinf(band.spread) else band.width * np.array([0.4, 0.6, 0.8, 1])
    return [math.pi / (width + room) for width in covered for room in (2, 4, 7, 12, 20, 40)]


def usual_alpha(f: Filter, band: Band) -> float:
    """Enough for a smooth step. A kink, such as Metropolis', needs more."""
    peak = float(np.abs(evaluate(f, band.sample(MOST_NODES)[0])).max())
    return peak * (1.25 + math.log(max(1.0, band.width / 10)) / 3)


def _sufficient_alpha(f: Filter, band: Band) -> float:
    """The usual one, unless that holds back a fit with ample nodes.

    The peak says too little of a filter that changes sign: s needs nearly the alpha of ½ − s.
    """
    usual, spacing = usual_alpha(f, band), math.pi / (band.width + 12)
    nodes = next((each for each in NODE_COUNTS if each >= 2 * band.width + 24), MOST_NODES)

    def misfit(alpha: float) -> float:
        return band.misfit(fit_on_grid(f, band, spacing, nodes, alpha))

    if not (usual and band.width) or (held_back := misfit(usual)) <= _CONVERGED * usual:
        return usual
    # On a narrow band the slope matters. Much more alpha would only buy terms that cancel.
    values = evaluate(f, band.sample(nodes)[0])
    most = 3 * max(usual, float(np.abs(values - values[0]).max()) / band.width)
    if held_back <= (aim := max(_CONVERGED * usual, 3 * misfit(most))):
        return usual
    alphas = np.geomspace(usual, most, 2 + int(math.log(most / usual, LOOSENING))).tolist()
    least = alphas[bisect_left(alphas[:-1], True, key=lambda alpha: misfit(alpha) <= aim)]
    return LOOSENING * least  # with room for fits that are more accurate still


def fit_on_grid(f: Filter, band: Band, spacing: float, nodes: int, alpha: float) -> Series:
    """Least squares with Σ|cⱼ| ≤ alpha, by a reweighted ridge penalty.

    It comes within a factor two of the minimax linear programme, in milliseconds.
    """
    check_time()
    nu, roots = band.sample(nodes)
    values = evaluate(f, nu)
    waves = np.exp(1j * np.outer(nu, time_grid(spacing, nodes)))
    system: Matrix = np.column_stack([waves, values])
    reduced = triangular_factor(system * roots[:, None])
    matrix, wanted = reduced[:nodes, :nodes], reduced[:nodes, nodes]

    scales = np.ones(nodes)
    for _ in range(3):
        left, singular, right = np.linalg.svd(matrix * scales)
        shrunk = singular * (left.conj().T @ wanted) / (singular**2 + _PENALTIES)
        solutions: NDArray[np.complex128] = shrunk @ right.conj() * scales
        allowed = np.abs(solutions).sum(axis=1) <= alpha
        coefficients = solutions[allowed.argmax()] if allowed.any() else 0 * solutions[0]
        if allowed[0] or not coefficients.any():
            break
        scales = np.sqrt(np.abs(coefficients) / np.abs(coefficients).max())
    if not coefficients.any():  # as for an odd f on one node: keep the series encodable
        coefficients = np.full(nodes, 1e-16 / nodes, dtype=complex)
    return Series(f, spacing, coefficients)
