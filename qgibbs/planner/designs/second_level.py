"""The short grid of a fused step's second level, and the S⁻ around it."""

from typing import NamedTuple

import numpy as np

from qgibbs.filters import Series, s_minus
from qgibbs.filters.changes import blurred
from qgibbs.filters.fit import fit_on_grid, usual_alpha
from qgibbs.oracles.source import Tuning
from qgibbs.planner.designs.changes import MeasuredBand
from qgibbs.planner.designs.defect import Defect
from qgibbs.planner.designs.fused import DIRECTED_MARKUP, Designer, FusedDesign

OUTER_NODES = (4, 8, 16, 32)  # with fewer, K₂ adds more than it removes
ROUGHEST_OUTER = 0.02  # the bias of that S⁻'s evolution; beyond, it says little of its error
OUTER_GATES = 6  # in CX for each node, to prepare it and give it its phase


class RoughGrid(NamedTuple):
    """The grid of V, which is the middle of the fine one.

    Attributes:
        miss: The share of S⁻[L†L] that this grid cannot express, or that the fine one misses.
        gates: A forecast of the price that it adds to a step.
    """

    nodes: int
    miss: float
    gates: float


def rough_grid(designer: Designer, fine: FusedDesign, nodes: int) -> RoughGrid:
    changes, series, (decay, _) = designer.changes, fine.series, fine.series.lowered_decay
    times = series.spacing * (np.arange(nodes) - (nodes - 1) / 2)
    exact = changes.waves(series.times)
    near = changes.waves(times) @ changes.projection(series.times, times, series.ridge)
    wanted = exact.conj() @ decay @ exact.T
    miss = np.linalg.norm(near.conj() @ decay @ near.T - wanted) / np.linalg.norm(wanted)
    gates = 2 * designer.core_gates(nodes, nodes - 1) + 5 * (nodes - 1) * fine.leg
    return RoughGrid(nodes, max(float(miss), 2 * series.misfit), 3 * gates)


class OuterSeries(NamedTuple):
    """The S⁻ around V†V, its evolution, and the price that they add to a step."""

    series: Series
    tuning: Tuning
    gates: float


def outer_series(designer: Designer, defect: Defect, allowed: float) -> OuterSeries:
    """The fewest times with which S⁻ of the defect errs by no more than that."""
    plain, share = designer.probe.band, allowed / defect.size
    changes = blurred(plain, defect.spectra, is_whole=designer.probe.is_whole)
    band = MeasuredBand(plain.width, plain.spread, changes=changes)
    alpha = usual_alpha(s_minus, band)
    for nodes in OUTER_NODES:
        fits = (fit_on_grid(s_minus, band, each, nodes, alpha) for each in designer.spacings)
        if band.misfit(series := min(fits, key=band.misfit)) <= share:
            break
    leg = designer.cheapest_leg(series.spacing / 2, min(ROUGHEST_OUTER, share))
    gates = 2 * (nodes - 1) * DIRECTED_MARKUP * leg.gates
    return OuterSeries(series, leg.tuning, 3 * (gates + OUTER_GATES * nodes))
