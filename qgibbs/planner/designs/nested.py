"""The time grids and evolutions that are about right for a tolerance."""

import bisect
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum

from qgibbs.encodings import BlockEncoding
from qgibbs.errors import TooLargeError
from qgibbs.filters import Series, s_minus
from qgibbs.filters.fit import LOOSENING, NODE_COUNTS, Band, fit_on_grid, spacings, usual_alpha
from qgibbs.filters.integral import kernel_integral, listed
from qgibbs.filters.weights import Filter
from qgibbs.oracles.base import Evolution
from qgibbs.oracles.source import Source, Tuning
from qgibbs.planner.designs.schemes import Scheme, schemes
from qgibbs.planner.options import SeriesKind
from qgibbs.planner.task import Task
from qgibbs.polynomials.laurent import SMALLEST_ERROR
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.problem.probe import Probe
from qgibbs.reference import Reference
from qgibbs.sampler.resolve import Acceptance

ROUGHEST_FILTER, FINEST_FILTER = 2.0, 0.05  # a filter's error moves the state by less than itself
MOST_SIZES = 3  # of grids; each doubles the last, so a fourth would hardly be the cheapest
BAND_PER_NODE = 16  # with fewer nodes the times are too short to see S⁻ fall, or too far apart
TROTTER_SHARES = (0.7, 0.3, 0.1)  # close together, as the cost is a power of the error
QUBITIZATION_SHARES = (0.3, 0.03)  # far apart, as the cost is its logarithm
_MOST_CELLS = 2**18  # of the paper's integral, whose matrices on a probe list them all
MOST_TROTTER_STEPS = 2**12  # from one time to the next; an oracle that needs more is suspect


class RejectFilter(Enum):
    """What a step's second series is for: K, the coherent term, or only its grid of times."""

    S_MINUS, S, NONE = range(3)


@dataclass(frozen=True, eq=False)
class NestedDesign:
    """The fields of a `NestedRecipe` that do not depend on the rate."""

    tuning: Tuning
    acceptance: Acceptance
    reject_series: Series

    def evolution(self, source: Source, near: Neighbourhood | None = None) -> Evolution:
        formula = source.simulator(self.tuning, near.part if near else None)
        return formula.under_register(self.reject_series.spacing, self.reject_series.nodes)

    def balanced(self, near: Neighbourhood, source: Source) -> BlockEncoding:
        """The neighbourhood's jump, balanced at rate 1."""
        return self.acceptance.of(near.jump.encoding, source.simulator(self.tuning, near.part))


def coherent_designs(task: Task, reject_filter: RejectFilter) -> list[NestedDesign]:
    """In discrete time, where L and K share one grid."""
    probe, mixing = task.trial_probe, task.mixing
    band, f, tolerance = probe.band, mixing.construction.filter, mixing.tolerance

    def filter_error(accept: Series, reject: Series) -> float:
        peak = float(abs(accept(band.sample(1)[0])).max())
        misfit = 0.0 if reject_filter is RejectFilter.NONE else band.misfit(reject)
        return max(misfit, band.imbalance(accept) / peak)

    fitted, is_fitted = [], task.options.series is SeriesKind.FITTED
    for accept, reject in _fits(band, f, filter_error) if is_fitted else _integrals(band, f):
        error = filter_error(accept, reject)
        if error <= ROUGHEST_FILTER * tolerance:
            fitted.append((Acceptance(accept), reject))
        is_fine = error <= FINEST_FILTER * tolerance
        if fitted and (is_fine or len(fitted) == MOST_SIZES):
            break
    if not fitted:
        is_tried = band.width <= BAND_PER_NODE * max(NODE_COUNTS) or not is_fitted
        suspects = ["filter", "sigma", "series"] * is_tried
        others = task.options.to_patches, "lower beta", "raise epsilon" * is_tried
        raise TooLargeError(
            "no approximation of the filter within the size limit reaches this epsilon over "
            f"energy changes up to {band.width:.3g}/beta; "
            + task.options.way_out(suspects, *others)
        )
    return with_evolutions(probe, fitted, tolerance)


def with_evolutions(
    probe: Probe, fitted: Sequence[tuple[Acceptance, Series]], tolerance: float
) -> list[NestedDesign]:
    add = _with_qubitization if probe.source.is_qubitized else _with_steps
    found = [
        design for accept, reject in fitted for design in add(probe, accept, reject, tolerance)
    ]
    if not found:
        raise TooLargeError(
            "the evolution is not accurate enough for this epsilon in "
            f"{MOST_TROTTER_STEPS:,} steps; "
            "raise epsilon, or "
            + (
                "check your oracle and give it a higher order"
                if probe.source.is_users
                else "lower beta"
            )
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
        if BAND_PER_NODE * nodes < band.width:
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
        if (epsilon := 0.5**halvings / 3) < SMALLEST_ERROR:
            return
        if (integral := kernel_integral(f, band.width / 2 or 1e-9, epsilon)).nodes > _MOST_CELLS:
            return
        yield (series := listed(integral)), series


def _with_qubitization(
    probe: Probe, accept: Acceptance, reject: Series, tolerance: float
) -> list[NestedDesign]:
    errors = [max(SMALLEST_ERROR, each * tolerance) for each in QUBITIZATION_SHARES]
    return [NestedDesign(Tuning(error=each), accept, reject) for each in errors]


def _with_steps(
    probe: Probe, accept: Acceptance, reject: Series, tolerance: float
) -> list[NestedDesign]:
    """For each share of the tolerance, the cheapest step that stays within it."""
    stretch = min(each.spacing for each in [*accept.registers, reject]) / 2
    tried: dict[tuple[Scheme, int], tuple[NestedDesign, float]] = {}

    def attempt(scheme: Scheme, steps: int) -> tuple[NestedDesign, float]:
        if (scheme, steps) not in tried:
            design = NestedDesign(scheme.tuning(stretch / steps), accept, reject)
            evolved = Reference(design.evolution(probe.source)._effective_hamiltonian(), beta=1)
            error = probe.distance(evolved.state, probe.reference.state)
            tried[scheme, steps] = design, error
        return tried[scheme, steps]

    def fewest_steps(scheme: Scheme, allowed: float) -> int:
        high = least = math.ceil(stretch / scheme.longest_step(probe)) or 1
        while attempt(scheme, high)[1] > allowed:
            if (high := 2 * high) > MOST_TROTTER_STEPS:
                return 0
        steps = range(max(least, high // 2 + 1), high)
        return steps.start + bisect.bisect_left(
            steps, True, key=lambda n: attempt(scheme, n)[1] <= allowed
        )

    def price(scheme: Scheme, steps: int) -> float:
        """For each stretch of an evolution, which has one processor for all."""
        return steps * scheme.cost + scheme.processing / max(1, reject.nodes - 1)

    chosen = []
    for share in TROTTER_SHARES:
        best, cheapest = None, math.inf
        for scheme in schemes(probe.source):
            steps = fewest_steps(scheme, share * tolerance) if price(scheme, 1) < cheapest else 0
            if steps and price(scheme, steps) < cheapest:
                best, cheapest = attempt(scheme, steps)[0], price(scheme, steps)
        chosen += [best] if best else []
    return list(dict.fromkeys(chosen))
