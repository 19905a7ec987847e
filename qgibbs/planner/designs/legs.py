"""The evolutions that can take a pass from one time of its grid to the next."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, cast

from qgibbs.oracles.base import Simulator
from qgibbs.oracles.source import Tuning
from qgibbs.oracles.stepping import Stepped
from qgibbs.planner import heuristics
from qgibbs.planner.designs.design import Scheme, schemes
from qgibbs.planner.objective import Objective
from qgibbs.planner.probes.probe import Probe
from qgibbs.reference import Reference
from qgibbs.sampler.tiling import Tile


class Leg(NamedTuple):
    """One way to evolve for a spacing.

    Attributes:
        gates: A forecast of its price, on the widest tile.
        bias: A forecast of the distance by which it moves the probe's Gibbs state.
    """

    tuning: Tuning
    gates: float
    bias: float


class Legs:
    """Forecasts from a few measurements on the probe."""

    def __init__(self, probe: Probe, widest: Tile, objective: Objective) -> None:
        self._probe = probe
        self._stepping = [(each, _step_bias(probe, each)) for each in schemes(probe.source)]
        self._strang = _price_of_strang(probe, widest, objective)

    def between(self, spacing: float, roughest: float, finest: float) -> Iterator[Leg]:
        """Those with a bias below `roughest`, and of each kind only the first below `finest`."""
        for scheme, bias_of in self._stepping:
            least = math.ceil(spacing / scheme.longest_step(self._probe)) or 1
            for steps in range(least, heuristics.FUSED_STEPS + 1):
                if (bias := bias_of(spacing / steps)) <= roughest:
                    gates = steps * scheme.cost * self._strang
                    yield Leg(scheme.tuning(spacing / steps), gates, bias)
                if bias <= finest:
                    break


def widest_spacing(probe: Probe) -> float:
    half_turns, spreads, margin = heuristics.WIDEST_SPACING
    return half_turns * math.pi / (min(probe.band.width, spreads * probe.band.spread) + margin)


def stepped(formula: Simulator, time: float) -> Stepped:
    """Forwards or backwards for this time. Fused steps are not built on qubitization."""
    return cast(Stepped, formula.under_register(2 * time, 2))


def _step_bias(probe: Probe, scheme: Scheme) -> Callable[[float], float]:
    """How far a step of a given length moves the Gibbs state, as a power of that length."""

    def measured(step: float) -> float:
        evolution = stepped(probe.source.simulator(scheme.tuning(step)), step)
        state = Reference(evolution._effective_hamiltonian(), beta=1).state
        return max(1e-15, probe.distance(state, probe.reference.state))

    length = min(scheme.longest_step(probe), widest_spacing(probe) * min(scheme.cost, 2) / 4)
    bias = measured(length)
    power = scheme.order or max(0.0, math.log2(bias / measured(length / 2)))
    return lambda step: bias * (step / length) ** power


def _price_of_strang(probe: Probe, tile: Tile, objective: Objective) -> float:
    """Of one step of the cheapest scheme, within a leg."""
    scheme = schemes(probe.source)[0]
    step = min(1.0, scheme.longest_step(probe))
    evolution = stepped(probe.source.simulator(scheme.tuning(step), tile.part), 4 * step)
    _, (leg,) = evolution._pass(tile.jump.operators[0].paulis, 1)
    return objective.gates(leg.counts) / evolution.steps + heuristics.LEG_GATES
