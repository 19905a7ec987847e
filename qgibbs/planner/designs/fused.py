"""The grids and evolutions that are about right for fused steps."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.filters.blurring import Blurring
from qgibbs.filters.double import DoubleSeries
from qgibbs.filters.resolving import Twirl
from qgibbs.oracles.source import Tuning
from qgibbs.planner.designs.changes import energy_changes
from qgibbs.planner.designs.legs import Leg, Legs, widest_spacing
from qgibbs.planner.designs.twirls import allowed_deviation, fewest_times
from qgibbs.planner.family import HIGHEST_DECAY
from qgibbs.planner.task import Task
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.recipes.fused import RandomTime
from qgibbs.sampler.completion import first_order
from qgibbs.sampler.mixer import any_mixer
from qgibbs.sampler.passes import PauliExpansion

NODES = (*range(1, 14), *range(15, 28, 2), 31, 35)  # at beta 1, each gains a factor of 2.5
SPACINGS, SPACING_RATIO = 10, 1.13  # they span a factor of 3 below the widest
RIDGE_DIVISOR = 10  # the tolerance over the price of large coefficients, which raise alpha
LIKENESSES = (1.0, 0.2, 0.05)  # what the filter's shape weighs in a fit, beside detailed balance
WHOLE_LIKENESSES = (*LIKENESSES, 0.003)  # so little lets it stray at changes that no probe shows
FILTER_DEVIATION = 0.15  # further from the filter asked for, it would not deserve the name
BIAS_PER_MISFIT = 0.5  # how far a fit's error moves the fixed point, roughly
ROUGHEST_BIAS, FINEST_BIAS = 1.5, 0.1  # of the tolerance; biases can cancel, and finer is wasted
FREE_ALPHA = 1.3  # of L and K₁ at the highest decay, which leaves room for K's corrections
MOST_BIAS_SHARE = 0.8  # of the tolerance; a larger bias is forecast too roughly to be told apart
FIXED_GATES = 12  # in CX: what a forecast adds for reflections, and for turns
TWIRL_BIAS = 0.5  # of the tolerance, for an evolution that is not that of the passes
DIRECTED_MARKUP = 2  # on the gates of an evolution whose direction a qubit picks, roughly


@dataclass(frozen=True, eq=False)
class FusedDesign:
    """With forecasts, since there are too many designs to build a step of each.

    Attributes:
        gates, leg: The price of a step's gates, from the counts of its parts; and that of a leg.
        bias: The distance by which it moves the fixed point.
        slowness: The factor on its sweeps that comes from that bias and from a large alpha.
        deviation: From the kernel of a construction that resolves the energy.
    """

    tuning: Tuning
    series: DoubleSeries
    gates: float
    leg: float
    bias: float
    slowness: float
    random_times: tuple[RandomTime, ...]
    deviation: float | None

    @property
    def nodes(self) -> int:
        return self.series.nodes


class Designer:
    """For one task. `widest` is the neighbourhood whose step stands for all in cost.

    Any balanced L will do for the coherent channel. Where a user has named the dynamics, L is
    `faithful` to them: its jump is at time 0 and is not turned, and its filter is nearly exact.
    """

    def __init__(self, task: Task, widest: Neighbourhood, *, faithful: bool) -> None:
        self._task, self.probe, self._tolerance = task, task.trial_probe, task.mixing.tolerance
        self.expansion, self.changes = PauliExpansion.of(widest.jump), energy_changes(self.probe)
        processed = task.options.may_turn_jumps and not faithful
        self.legs = Legs(self.probe, widest, task.options.objective, processed)
        self._is_faithful, self._allowed = faithful, allowed_deviation(task.options.epsilon)
        construction = task.mixing.construction
        self._blurring = None if construction.is_coherent else Blurring(construction, self.changes)

    def designs(self) -> list[FusedDesign]:
        """The cheapest chain first."""
        if self._twirls is None:
            return []
        found, (random_times, of_twirls) = [], self._random_times(self._twirls)
        biases = [x * self._tolerance for x in (ROUGHEST_BIAS, FINEST_BIAS)]
        for series, deviation in self._fits():
            nodes, spacing = series.nodes, series.spacing
            held_back, of_series = self._held_back(series), BIAS_PER_MISFIT * series.misfit
            fixed = 3 * self.core_gates(nodes) + FIXED_GATES + of_twirls
            for leg in self.legs.between(spacing, *(biases if nodes > 1 else 2 * [math.inf])):
                steps = round(spacing / (leg.tuning.step or spacing))
                if self._is_faithful and steps * (nodes - 1) % 2:
                    continue
                gates = fixed + 6 * (nodes - 1) * leg.gates
                bias = math.hypot(leg.bias if nodes > 1 else 0, of_series)
                own = series, gates, leg.gates, bias, held_back * self._lingering(bias)
                found.append(FusedDesign(leg.tuning, *own, random_times, deviation))
        return sorted(found, key=lambda each: (each.gates * each.slowness, each.bias))

    def core_gates(self, nodes: int, rows: int = 1) -> float:
        """Of the series in one core. One round of amplification runs three."""
        mixer, price = any_mixer(nodes, self.expansion, rows), self._task.options.objective.gates
        return price(mixer.mix(mixer.norm).counts) + 2 * price(mixer.spread.counts)

    def cheapest_leg(self, time: float, bias: float) -> Leg:
        """Within that bias, or as near to it as any comes."""
        legs = list(self.legs.between(time, math.inf, bias))
        return min(legs, key=lambda leg: (max(leg.bias, bias), leg.gates))

    @cached_property
    def spacings(self) -> list[float]:
        ratios = SPACING_RATIO ** np.arange(SPACINGS)
        return (widest_spacing(self.probe) / ratios).tolist()

    @cached_property
    def _twirls(self) -> list[Twirl] | None:
        return [] if self._blurring is None else fewest_times(self._task, self._blurring)

    def _random_times(self, twirls: Sequence[Twirl]) -> tuple[tuple[RandomTime, ...], float]:
        """With the price of their evolutions."""
        found, gates = [], 0.0
        for index, twirl in enumerate(twirls):
            if twirl.nodes > 1:
                leg = self.cheapest_leg(twirl.spacing / 2, TWIRL_BIAS * self._tolerance)
                found.append(RandomTime(twirl, leg.tuning, two_sided=index > 0))
                gates += 2 * (twirl.nodes - 1) * DIRECTED_MARKUP * leg.gates
        return tuple(found), gates

    def _fits(self) -> Iterator[tuple[DoubleSeries, float | None]]:
        mixing, tolerance, best = self._task.mixing, self._tolerance, math.inf
        f = (self._blurring or mixing.construction).filter
        roughest, ridge = ROUGHEST_BIAS * tolerance, tolerance / RIDGE_DIVISOR
        farthest = self._allowed if self._is_faithful else FILTER_DEVIATION
        likenesses = WHOLE_LIKENESSES if self.probe.is_whole else LIKENESSES
        for nodes in NODES:
            tried = self.spacings[:1] if nodes == 1 else self.spacings
            for spacing, likeness in itertools.product(tried, likenesses):
                series = DoubleSeries(f, self.changes, spacing, nodes, likeness, ridge)
                if (
                    series.deviation <= farthest
                    and BIAS_PER_MISFIT * series.imbalance <= roughest
                    and first_order(series, mixing.rate).mixer(self.expansion).norm
                    <= 2  # one round
                ):
                    deviation = self._deviation(series)
                    if (deviation or 0) <= self._allowed:
                        best = min(best, BIAS_PER_MISFIT * series.misfit)
                        yield series, deviation
            if best <= FINEST_BIAS * tolerance:
                return

    def _held_back(self, series: DoubleSeries) -> float:
        """By what factor one round of amplification keeps the rate below the highest."""
        highest = first_order(series, HIGHEST_DECAY / self._task.mixing.strength)
        return max(1.0, (highest.mixer(self.expansion).norm - 1) / (FREE_ALPHA - 1))

    def _lingering(self, bias: float) -> float:
        """A chain with a bias has to come closer to its own fixed point."""
        share = min(MOST_BIAS_SHARE, bias / self._tolerance)
        return 1 + math.log(1 - share) / math.log(min(0.1, self._tolerance))

    def _deviation(self, series: DoubleSeries) -> float | None:
        if self._blurring is None or self._twirls is None:
            return None
        first, *others = self._twirls
        return math.hypot(self._blurring.deviation(series, first), *(x.deviation for x in others))
