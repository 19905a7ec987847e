"""The time grids and Trotter steps that are about right for a tolerance."""

import bisect
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from qgibbs.arrays import dagger, trace_distance
from qgibbs.errors import TooLargeError
from qgibbs.filters import Series, s_minus, truncated_integral
from qgibbs.filters.fit import MOST_NODES, Band, fit_on_grid, spacings, usual_alpha
from qgibbs.filters.weights import Filter
from qgibbs.oracles import ProductFormula
from qgibbs.oracles.evolution import Evolution
from qgibbs.planner.probe import Probe
from qgibbs.reference import Reference

# As multiples of the tolerance. The search measures each design, so these only limit its choice.
_ROUGHEST_FILTER, _FINEST_FILTER = 2.0, 0.05
_TROTTER_SHARES = (0.7, 0.3, 0.1)
_LOOSENING = 1.25
_MOST_SIZES = 3
_MOST_STEPS = 2**12


@dataclass(frozen=True, eq=False)
class Design:
    """Both series on one grid, and the product formula for the probe."""

    accept_series: Series
    reject_series: Series
    formula: ProductFormula

    @property
    def evolution(self) -> Evolution:
        return self.formula.under_register(self.reject_series.spacing, self.reject_series.nodes)

    def effective_reference(self) -> Reference:
        """The exact maps for the Hamiltonian that the Trotter step really evolves."""
        energies, vectors = self.evolution.spectrum
        return Reference(vectors * energies @ dagger(vectors), beta=1)


def designs(probe: Probe, f: Filter, series: str, tolerance: float) -> list[Design]:
    band = probe.band
    candidates = _integrals(band, f) if series == "integral" else _fits(band, f)
    found: list[Design] = []
    for accept, reject in candidates:
        error = _filter_error(band, accept, reject)
        if error <= _ROUGHEST_FILTER * tolerance:
            found += _with_trotter_steps(probe, accept, reject, tolerance)
        sizes = {design.reject_series.nodes for design in found}
        if (found and error <= _FINEST_FILTER * tolerance) or len(sizes) == _MOST_SIZES:
            break
    if not found:
        raise TooLargeError(
            f"no filter of allowed size reaches this epsilon over energy changes up to "
            f"{band.width:.3g}/beta; lower beta, raise epsilon, or use the fitted Glauber filter"
        )
    return found


def _filter_error(band: Band, accept: Series, reject: Series) -> float:
    peak = float(abs(accept(band.sample(1)[0])).max())
    return max(band.misfit(reject), band.imbalance(accept) / peak)


def _fits(band: Band, f: Filter) -> Iterator[tuple[Series, Series]]:
    def best(rejects: list[Series], alpha: float) -> tuple[float, tuple[Series, Series]]:
        pairs = [
            (each if f is s_minus else fit_on_grid(f, band, each.spacing, each.nodes, alpha), each)
            for each in rejects
        ]
        return min(((_filter_error(band, *each), each) for each in pairs), key=lambda x: x[0])

    accept_alpha, reject_alpha = usual_alpha(f, band), usual_alpha(s_minus, band)
    for nodes in (2**bits for bits in range(MOST_NODES.bit_length())):
        # With fewer nodes than this the times are too short to see S⁻ fall, or too far apart.
        if 16 * nodes < band.width:
            continue
        rejects = [fit_on_grid(s_minus, band, each, nodes, reject_alpha) for each in spacings(band)]
        error, pair = best(rejects, accept_alpha)
        if f is not s_minus:
            # A larger alpha lowers the rate that can be amplified, so it has to earn its place.
            looser_error, looser = best(rejects, _LOOSENING * accept_alpha)
            if looser_error < error / 2:
                accept_alpha, pair = _LOOSENING * accept_alpha, looser
        yield pair


def _integrals(band: Band, f: Filter) -> Iterator[tuple[Series, Series]]:
    for halvings in itertools.count():
        try:
            series = truncated_integral(f, norm=band.width / 2 or 1e-9, epsilon=0.5**halvings / 3)
        except TooLargeError:
            return
        yield series, series


def _with_trotter_steps(
    probe: Probe, accept: Series, reject: Series, tolerance: float
) -> list[Design]:
    """For each share of the tolerance, the cheapest product formula that stays within it."""
    tried: dict[tuple[int, int], tuple[Design, float]] = {}

    def attempt(order: int, steps: int) -> tuple[Design, float]:
        if (order, steps) not in tried:
            step = reject.spacing / 2 / steps
            formula = ProductFormula(probe.hamiltonian, max_step=step, order=order)
            design = Design(accept, reject, formula)
            error = trace_distance(design.effective_reference().state, probe.reference.state)
            tried[order, steps] = design, error
        return tried[order, steps]

    # The terms on a neighbourhood may commute where others do not, so never go coarser than this.
    least = 1 if probe.is_whole else math.ceil(reject.spacing / 2 * probe.band.width / 7) or 1

    def fewest_steps(order: int, allowed: float) -> int:
        high = least
        while attempt(order, high)[1] > allowed:
            if (high := 2 * high) > _MOST_STEPS:
                return 0
        steps = range(max(least, high // 2 + 1), high)
        within = bisect.bisect_left(steps, True, key=lambda n: attempt(order, n)[1] <= allowed)
        return steps.start + within

    chosen = []
    for share in _TROTTER_SHARES:
        order, steps = 2, fewest_steps(2, share * tolerance)
        if not 0 < steps <= 5:  # one step of Suzuki's fourth order costs five of Strang's
            fourth = fewest_steps(4, share * tolerance)
            if fourth and (not steps or 5 * fourth < steps):
                order, steps = 4, fourth
        if steps:
            chosen.append(attempt(order, steps)[0])
    return list(dict.fromkeys(chosen))
