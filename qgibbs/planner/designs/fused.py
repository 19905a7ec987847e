"""The grids and evolutions that are about right for fused steps."""

import itertools
import math
from collections.abc import Callable, Iterator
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
from qgibbs.planner.designs.design import Design, Scheme, schemes
from qgibbs.planner.objective import Objective
from qgibbs.planner.probes.exact import ExactMixing
from qgibbs.planner.probes.probe import Probe
from qgibbs.planner.task import Task
from qgibbs.reference import Reference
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
        return _stepped(formula, self.series.spacing)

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
    stepping = [(each, _step_bias(probe, each)) for each in schemes(probe.source)]
    strang = _price_of_strang(probe, widest, objective)
    for series in _fits(probe, mixing):
        uses = one_round_parts(series.nodes)
        fixed = sum(times * objective.gates(counts) for counts, times in uses.mixer)
        fixed += heuristics.FIXED_GATES
        for scheme, bias_of in stepping:
            least = math.ceil(series.spacing / scheme.longest_step(probe)) or 1
            for steps in range(least, heuristics.FUSED_STEPS + 1):
                bias = bias_of(series.spacing / steps) if series.nodes > 1 else 0.0
                if bias <= heuristics.ROUGHEST_BIAS * tolerance:
                    gates = fixed + uses.legs * steps * scheme.cost * strang
                    total = math.hypot(bias, heuristics.BIAS_PER_MISFIT * series.misfit)
                    tuning = scheme.tuning(series.spacing / steps)
                    found.append(FusedDesign(tuning, probe, series, gates, total))
                if bias <= heuristics.FINEST_BIAS * tolerance:
                    break
    return sorted(found, key=lambda each: (each.gates, each.bias))


def _fits(probe: Probe, mixing: ExactMixing) -> Iterator[DoubleSeries]:
    changes, tolerance, best = energy_changes(probe), mixing.tolerance, math.inf
    ratios = heuristics.SPACING_RATIO ** np.arange(heuristics.FUSED_SPACINGS)
    f, spacings = mixing.construction.filter, (_widest_spacing(probe) / ratios).tolist()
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


def _widest_spacing(probe: Probe) -> float:
    half_turns, spreads, margin = heuristics.WIDEST_SPACING
    return half_turns * math.pi / (min(probe.band.width, spreads * probe.band.spread) + margin)


def _step_bias(probe: Probe, scheme: Scheme) -> Callable[[float], float]:
    """How far a step of a given length moves the Gibbs state, as a power of that length."""

    def measured(step: float) -> float:
        evolution = _stepped(probe.source.simulator(scheme.tuning(step)), step)
        state = Reference(evolution._effective_hamiltonian(), beta=1).state
        return max(1e-15, probe.distance(state, probe.reference.state))

    length = min(scheme.longest_step(probe), _widest_spacing(probe) * min(scheme.cost, 2) / 4)
    bias = measured(length)
    power = scheme.order or max(0.0, math.log2(bias / measured(length / 2)))
    return lambda step: bias * (step / length) ** power


def _price_of_strang(probe: Probe, tile: Tile, objective: Objective) -> float:
    """Of one step of the cheapest scheme, within a leg."""
    scheme = schemes(probe.source)[0]
    step = min(1.0, scheme.longest_step(probe))
    evolution = _stepped(probe.source.simulator(scheme.tuning(step), tile.part), 4 * step)
    _, (leg,) = evolution._pass(tile.jump.operators[0].paulis, 1)
    return objective.gates(leg.counts) / evolution.steps + heuristics.LEG_GATES


def _stepped(formula: Simulator, time: float) -> Stepped:
    """Forwards or backwards for this time. Fused steps are not built on qubitization."""
    return cast(Stepped, formula.under_register(2 * time, 2))
