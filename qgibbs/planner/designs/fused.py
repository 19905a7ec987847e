"""The grids and evolutions that are about right for fused steps."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from qgibbs.encodings import Pauli
from qgibbs.filters.double import DoubleSeries
from qgibbs.oracles.base import Simulator
from qgibbs.oracles.source import Source
from qgibbs.oracles.stepping import Stepped
from qgibbs.planner import heuristics
from qgibbs.planner.designs.changes import energy_changes
from qgibbs.planner.designs.design import Design
from qgibbs.planner.designs.legs import Legs, stepped, widest_spacing
from qgibbs.planner.probes.exact import ExactMixing
from qgibbs.planner.probes.probe import Probe
from qgibbs.planner.task import Task
from qgibbs.sampler.fused import Mixer, Passes, one_round_parts
from qgibbs.sampler.tiling import Tile


@dataclass(frozen=True, eq=False)
class FusedDesign(Design):
    """With forecasts, since there are too many designs to build a step of each.

    Attributes:
        gates: The price of a step's gates, from the counts of its parts.
        bias: The distance by which it moves the fixed point.
    """

    series: DoubleSeries
    gates: float
    bias: float
    _passes: dict[Tile, Passes] = field(default_factory=dict)

    def evolution(self, formula: Simulator) -> Stepped:
        return stepped(formula, self.series.spacing)

    def passes(self, tile: Tile, source: Source) -> Passes:
        if tile not in self._passes:
            jump = cast(Pauli, tile.jump.encoding)  # the family serves no other jumps
            evolution = self.evolution(self.formula(tile, source))
            self._passes[tile] = Passes(jump, self.series, evolution)
        return self._passes[tile]


def fused_designs(task: Task, widest: Tile) -> list[FusedDesign]:
    """The cheapest first."""
    probe, mixing, objective = task.trial_probe, task.mixing, task.options.objective
    tolerance, found = mixing.tolerance, []
    legs = Legs(probe, widest, objective)
    for series in _fits(probe, mixing):
        uses = one_round_parts(series.nodes)
        fixed = sum(times * objective.gates(counts) for counts, times in uses.mixer)
        fixed += heuristics.FIXED_GATES
        biases = heuristics.ROUGHEST_BIAS * tolerance, heuristics.FINEST_BIAS * tolerance
        for leg in legs.between(series.spacing, *(biases if uses.legs else (math.inf, math.inf))):
            gates = fixed + uses.legs * leg.gates
            bias = math.hypot(
                bool(uses.legs) * leg.bias, heuristics.BIAS_PER_MISFIT * series.misfit
            )
            found.append(FusedDesign(leg.tuning, probe, series, gates, bias))
    return sorted(found, key=lambda each: (each.gates, each.bias))


def _fits(probe: Probe, mixing: ExactMixing) -> Iterator[DoubleSeries]:
    changes, tolerance, best = energy_changes(probe), mixing.tolerance, math.inf
    ratios = heuristics.SPACING_RATIO ** np.arange(heuristics.FUSED_SPACINGS)
    f, spacings = mixing.construction.filter, (widest_spacing(probe) / ratios).tolist()
    roughest, ridge = heuristics.ROUGHEST_BIAS * tolerance, tolerance / heuristics.RIDGE_DIVISOR
    for nodes in heuristics.FUSED_NODES if probe.is_whole else heuristics.MORE_FUSED_NODES:
        tried = spacings[:1] if nodes == 1 else spacings
        for spacing, likeness in itertools.product(tried, heuristics.LIKENESSES):
            series = DoubleSeries(f, changes, spacing, nodes, likeness, ridge)
            if (
                series.deviation <= heuristics.FILTER_DEVIATION
                and heuristics.BIAS_PER_MISFIT * series.imbalance <= roughest
                and _is_amplifiable(series, mixing.rate)
            ):
                best = min(best, heuristics.BIAS_PER_MISFIT * series.misfit)
                yield series
        if best <= heuristics.FINEST_BIAS * tolerance:
            return


def _is_amplifiable(series: DoubleSeries, rate: float) -> bool:
    """Whether one round is enough for L and K₁."""
    first = np.eye(series.nodes) / series.nodes - rate * series.lowered_decay[0]
    return Mixer(series, rate, first).rounds == 1
