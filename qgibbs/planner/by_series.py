"""The candidates for the recursive and Taylor rejects. A level is an order."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from qgibbs.planner.designs import Design
from qgibbs.planner.exact import mean_decay
from qgibbs.planner.search import HIGHEST_PLANNED, Built, Candidate, Search, step_cost
from qgibbs.planner.trial import Trial
from qgibbs.polynomials.laurent import SMALLEST_ERROR
from qgibbs.sampler.recipe import BySeries
from qgibbs.sampler.reject import chosen_constants

_ORDERS = {"recursive": (1, 2, 3, 4), "taylor": (1, 2, 3, 4, 5, 6)}
_RATE_RATIO = 0.85
_MOST_ROUNDS = 100


class SeriesSearch(Search):
    @property
    def _levels(self) -> Sequence[int]:
        order = self.options.order
        return _ORDERS[self.options.reject] if order is None else (order,)

    def _fastest(self, design: Design, level: int) -> Iterator[Candidate]:
        """At the user's rate, or at the highest that two rounds can amplify, and that one can."""
        if self.options.rate is None:
            highest, most_rounds = self._highest_rate(design), 2
            rates = [highest * _RATE_RATIO**lower for lower in range(60)]
        else:
            rates, most_rounds = [self.options.rate], _MOST_ROUNDS
        for rate in rates:
            if built := self._at(design, rate, level):
                recipe, step, rounds = built
                if rounds <= most_rounds:
                    yield Candidate(design, recipe, level, rounds, step_cost(step))
                    if (most_rounds := rounds - 1) < 1:
                        return

    def _slower(self, trial: Trial[Candidate]) -> Candidate | None:
        """At the rate that would bring the errors of the reject series down to epsilon.

        Where that takes fewer rounds, another candidate already stands for it.
        """
        candidate, epsilon = trial.candidate, self._aim
        power = self._error_power(candidate.level)
        for_distance = (epsilon / max(trial.distance - trial.drift, epsilon)) ** (1 / power)
        for_leak = (epsilon / max(2 * trial.leak, epsilon)) ** (1 / (2 * power + 1))
        rate = trial.rate * max(0.4, min(_RATE_RATIO, for_distance, for_leak))
        built = self._at(candidate.design, rate, candidate.level)
        if built is None or built.rounds != candidate.rounds:
            return None
        recipe, step, _ = built
        has_polynomials = self.options.closure or self.options.amplified  # whose degrees vary
        cost = step_cost(step) if has_polynomials else candidate.step_cost
        return replace(candidate, recipe=recipe, step_cost=cost)

    def _is_hopeless(self, trial: Trial[Candidate], faster: Trial[Candidate] | None) -> bool:
        # An amplified level breaks down above some rate, so its errors cannot be extrapolated.
        if faster is None or self.options.amplified:
            return False
        high, low = faster.distance, trial.distance - trial.drift / 2
        shrinking = (trial.rate / faster.rate) ** self._error_power(trial.candidate.level)
        at_rate_zero = low - max(0.0, high - low) * shrinking / (1 - shrinking)
        # A longer extrapolation is not to be trusted.
        return at_rate_zero > max(self._aim, 0.7 * low)

    def _highest_rate(self, design: Design) -> float:
        return HIGHEST_PLANNED / self.mixing.strength

    def _at(self, design: Design, rate: float, order: int) -> Built | None:
        options = self.options
        # What a polynomial gets wrong in one step competes with what that step moves.
        error = max(SMALLEST_ERROR, self._tolerance * rate * self.mixing.strength / 8)
        constants = chosen_constants(options.constants, options.closure)
        centre = 0.0 if options.is_literal else rate * self._mean_decay
        how = BySeries(
            options.reject, order, constants, options.closure, options.amplified, error, centre
        )
        return self._build(design, rate, how)

    @cached_property
    def _mean_decay(self) -> float:
        return mean_decay(self.probe.tiling, self.mixing.construction)

    def _error_power(self, order: int) -> int:
        """Truncating the reject operators moves the fixed point by this power of the rate."""
        return order if self.options.reject == "taylor" else 2**order - 1
