"""The search for the cheapest chain that ends within epsilon on the probe."""

import contextlib
import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from qgibbs.arrays import trace_distance
from qgibbs.encodings.amplification import amplification_rounds
from qgibbs.errors import InputError
from qgibbs.planner.designs import Design
from qgibbs.planner.exact import MOST_SWEEPS, Mixing
from qgibbs.planner.options import Options
from qgibbs.planner.probe import Probe
from qgibbs.sampler.recipe import Recipe
from qgibbs.sampler.step import Step

_ORDERS = {"recursive": (1, 2, 3, 4), "taylor": (1, 2, 3, 4, 5, 6)}
_HIGHEST_DECAY = 0.8  # ‖D‖. Nearer to 1 the series for K converge too slowly to pay off.
_RATE_RATIO = 0.85
_MOST_ROUNDS = 100
_MOST_TRIALS = 300


@dataclass(frozen=True, eq=False)
class Trial:
    """A recipe's outcome on the probe. `distance` and `leak` are scaled to the whole system."""

    design: Design
    recipe: Recipe
    step_cost: int
    sweeps: int
    distance: float
    leak: float

    @property
    def error(self) -> float:
        """The gates' state is a mixture of the one measured and of whatever leaked."""
        return self.distance + self.leak

    @property
    def cost(self) -> int:
        return self.step_cost * self.sweeps


@dataclass(frozen=True, eq=False)
class Search:
    probe: Probe
    mixing: Mixing
    options: Options

    def cheapest(self, designs: list[Design], tick: Callable[[], object]) -> Trial:
        """Best first: try what could be cheapest, and lower its rate while it misses epsilon.

        At the user's own rate nothing may reach epsilon. Then one of the closest is returned.
        """
        options, epsilon = self.options, self.options.epsilon
        orders = _ORDERS[options.reject] if options.order is None else (options.order,)
        queue: list[tuple[int, int, Design, Recipe, bool]] = []
        tie_break = itertools.count()

        def push(design: Design, recipe: Recipe, *, first_of_order: bool) -> None:
            if (sweeps := self._fewest_sweeps(recipe.rate)) <= MOST_SWEEPS:
                # A lower rate may need fewer rounds, so the floor assumes a single one.
                step = self._step(design, recipe)
                uses = 2 * amplification_rounds(step.dilation.alpha) + 1
                floor = _cost(step) * min(3, uses) // uses * sweeps
                heapq.heappush(queue, (floor, next(tie_break), design, recipe, first_of_order))

        def open_order(design: Design, order: int) -> None:
            if order in orders and (recipe := self._fastest_recipe(design, order)):
                push(design, recipe, first_of_order=True)

        for design in designs:
            open_order(design, orders[0])
        trials: list[Trial] = []
        best: Trial | None = None
        while queue and len(trials) < _MOST_TRIALS and (best is None or queue[0][0] < best.cost):
            _, _, design, recipe, first_of_order = heapq.heappop(queue)
            trials.append(trial := self._follow(design, recipe))
            tick()
            if trial.error <= epsilon and (best is None or trial.cost < best.cost):
                best = trial
            if first_of_order:
                open_order(design, recipe.order + 1)
            if options.rate is None:
                slower = replace(recipe, rate=recipe.rate * self._slowdown(trial))
                push(design, slower, first_of_order=False)

        if best is not None:
            return best
        if options.rate is None or not trials:
            raise InputError(
                f"epsilon={epsilon:g} is out of reach within {MOST_SWEEPS} sweeps; raise epsilon, "
                "lower beta, or leave the rate, the order and the filter to the planner"
            )
        closest = min(trial.error for trial in trials)
        return min((t for t in trials if t.error <= 1.2 * closest), key=lambda t: t.cost)

    def _fastest_recipe(self, design: Design, order: int) -> Recipe | None:
        """At the user's rate, or at the highest that two rounds can amplify."""
        if self.options.rate is None:
            highest, rounds = _HIGHEST_DECAY / self.mixing.strength, 2
            rates = [highest * _RATE_RATIO**lower for lower in range(60)]
        else:
            rates, rounds = [self.options.rate], _MOST_ROUNDS
        for rate in rates:
            recipe = self._recipe(design, order, rate)
            with contextlib.suppress(InputError):  # the series diverges at this rate
                if amplification_rounds(self._step(design, recipe).dilation.alpha) <= rounds:
                    return recipe
        return None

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

    def _fewest_sweeps(self, rate: float) -> int:
        return max(1, math.floor(0.75 * self.mixing.time / rate))

    def _follow(self, design: Design, recipe: Recipe) -> Trial:
        """Run the chain until it is within epsilon and stays there, or clearly will not be."""
        probe, epsilon = self.probe, self.options.epsilon
        steps = recipe.steps(probe.jumps, design.formula)
        decay = recipe.rate * self.mixing.strength
        patience = min(MOST_SWEEPS, 3 * self._fewest_sweeps(recipe.rate) + math.ceil(4 / decay))
        cost = _cost(steps[0])
        previous, arrival = probe.start, None
        for sweep, (state, leak) in enumerate(probe.sweeps([s.kraus() for s in steps]), start=1):
            distance = probe.distance_scale * trace_distance(state, self.mixing.goal)
            now = Trial(design, recipe, cost, sweep, distance, probe.leak_scale * leak)
            if now.error <= epsilon:
                arrival = arrival or now
            elif distance > epsilon:
                arrival = None  # it only passed by
            # No later sweep moves the state further than this one did.
            reach = probe.distance_scale * trace_distance(state, previous) * (patience - sweep)
            if arrival and distance + reach <= epsilon:
                break
            if not arrival and reach <= (now.error - epsilon) / 2:
                break
            previous = state
        return arrival or now

    def _slowdown(self, trial: Trial) -> float:
        """The factor on the rate that would bring the reject series' error down to epsilon."""
        order, epsilon = trial.recipe.order, self.options.epsilon
        power = order if self.options.reject == "taylor" else 2**order - 1
        for_distance = (epsilon / max(trial.distance, epsilon)) ** (1 / power)
        for_leak = (epsilon / max(trial.leak, epsilon)) ** (1 / (2 * power + 1))
        return max(0.4, min(_RATE_RATIO, for_distance, for_leak))


def _cost(step: Step) -> int:
    """CX times qubits: a few percent of the gates are not worth a much wider circuit."""
    counts = step.counts()
    return counts.cx * counts.qubits
