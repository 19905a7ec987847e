"""The evolutions that can take a pass from one time of its grid to the next."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple, cast

from qgibbs.oracles.formulas import PROCESSED
from qgibbs.oracles.source import Tuning
from qgibbs.oracles.staggered import STAGGERED
from qgibbs.oracles.stepping import stepped
from qgibbs.planner.designs.fractions import evolved_by, fit_formula
from qgibbs.planner.designs.schemes import Scheme, schemes
from qgibbs.planner.objective import Objective
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.problem.probe import Probe
from qgibbs.reference import Reference
from qgibbs.support.arrays import Matrix
from qgibbs.support.deadline import check_time

WIDEST_SPACING = (1.2, 1.5, 3)  # aπ/(b·spread + c); a wider grid would alias the usual changes
MOST_STEPS = 64  # from one time to the next; it bounds the number of designs to forecast
LEG_GATES = 0.5  # in CX: what a forecast adds for reflections, and for turns
_USUAL_LEGS = (12, 8, 0.03)  # that share a step's processor: at least a, and about b·ln(c/bias)
_CLEARLY_LESS = 0.7  # of a cheaper leg's bias; forecasts are too rough to tell closer ones apart
_MOST_GAIN = {2: 3, 4: 15}  # by order: how far a fit may be expected to lower the bias
_MOST_SMALL_GAIN = 1000  # of order 4 on a small system, which has few commutators and quick fits

_STRANG = Scheme(2)
_TUNED = (_STRANG, Scheme(2, optimised=True), *map(Scheme.of, PROCESSED + STAGGERED))
_MENU = sorted(
    ((n * each.cost, n, each) for each in _TUNED for n in range(1, MOST_STEPS + 1)),
    key=lambda each: each[:2],
)


class Leg(NamedTuple):
    """One way to evolve for a spacing.

    Attributes:
        gates: A forecast of its price on the widest neighbourhood, with its share of any processor.
        bias: A forecast of the distance by which it moves the probe's Gibbs state.
    """

    tuning: Tuning
    gates: float
    bias: float


class Legs:
    """Forecasts from a few measurements on the probe, which are made when they are needed.

    Unless `processed`, no formula has a processor, which would turn the jump of a pass.
    """

    def __init__(
        self, probe: Probe, widest: Neighbourhood, objective: Objective, processed: bool = True
    ) -> None:
        self._probe, self._processed = probe, processed
        self._strang = _price_of_strang(probe, widest, objective)
        self._law, self._fitted = cache(self._power_law), cache(self._fit)
        self._listed = cache(lambda *arguments: list(self._ever_finer(*arguments)))

    def between(self, spacing: float, roughest: float, finest: float) -> Iterator[Leg]:
        """Those with a bias below `roughest` that are worth trying, down to one below `finest`."""
        if self._probe.source.is_users or self._probe.source.plain or not self._processed:
            return self._of_each_scheme(spacing, roughest, finest)
        return iter(self._listed(spacing, roughest, finest))

    def _of_each_scheme(self, spacing: float, roughest: float, finest: float) -> Iterator[Leg]:
        for scheme in (each for each in schemes(self._probe.source) if not each.processing):
            least = math.ceil(spacing / scheme.longest_step(self._probe)) or 1
            for steps in range(least, MOST_STEPS + 1):
                if (bias := self._law(scheme)(spacing / steps)) <= roughest:
                    gates = steps * scheme.cost * self._strang
                    yield Leg(scheme.tuning(spacing / steps), gates, bias)
                if bias <= finest:
                    break

    def _ever_finer(self, spacing: float, roughest: float, finest: float) -> Iterator[Leg]:
        """By their stages, and each with clearly less bias than the one before."""
        for stages, steps, scheme in _MENU:
            if scheme.fractions.stagger and not self._probe.source.can_stagger:
                continue
            if spacing > steps * scheme.longest_step(self._probe):
                continue
            least = self._law(scheme)(spacing / steps) / self._most_gain(scheme)
            if least >= roughest:
                continue
            check_time()
            tuning, bias = self._fitted(scheme, spacing / steps)
            if not self._probe.is_whole:  # the rest of the system may be harder to fit
                bias = max(bias, least)
            if bias < roughest:
                yield Leg(tuning, (stages + _share_of_processor(scheme, bias)) * self._strang, bias)
                roughest = _CLEARLY_LESS * bias
            if bias <= finest:
                return

    def _most_gain(self, scheme: Scheme) -> float:
        if scheme is _STRANG:
            return 1
        is_small = scheme.order == 4 and self._probe.is_small and self._probe.is_whole
        return _MOST_SMALL_GAIN if is_small else _MOST_GAIN[cast(int, scheme.order)]

    def _fit(self, scheme: Scheme, step: float) -> tuple[Tuning, float]:
        if scheme is _STRANG:  # it has nothing to fit
            return scheme.tuning(step), self._law(scheme)(step)
        formula, hamiltonian = fit_formula(self._probe, scheme.fractions, step)
        return scheme.tuning(step)._replace(formula=formula), self._bias(hamiltonian)

    def _power_law(self, scheme: Scheme) -> Callable[[float], float]:
        """How far a step of a given length moves the Gibbs state, as a power of that length."""
        probe = self._probe

        def measured(step: float) -> float:
            if probe.source.is_users or probe.source.plain:
                evolution = stepped(probe.source.simulator(scheme.tuning(step)), step)
                return self._bias(evolution._effective_hamiltonian())
            return self._bias(evolved_by(probe, scheme.fractions, step))

        length = min(scheme.longest_step(probe), widest_spacing(probe) * min(scheme.cost, 2) / 4)
        bias = measured(length)
        power = scheme.order or max(0.0, math.log2(bias / measured(length / 2)))
        return lambda step: bias * (step / length) ** power

    def _bias(self, hamiltonian: Matrix) -> float:
        state = Reference(hamiltonian, beta=1).state
        return max(1e-15, self._probe.distance(state, self._probe.reference.state))


def widest_spacing(probe: Probe) -> float:
    half_turns, spreads, margin = WIDEST_SPACING
    return half_turns * math.pi / (min(probe.band.width, spreads * probe.band.spread) + margin)


def _share_of_processor(scheme: Scheme, bias: float) -> float:
    """For one leg, in steps of Strang's formula. Finer legs go with more times."""
    fewest, slope, rough = _USUAL_LEGS
    return (scheme.processing - scheme.fractions.lead) / max(fewest, slope * math.log(rough / bias))


def _price_of_strang(probe: Probe, near: Neighbourhood, objective: Objective) -> float:
    """Of one step of the cheapest scheme, within a leg."""
    scheme = schemes(probe.source)[0]
    step = min(1.0, scheme.longest_step(probe))
    evolution = stepped(probe.source.simulator(scheme.tuning(step), near.part), 4 * step)
    _, (leg,) = evolution._pass(near.jump.operators[0].paulis, 1)
    return objective.gates(leg.counts) / evolution.steps + LEG_GATES
