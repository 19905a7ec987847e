"""Time grids for steps with up to three kinds of register: a filter's, a twirl's and that of S.

Their spacings differ by powers of two, so that one Trotter step serves them all.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Generic, TypeVar

import numpy as np

from qgibbs.errors import TooLargeError
from qgibbs.filters import Series, s, s_minus
from qgibbs.filters.constructions import Construction
from qgibbs.filters.fit import (
    LOOSENING,
    MOST_NODES,
    NODE_COUNTS,
    Band,
    fit_on_grid,
    spacings,
    usual_alpha,
)
from qgibbs.filters.resolving import Twirl, Window, Windows, fit_twirl
from qgibbs.filters.weights import Filter, evaluate
from qgibbs.planner.designs.nested import NestedDesign, RejectFilter, with_evolutions
from qgibbs.planner.designs.twirls import allowed_deviation
from qgibbs.planner.task import Task
from qgibbs.sampler.resolve import Acceptance

RESOLVED_SHARES = (1.5, 0.5, 0.15, 0.04)  # more, as the errors of three registers can cancel
PER_OCTAVE = 4  # spacings that are tried; each adds a fit for every register
MOST_LABELS = 1024  # each is a Kraus operator in every trial
COARSEST_RESOLUTION = 7.5  # small energy changes are then accepted once in 1,000 steps

Register = TypeVar("Register", Series, Window, Twirl)


@dataclass(frozen=True)
class _Fits(Generic[Register]):
    """The grids of one register.

    Attributes:
        on_grid: The error and the register for a spacing and a number of nodes.
        spacings: The range that is worth trying for a number of nodes.
    """

    on_grid: Callable[[float, int], tuple[float, Register]]
    spacings: Callable[[int], tuple[float, float]]

    def fewest(self, offset: int, allowed: float) -> list[Register]:
        """Those that are good enough with the fewest nodes, among spacings an octave apart."""
        for nodes in NODE_COUNTS:
            low, high = (PER_OCTAVE * math.log2(each) for each in self.spacings(nodes))
            rungs = range(math.floor(low), math.ceil(high) + 1)
            tried = (self.on_grid(_spacing(x), nodes) for x in rungs if x % PER_OCTAVE == offset)
            if found := [register for error, register in tried if error <= allowed]:
                return found
        return []


def require_resolvable(construction: Construction, band: Band) -> None:
    """Before any exact chain is followed, as it takes as many Kraus operators as the labels."""
    if (resolution := construction.resolution or 0) > COARSEST_RESOLUTION:
        raise TooLargeError(
            f"at this sigma, construction={construction.name} accepts small energy changes about "
            f"once in {math.exp(resolution**2 / 8):.0e} steps; lower sigma, or use interpolated"
        )
    lengths = construction.resolution and 1 / construction.resolution, construction.twirl
    counts = [max(1.0, min(band.width, 3 * band.spread) * length) for length in lengths if length]
    if max(counts, default=0) > MOST_NODES or math.prod(counts) > MOST_LABELS:
        sigma = construction.sigma or 1.0
        raise TooLargeError(
            f"no time register of allowed size resolves energy changes up to {band.width:.3g}/beta "
            f"to within sigma={sigma:g}; raise sigma"
            + (", which is 1 by default" if sigma < 1 else ", or lower beta")
        )


def resolved_designs(
    task: Task, reject_filter: RejectFilter, fineness: float = 1
) -> list[NestedDesign]:
    probe, mixing, options = task.trial_probe, task.mixing, task.options
    band, construction, tolerance = probe.band, mixing.construction, fineness * mixing.tolerance
    deviation = allowed_deviation(options.epsilon)
    deviation *= fineness / (math.sqrt(2) if construction.twirl else 1)
    f, sigma = construction.filter, construction.resolution
    target = s if reject_filter is RejectFilter.S else s_minus
    twirls, rejects = _twirls(construction.twirl or 0.0, band), _series(target, band)
    filters = (
        _windows(Windows(f, sigma, band), sigma, deviation)
        if sigma
        else _accepts(rejects if f is target else _series(f, band), band, deviation)
    )

    def combinations(allowed: float) -> Iterator[tuple[Acceptance, Series]]:
        for offset in range(PER_OCTAVE):
            accepts: Sequence[Series | Window] = filters.fewest(offset, allowed)
            for accept, twirl, reject in itertools.product(
                accepts,
                twirls.fewest(offset, deviation),
                rejects.fewest(offset, math.inf if reject_filter is RejectFilter.NONE else allowed),
            ):
                if twirl.nodes * (accept.nodes if sigma else 1) <= MOST_LABELS:
                    off = math.hypot(twirl.deviation, _deviation(accept, band))
                    yield Acceptance(accept, twirl if twirl.nodes > 1 else None, off), reject

    def trotter_steps(pair: tuple[Acceptance, Series]) -> tuple[float, int]:
        """L is used three times for each use of S. Ties go to the fewest qubits."""
        accept, reject = pair
        registers = [*3 * accept.registers, reject]
        unit = min(2 / min(band.spread, band.width or 1e-9), *(each.spacing for each in registers))
        steps = sum((each.nodes - 1) * each.spacing for each in registers) / unit
        return steps, sum(each.nodes for each in registers)

    errors = [share * tolerance for share in RESOLVED_SHARES]
    cheapest = (min(combinations(each), key=trotter_steps, default=None) for each in errors)
    if not (fitted := list(dict.fromkeys(filter(None, cheapest)))):
        raise _too_fine(construction, band)
    return with_evolutions(probe, fitted, tolerance)


def _windows(windows: Windows, sigma: float, deviation: float) -> _Fits[Window]:
    @cache
    def on_grid(spacing: float, nodes: int) -> tuple[float, Window]:
        window = windows.on_grid(spacing, nodes)
        return window.imbalance if nodes > 1 and window.deviation <= deviation else math.inf, window

    return _Fits(on_grid, lambda nodes: (2 / sigma / nodes, 20 / sigma / nodes))


def _twirls(length: float, band: Band) -> _Fits[Twirl]:
    @cache
    def on_grid(spacing: float, nodes: int) -> tuple[float, Twirl]:
        twirl = fit_twirl(length, band, spacing, nodes)
        return twirl.deviation, twirl

    return _Fits(on_grid, lambda n: (1.5 * length / n, 16 * length / n) if n > 1 else (1.0, 2.0))


def _series(f: Filter, band: Band) -> _Fits[Series]:
    alpha = usual_alpha(s_minus, band) if f in (s, s_minus) else LOOSENING * usual_alpha(f, band)

    @cache
    def on_grid(spacing: float, nodes: int) -> tuple[float, Series]:
        series = fit_on_grid(f, band, spacing, nodes, alpha)
        return band.misfit(series), series

    return _Fits(on_grid, lambda _: (min(spacings(band)), max(spacings(band))))


def _accepts(fits: _Fits[Series], band: Band, deviation: float) -> _Fits[Series]:
    """S and S⁻ must be right. An accept filter need only be balanced, and near the one named."""

    @cache
    def on_grid(spacing: float, nodes: int) -> tuple[float, Series]:
        _, series = fits.on_grid(spacing, nodes)
        is_near = _deviation(series, band) <= deviation
        return band.imbalance(series) / series.alpha if is_near else math.inf, series

    return _Fits(on_grid, fits.spacings)


def _deviation(accept: Series | Window, band: Band) -> float:
    """Of its kernel, in which a series occurs twice."""
    if isinstance(accept, Window):
        return accept.deviation
    nu, roots = band.sample(accept.nodes)
    size = np.linalg.norm(roots * evaluate(accept.target, nu))
    return math.sqrt(2) * band.misfit(accept) / float(size)


def _spacing(rung: int) -> float:
    """Those an octave apart are exact doubles."""
    octaves, rest = divmod(rung, PER_OCTAVE)
    return math.ldexp(2 ** (rest / PER_OCTAVE), octaves)


def _too_fine(construction: Construction, band: Band) -> TooLargeError:
    return TooLargeError(
        f"no time register of allowed size reaches this epsilon over energy changes up to "
        f"{band.width:.3g}/beta; lower beta, or raise epsilon"
        + (f" or sigma, which is {construction.sigma:g}" if construction.sigma else "")
    )
