"""The time grids and evolutions that are about right for a tolerance."""

import bisect
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from qgibbs.arrays import dagger, trace_distance
from qgibbs.errors import TooLargeError
from qgibbs.filters import Series, s_minus, truncated_integral
from qgibbs.filters.fit import MOST_NODES, Band, fit_on_grid, spacings, usual_alpha
from qgibbs.filters.weights import Filter
from qgibbs.oracles.base import Evolution, Simulator
from qgibbs.oracles.source import Source, Tuning
from qgibbs.planner.options import Options
from qgibbs.planner.probe import Probe
from qgibbs.polynomials.laurent import SMALLEST_ERROR
from qgibbs.reference import Reference
from qgibbs.sampler.recipe import Recipe
from qgibbs.sampler.step import Step
from qgibbs.sampler.tiling import Tile

# As multiples of the tolerance. The search measures each design, so these only limit its choice.
_ROUGHEST_FILTER, _FINEST_FILTER = 2.0, 0.05
_TROTTER_SHARES = (0.7, 0.3, 0.1)
_QUBITIZATION_SHARES = (0.3, 0.03)
_LOOSENING = 1.25
_MOST_SIZES = 3
_MOST_STEPS = 2**12


@dataclass(frozen=True, eq=False)
class Design:
    """Both series on one grid, and the settings of the simulator."""

    accept_series: Series
    reject_series: Series
    tuning: Tuning
    source: Source

    def formula(self, tile: Tile | None = None) -> Simulator:
        part = None if tile is None or tile.is_whole else tile.hamiltonian
        return self.source.simulator(self.tuning, part)

    def evolution(self, tile: Tile | None = None) -> Evolution:
        series = self.reject_series
        return self.formula(tile).under_register(series.spacing, series.nodes)

    def effective_reference(self, tile: Tile | None = None) -> Reference:
        """The exact maps for the Hamiltonian that the oracle really evolves."""
        energies, vectors = self.evolution(tile).spectrum
        return Reference(vectors * energies @ dagger(vectors), beta=1)

    def step(self, recipe: Recipe, tile: Tile) -> Step:
        return recipe.step(tile.jump, self.formula(tile))


def designs(probe: Probe, f: Filter, options: Options, tolerance: float) -> list[Design]:
    band = probe.band

    def filter_error(accept: Series, reject: Series) -> float:
        peak = float(abs(accept(band.sample(1)[0])).max())
        return max(
            0.0 if options.reject == "qsvt" else band.misfit(reject), band.imbalance(accept) / peak
        )

    candidates = (
        _integrals(band, f) if options.series == "integral" else _fits(band, f, filter_error)
    )
    with_evolutions = _with_qubitization if probe.source.is_qubitized else _with_steps
    found: list[Design] = []
    fitted = 0
    for accept, reject in candidates:
        error = filter_error(accept, reject)
        if error <= _ROUGHEST_FILTER * tolerance:
            found += with_evolutions(probe, accept, reject, tolerance)
            fitted += 1
        if fitted and (error <= _FINEST_FILTER * tolerance or fitted == _MOST_SIZES):
            break
    if not fitted:
        raise TooLargeError(
            f"no filter of allowed size reaches this epsilon over energy changes up to "
            f"{band.width:.3g}/beta; lower beta, raise epsilon, or use the fitted Glauber filter"
        )
    if not found:
        raise TooLargeError(
            f"the evolution is not accurate enough for this epsilon in {_MOST_STEPS:,} steps; "
            "raise epsilon, or check your oracle and give it a higher order"
        )
    return found


def _fits(
    band: Band, f: Filter, error_of: Callable[[Series, Series], float]
) -> Iterator[tuple[Series, Series]]:
    def best(rejects: list[Series], alpha: float) -> tuple[float, tuple[Series, Series]]:
        pairs = [
            (each if f is s_minus else fit_on_grid(f, band, each.spacing, each.nodes, alpha), each)
            for each in rejects
        ]
        return min(((error_of(*each), each) for each in pairs), key=lambda x: x[0])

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


def _with_qubitization(
    probe: Probe, accept: Series, reject: Series, tolerance: float
) -> list[Design]:
    tunings = [Tuning(error=max(SMALLEST_ERROR, each * tolerance)) for each in _QUBITIZATION_SHARES]
    return [Design(accept, reject, each, probe.source) for each in tunings]


def _with_steps(probe: Probe, accept: Series, reject: Series, tolerance: float) -> list[Design]:
    """For each share of the tolerance, the cheapest step that stays within it."""
    is_trotter = probe.source.kind == "trotter"
    tried: dict[tuple[int, int], tuple[Design, float]] = {}

    def attempt(order: int, steps: int) -> tuple[Design, float]:
        if (order, steps) not in tried:
            tuning = Tuning(reject.spacing / 2 / steps, order if is_trotter else None)
            design = Design(accept, reject, tuning, probe.source)
            error = trace_distance(design.effective_reference().state, probe.reference.state)
            tried[order, steps] = design, error
        return tried[order, steps]

    # The terms on a neighbourhood may commute where others do not, so never go coarser than this.
    least = math.ceil(reject.spacing / 2 / probe.source.max_step) or 1
    if probe.source.is_product_formula and not probe.is_whole:
        least = max(least, math.ceil(reject.spacing / 2 * probe.band.width / 7))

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
        if is_trotter and not 0 < steps <= 5:  # a fourth-order step costs five of Strang's
            fourth = fewest_steps(4, share * tolerance)
            if fourth and (not steps or 5 * fourth < steps):
                order, steps = 4, fourth
        if steps:
            chosen.append(attempt(order, steps)[0])
    return list(dict.fromkeys(chosen))
