"""The grids and evolutions that are about right for fused steps."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qgibbs.arrays import trace_distance
from qgibbs.encodings import Pauli
from qgibbs.filters.double import DoubleSeries
from qgibbs.oracles.stepping import Stepped
from qgibbs.planner.changes import energy_changes
from qgibbs.planner.designs import Design
from qgibbs.planner.exact import ExactMixing
from qgibbs.planner.probe import Probe
from qgibbs.planner.schemes import Scheme, schemes
from qgibbs.reference import Reference
from qgibbs.sampler.fused import FusedStep, Mixer, Passes
from qgibbs.sampler.tiling import Tile

# Each node takes a qubit, so the larger grids are only for what could not be simulated anyway.
_NODES, _MORE_NODES = range(1, 13), range(13, 26, 2)
_MOST_STEPS = 64  # from one time to the next
_MOST_DEVIATION = 0.15  # of L's filter from the one asked for
_LIKENESS = (1.0, 0.2, 0.05)
_BIAS_PER_MISFIT = 0.5
_ROUGHEST, _FINEST = 1.5, 0.1  # as multiples of the tolerance


@dataclass(frozen=True, eq=False)
class FusedDesign(Design):
    series: DoubleSeries

    def evolution(self, tile: Tile | None = None) -> Stepped:
        evolution = self.formula(tile).under_register(2 * self.series.spacing, 2)
        assert isinstance(evolution, Stepped)
        return evolution

    def step(self, recipe: Mixer, tile: Tile) -> FusedStep:
        return FusedStep.of(self.passes(tile), recipe, tile.jump.name)

    def passes(self, tile: Tile) -> Passes:
        if tile not in self._passes:
            assert isinstance(tile.jump.encoding, Pauli)
            self._passes[tile] = Passes(tile.jump.encoding, self.series, self.evolution(tile))
        return self._passes[tile]

    @cached_property
    def _passes(self) -> dict[Tile, Passes]:
        return {}


class Prospect(NamedTuple):
    """A design, with about the CX of a step and the distance by which it moves the fixed point."""

    cost: float
    bias: float
    design: FusedDesign


def prospects(probe: Probe, mixing: ExactMixing, widest: Tile) -> list[Prospect]:
    """The cheapest first."""
    tolerance, found = mixing.tolerance, []
    stepping = [(each, _step_bias(probe, each)) for each in schemes(probe.source)]
    unit = _cx_of_a_step(probe, widest)
    for series in _fits(probe, mixing):
        nodes = series.nodes
        for scheme, bias_of in stepping:
            least = math.ceil(series.spacing / scheme.longest_step(probe)) or 1
            for steps in range(least, _MOST_STEPS + 1):
                bias = bias_of(series.spacing / steps) if nodes > 1 else 0.0
                if bias <= _ROUGHEST * tolerance:
                    cost = 6 * nodes**2 + 15 * nodes + 6 * (nodes - 1) * steps * scheme.cost * unit
                    design = FusedDesign(
                        scheme.tuning(series.spacing / steps), probe.source, series
                    )
                    total = math.hypot(bias, _BIAS_PER_MISFIT * series.misfit)
                    found.append(Prospect(cost, total, design))
                if bias <= _FINEST * tolerance:
                    break
    return sorted(found, key=lambda each: each[:2])


def _fits(probe: Probe, mixing: ExactMixing) -> Iterator[DoubleSeries]:
    changes, tolerance, best = energy_changes(probe), mixing.tolerance, math.inf
    spacings = (_widest_spacing(probe) / 1.13 ** np.arange(10)).tolist()
    for nodes in _NODES if probe.is_whole else [*_NODES, *_MORE_NODES]:
        for spacing, likeness in itertools.product(
            spacings[: 1 if nodes == 1 else None], _LIKENESS
        ):
            series = DoubleSeries(
                mixing.construction.filter, changes, spacing, nodes, likeness, tolerance / 10
            )
            if (
                series.deviation <= _MOST_DEVIATION
                and _BIAS_PER_MISFIT * series.imbalance <= _ROUGHEST * tolerance
                and _is_amplifiable(series, mixing.rate)
            ):
                best = min(best, _BIAS_PER_MISFIT * series.misfit)
                yield series
        if best <= _FINEST * tolerance:
            return


def _is_amplifiable(series: DoubleSeries, rate: float) -> bool:
    """Whether one round is enough for L and K₁."""
    first = np.eye(series.nodes) / series.nodes - rate * series.lowered_decay[0]
    return Mixer(series, rate, first).rounds == 1


def _widest_spacing(probe: Probe) -> float:
    return 1.2 * math.pi / (min(probe.band.width, 1.5 * probe.band.spread) + 3)


def _step_bias(probe: Probe, scheme: Scheme) -> Callable[[float], float]:
    """How far a step of a given length moves the Gibbs state, as a power of that length."""

    def measured(step: float) -> float:
        evolution = probe.source.simulator(scheme.tuning(step)).under_register(2 * step, 2)
        state = Reference(evolution._effective_hamiltonian(), beta=1).state
        return max(1e-15, trace_distance(state, probe.reference.state))

    length = min(scheme.longest_step(probe), _widest_spacing(probe) * min(scheme.cost, 2) / 4)
    bias = measured(length)
    power = scheme.order or max(0.0, math.log2(bias / measured(length / 2)))
    return lambda step: bias * (step / length) ** power


def _cx_of_a_step(probe: Probe, tile: Tile) -> float:
    scheme = schemes(probe.source)[0]
    step = min(1.0, scheme.longest_step(probe))
    part = None if tile.is_whole else tile.hamiltonian
    evolution = probe.source.simulator(scheme.tuning(step), part).under_register(8 * step, 2)
    assert isinstance(evolution, Stepped)
    _, (leg,) = evolution._pass(tile.jump.operators[0].paulis, 1)
    return leg.counts.cx / evolution.steps + 0.5  # one-qubit gates are not quite free
