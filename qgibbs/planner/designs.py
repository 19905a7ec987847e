"""The time grids and evolutions that are about right for a tolerance."""

import bisect
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from qgibbs.arrays import trace_distance
from qgibbs.errors import TooLargeError
from qgibbs.filters import Series, s_minus, truncated_integral
from qgibbs.filters.fit import LOOSENING, NODE_COUNTS, Band, fit_on_grid, spacings, usual_alpha
from qgibbs.filters.weights import Filter
from qgibbs.oracles.base import Evolution, Simulator
from qgibbs.oracles.source import Source, Tuning
from qgibbs.planner.options import Options
from qgibbs.planner.probe import Probe
from qgibbs.planner.schemes import Scheme, schemes
from qgibbs.polynomials.laurent import SMALLEST_ERROR
from qgibbs.reference import Reference
from qgibbs.sampler.recipe import Recipe
from qgibbs.sampler.resolve import Acceptance
from qgibbs.sampler.step import Step
from qgibbs.sampler.tiling import Tile

# As multiples of the tolerance. The search measures each design, so these only limit its choice.
_ROUGHEST_FILTER, _FINEST_FILTER = 2.0, 0.05
_TROTTER_SHARES = (0.7, 0.3, 0.1)
_QUBITIZATION_SHARES = (0.3, 0.03)
_MOST_SIZES = 3
_MOST_STEPS = 2**12


@dataclass(frozen=True, eq=False)
class Design(ABC):
    """The series and the settings of the simulator: what a step needs beside its rate."""

    tuning: Tuning
    source: Source

    def formula(self, tile: Tile | None = None) -> Simulator:
        part = None if tile is None or tile.is_whole else tile.hamiltonian
        return self.source.simulator(self.tuning, part)

    def effective_reference(self, tile: Tile | None = None) -> Reference:
        """The exact maps for the Hamiltonian that the oracle really evolves."""
        return Reference(self.evolution(tile)._effective_hamiltonian(), beta=1)

    @abstractmethod
    def evolution(self, tile: Tile | None = None) -> Evolution: ...

    @abstractmethod
    def step(self, recipe: Any, tile: Tile) -> Step: ...


@dataclass(frozen=True, eq=False)
class NestedDesign(Design):
    """Each S is a sum over times of its own. The grids' spacings are multiples of the finest."""

    acceptance: Acceptance
    reject_series: Series

    def evolution(self, tile: Tile | None = None) -> Evolution:
        series = self.reject_series
        return self.formula(tile).under_register(series.spacing, series.nodes)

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
    fitted = []
    for accept, reject in candidates:
        error = filter_error(accept, reject)
        if error <= _ROUGHEST_FILTER * tolerance:
            fitted.append((Acceptance(accept), reject))
        if fitted and (error <= _FINEST_FILTER * tolerance or len(fitted) == _MOST_SIZES):
            break
    if not fitted:
        raise TooLargeError(
            f"no filter of allowed size reaches this epsilon over energy changes up to "
            f"{band.width:.3g}/beta; lower beta, raise epsilon, or use the fitted Glauber filter"
        )
    return with_evolutions(probe, fitted, tolerance)


def with_evolutions(
    probe: Probe, fitted: Sequence[tuple[Acceptance, Series]], tolerance: float
) -> list[Design]:
    add = _with_qubitization if probe.source.is_qubitized else _with_steps
    found = [
        design for accept, reject in fitted for design in add(probe, accept, reject, tolerance)
    ]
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
    for nodes in NODE_COUNTS:
        # With fewer nodes than this the times are too short to see S⁻ fall, or too far apart.
        if 16 * nodes < band.width:
            continue
        rejects = [fit_on_grid(s_minus, band, each, nodes, reject_alpha) for each in spacings(band)]
        error, pair = best(rejects, accept_alpha)
        if f is not s_minus:
            # A larger alpha lowers the rate that can be amplified, so it has to earn its place.
            looser_error, looser = best(rejects, LOOSENING * accept_alpha)
            if looser_error < error / 2:
                accept_alpha, pair = LOOSENING * accept_alpha, looser
        yield pair


def _integrals(band: Band, f: Filter) -> Iterator[tuple[Series, Series]]:
    for halvings in itertools.count():
        try:
            series = truncated_integral(f, norm=band.width / 2 or 1e-9, epsilon=0.5**halvings / 3)
        except TooLargeError:
            return
        yield series, series


def _with_qubitization(
    probe: Probe, accept: Acceptance, reject: Series, tolerance: float
) -> list[Design]:
    tunings = [Tuning(error=max(SMALLEST_ERROR, each * tolerance)) for each in _QUBITIZATION_SHARES]
    return [NestedDesign(each, probe.source, accept, reject) for each in tunings]


def _with_steps(probe: Probe, accept: Acceptance, reject: Series, tolerance: float) -> list[Design]:
    """For each share of the tolerance, the cheapest step that stays within it."""
    stretch = min(each.spacing for each in [*accept.registers, reject]) / 2
    tried: dict[tuple[Scheme, int], tuple[Design, float]] = {}

    def attempt(scheme: Scheme, steps: int) -> tuple[Design, float]:
        if (scheme, steps) not in tried:
            design = NestedDesign(scheme.tuning(stretch / steps), probe.source, accept, reject)
            error = trace_distance(design.effective_reference().state, probe.reference.state)
            tried[scheme, steps] = design, error
        return tried[scheme, steps]

    def fewest_steps(scheme: Scheme, allowed: float) -> int:
        high = least = math.ceil(stretch / scheme.longest_step(probe)) or 1
        while attempt(scheme, high)[1] > allowed:
            if (high := 2 * high) > _MOST_STEPS:
                return 0
        steps = range(max(least, high // 2 + 1), high)
        return steps.start + bisect.bisect_left(
            steps, True, key=lambda n: attempt(scheme, n)[1] <= allowed
        )

    chosen = []
    for share in _TROTTER_SHARES:
        best, cheapest = None, math.inf
        for scheme in schemes(probe.source):
            steps = fewest_steps(scheme, share * tolerance) if scheme.cost < cheapest else 0
            if 0 < steps * scheme.cost < cheapest:
                best, cheapest = attempt(scheme, steps)[0], steps * scheme.cost
        chosen += [best] if best else []
    return list(dict.fromkeys(chosen))
