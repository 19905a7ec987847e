"""The search for the cheapest chain that ends within epsilon on the probe."""

import contextlib
import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from qgibbs.encodings.amplification import amplification_rounds
from qgibbs.errors import InputError
from qgibbs.planner.designs import Design
from qgibbs.planner.exact import MOST_SWEEPS, Mixing
from qgibbs.planner.options import Options
from qgibbs.planner.probe import Probe
from qgibbs.planner.trial import Candidate, Trial, follow
from qgibbs.progress import Advance
from qgibbs.sampler.recipe import Recipe
from qgibbs.sampler.step import Step

_ORDERS = {"recursive": (1, 2, 3, 4), "taylor": (1, 2, 3, 4, 5, 6)}
_HIGHEST_DECAY = 0.8  # ‖D‖. Nearer to 1 the series for K converge too slowly to pay off.
_RATE_RATIO = 0.85
_MOST_ROUNDS = 100
_MOST_TRIALS = 300


@dataclass(frozen=True, eq=False)
class Search:
    probe: Probe
    mixing: Mixing
    options: Options

    def cheapest(self, designs: list[Design], advance: Advance) -> Trial:
        """Best first: try what could be cheapest, and lower its rate while that could pay.

        At the user's own rate nothing may reach epsilon. Then one of the closest is returned.
        """
        options, epsilon = self.options, self.options.epsilon
        orders = _ORDERS[options.reject] if options.order is None else (options.order,)
        queue: list[tuple[int, int, Candidate, Trial | None]] = []
        tie_break = itertools.count()
        opened: set[tuple[Design, int]] = set()

        def push(candidate: Candidate, faster: Trial | None = None) -> None:
            if (sweeps := self._fewest_sweeps(candidate.recipe.rate, faster)) <= MOST_SWEEPS:
                floor = candidate.step_cost * sweeps
                heapq.heappush(queue, (floor, next(tie_break), candidate, faster))

        def open_order(design: Design, order: int) -> None:
            if order in orders and (design, order) not in opened:
                opened.add((design, order))
                for candidate in self._fastest(design, order):
                    push(candidate)

        for design in designs:
            open_order(design, orders[0])
        trials: list[Trial] = []
        hopeless: set[Design] = set()
        best, ceiling = None, math.inf
        while queue and len(trials) < _MOST_TRIALS and queue[0][0] < ceiling:
            *_, candidate, faster = heapq.heappop(queue)
            if candidate.design in hopeless:
                continue
            trials.append(trial := follow(candidate, self.probe, self.mixing, epsilon, ceiling))
            advance(1)
            if trial.error <= epsilon and trial.cost < ceiling:
                best, ceiling = trial, trial.cost
            if faster and _levels_off_above(epsilon, faster, trial):
                hopeless.add(candidate.design)
            open_order(candidate.design, candidate.recipe.order + 1)
            if options.rate is None and (slower := self._slower(trial)):
                push(slower, trial)

        if best is not None:
            return best
        if options.rate is None or not trials:
            raise InputError(
                f"epsilon={epsilon:g} is out of reach within {MOST_SWEEPS} sweeps; raise epsilon, "
                "lower beta, or leave the rate, the order and the filter to the planner"
            )
        closest = min(trial.error for trial in trials)
        return min((t for t in trials if t.error <= 1.2 * closest), key=lambda t: t.cost)

    def _fastest(self, design: Design, order: int) -> Iterator[Candidate]:
        """At the user's rate, or at the highest that two rounds can amplify, and that one can."""
        if self.options.rate is None:
            highest, most_rounds = _HIGHEST_DECAY / self.mixing.strength, 2
            rates = [highest * _RATE_RATIO**lower for lower in range(60)]
        else:
            rates, most_rounds = [self.options.rate], _MOST_ROUNDS
        for rate in rates:
            recipe = self._recipe(design, order, rate)
            with contextlib.suppress(InputError):  # the series diverges at this rate
                step = self._step(design, recipe)
                if (rounds := amplification_rounds(step.dilation.alpha)) <= most_rounds:
                    yield Candidate(design, recipe, rounds, _cost(step))
                    if (most_rounds := rounds - 1) < 1:
                        return

    def _slower(self, trial: Trial) -> Candidate | None:
        """At the rate that would bring the errors of the reject series down to epsilon.

        Where that takes fewer rounds, another candidate already stands for it.
        """
        candidate, epsilon = trial.candidate, self.options.epsilon
        power = _error_power(candidate.recipe)
        for_distance = (epsilon / max(trial.distance - trial.drift, epsilon)) ** (1 / power)
        for_leak = (epsilon / max(2 * trial.leak, epsilon)) ** (1 / (2 * power + 1))
        rate = trial.rate * max(0.4, min(_RATE_RATIO, for_distance, for_leak))
        recipe = replace(candidate.recipe, rate=rate)
        rounds = amplification_rounds(self._step(candidate.design, recipe).dilation.alpha)
        return replace(candidate, recipe=recipe) if rounds == candidate.rounds else None

    def _fewest_sweeps(self, rate: float, faster: Trial | None) -> int:
        """It mixes about as the exact chain does, and no better than it did at a higher rate."""
        before = faster.outside * faster.rate / rate if faster else 0
        return max(1, math.floor(0.9 * max(self.mixing.sweeps_at(rate), before)))

    def _recipe(self, design: Design, order: int, rate: float) -> Recipe:
        evolution = design.evolution
        return Recipe(
            design.accept_series,
            design.reject_series,
            evolution.step,
            evolution.splitting.order,
            rate,
            self.options.reject,
            order,
            self.options.constants,
        )

    def _step(self, design: Design, recipe: Recipe) -> Step:
        return recipe.steps(self.probe.jumps[:1], design.formula)[0]


def _levels_off_above(epsilon: float, faster: Trial, slower: Trial) -> bool:
    """Whether the filter and the Trotter step alone miss epsilon, at any rate and order."""
    high, low = faster.distance, slower.distance - slower.drift / 2
    shrinking = (slower.rate / faster.rate) ** _error_power(slower.candidate.recipe)
    at_rate_zero = low - max(0.0, high - low) * shrinking / (1 - shrinking)
    return at_rate_zero > max(epsilon, 0.7 * low)  # a longer extrapolation is not to be trusted


def _error_power(recipe: Recipe) -> int:
    """Truncating the reject operators moves the fixed point by this power of the rate."""
    return recipe.order if recipe.reject == "taylor" else 2**recipe.order - 1


def _cost(step: Step) -> int:
    """CX times qubits: a few percent of the gates are not worth a much wider circuit."""
    counts = step.counts()
    return counts.cx * counts.qubits
