"""The short grids and rough evolutions of a fused step's second level."""

from dataclasses import dataclass

import numpy as np

from qgibbs.filters import Series, s_minus
from qgibbs.filters.double import DoubleSeries
from qgibbs.filters.fit import Band, fit_on_grid, spacings, usual_alpha
from qgibbs.oracles.source import Tuning
from qgibbs.planner import heuristics
from qgibbs.planner.designs.fused import Designer, Grid


@dataclass(frozen=True, eq=False)
class Rough(Grid):
    """The grid of V.

    Attributes:
        series, outer: For the S⁻ around V†V, and its evolution.
        miss: The share of S⁻[L†L] that this grid cannot express, or that the fine one misses.
        gates: A forecast of the price that it adds to a step.
    """

    series: Series
    outer: Tuning
    miss: float
    gates: float


def rough_design(designer: Designer, fine: DoubleSeries, nodes: int) -> Rough:
    """All its parts are about as accurate as so many times can be."""
    changes, probe, (decay, _) = designer.changes, designer.probe, fine.lowered_decay

    def miss(spacing: float) -> float:
        times = spacing * (np.arange(nodes) - (nodes - 1) / 2)
        exact = changes.waves(fine.times)
        near = changes.waves(times) @ changes.projection(fine.times, times, fine.ridge)
        wanted = exact.conj() @ decay @ exact.T
        return float(np.linalg.norm(near.conj() @ decay @ near.T - wanted) / np.linalg.norm(wanted))

    closest = min(designer.spacings, key=miss)
    spacing, missed = heuristics.ROUGH_STRETCH * closest, max(miss(closest), 2 * fine.misfit)
    bias = min(heuristics.ROUGHEST_LEG, heuristics.ROUGH_BIAS * missed)
    series = _outer_series(probe.band, heuristics.OUTER_MISFIT * missed)
    leg, outer = (designer.cheapest_leg(x, bias) for x in (spacing, series.spacing / 2))
    gates = 2 * designer.core_gates(nodes, nodes - 1) + 5 * (nodes - 1) * leg.gates
    gates += 2 * (series.nodes - 1) * heuristics.DIRECTED_MARKUP * outer.gates
    gates += heuristics.OUTER_GATES * series.nodes
    return Rough(leg.tuning, probe, nodes, spacing, series, outer.tuning, missed, 3 * gates)


def _outer_series(band: Band, allowed: float) -> Series:
    band = Band(band.width, heuristics.DEFECT_SPREAD * band.spread)
    for nodes in heuristics.OUTER_NODES:
        fits = (
            fit_on_grid(s_minus, band, x, nodes, usual_alpha(s_minus, band)) for x in spacings(band)
        )
        if band.misfit(series := min(fits, key=band.misfit)) <= allowed:
            break
    return series
