"""Steps whose readings have a bias well below the noise of a chain of a given length."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from qgibbs.errors import SMALLEST_EPSILON, InputError, quoted
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.planner.options import Options
from qgibbs.planner.parsing import parse_options
from qgibbs.planner.planning import make_plan
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.plan import Plan
from qgibbs.recipes.readout import Questions, Readout, require_readable
from qgibbs.recipes.recipe import Balanced
from qgibbs.simulation.mpdo.thermal import swing
from qgibbs.support.arrays import Reals
from qgibbs.verify.readout import ReadoutForecast, forecast_readout, readout_probes

BIAS_SHARE = 1 / 3  # of the standard error; two of those then cover 94% in place of 95%
LONGEST_PLANNING = 3600.0  # seconds
_MOST_SEARCHES = 4
# The keywords of `compile` that are not the sampler's when steps are planned for reading.
_FOR_READING: dict[str, Any] = {
    **{"construction": "coherent", "time": "discrete", "objective": "cx", "initial": "mixed"},
    **{"rate": None, "jumps": None, "verify": False, "time_limit": LONGEST_PLANNING},
    "step_error": None,
}


class ReadoutPlan(NamedTuple):
    """The steps, what they will read, and the epsilon of the plan that they are from."""

    readout: Readout
    forecast: ReadoutForecast
    epsilon: float

    def allowed(self, sweeps: int) -> Reals:
        """The bias of each observable. No error bar is narrower than one changed site makes it."""
        least = [swing(each) / sweeps for each in self.readout.questions.observables]
        return BIAS_SHARE * np.maximum(np.sqrt(self.forecast.variances / sweeps), least) + 1e-12

    def excess(self, sweeps: int) -> float:
        """The largest ratio of a bias to that."""
        return float((self.forecast.biases / self.allowed(sweeps)).max())


@dataclass(frozen=True, eq=False)
class ReadoutPlanner:
    """For a sampler's chain and plan. The first of the observables is H.

    It keeps what it has planned, by how often it has halved the sampler's epsilon.
    """

    chain: Chain
    problem: Problem
    recipe: Balanced
    plan: Plan
    options: Options
    observables: Sequence[SparseTerms]
    _planned: dict[int, ReadoutPlan] = field(default_factory=dict, init=False)

    @classmethod
    def of(
        cls,
        chain: Chain,
        plan: Plan,
        keywords: Mapping[str, Any],
        defaults: Mapping[str, Any],
        observables: Sequence[SparseTerms],
    ) -> Self:
        """The `keywords` are those that the sampler was compiled with."""
        if chain.problem is None or not isinstance(chain.recipe, Balanced):
            own = "bath cycles" if chain.is_spread else "steps that were built by hand"
            raise InputError(
                f"{own} cannot read a chain; compile with method=lcu or patch, and give this "
                "sampler as initial if it is to run first"
            )
        if not any(each.widths[each.coeffs != 0].any() for each in observables):
            raise InputError("H and the observables are constants; give an observable to read")
        for each in observables[1:]:
            require_readable(each, chain.space)
        given = {**defaults, **keywords, **_FOR_READING}
        given |= {} if given["filter"] == "gaussian" else {"sigma": None}
        return cls(
            chain, chain.problem, chain.recipe, plan, parse_options(given, defaults), observables
        )

    @cached_property
    def questions(self) -> Questions:
        return Questions.of(self.observables, self.problem)

    @cached_property
    def probes(self) -> list[Probe]:
        return readout_probes(self.problem, self.observables)

    @property
    def can_use_own(self) -> bool:
        """Only the coherent channel has one L, whose trace is the reading."""
        return self.recipe.construction.is_coherent and self.plan.time == "discrete"

    @cached_property
    def own(self) -> ReadoutPlan:
        """With the sampler's recipe, and so with no search."""
        return self._with(self.recipe, self.plan)

    @cached_property
    def first(self) -> ReadoutPlan:
        """The sampler's own steps where they can read, and else those for its epsilon."""
        if self.can_use_own:
            with suppress(InputError):  # such as a jump of more strings than a fused step holds
                return self.own
        return self._searched(0)

    def planned(self, sweeps: int, refine: bool, progress: bool = False) -> ReadoutPlan:
        """To `refine` is to take the first whose biases are allowed, or the one that is closest."""
        if not isinstance(refine, bool):
            raise InputError(f"refine must be True or False, not {quoted(refine)}")
        best = found = self.first
        halvings = 0
        for _ in range(_MOST_SEARCHES * refine):
            if (excess := found.excess(sweeps)) <= 1:
                break
            if found.forecast.memories.max() > sweeps:  # it will not reach its biased fixed point
                break
            halvings += min(4, math.ceil(math.log2(excess)))
            try:
                found = self._searched(halvings, progress)
            except InputError:  # no steps are that accurate
                break
            best = min(best, found, key=lambda each: each.excess(sweeps))
            if self.plan.method == "patch" and self.options.radius is not None:
                break  # patches are exact but for their radius
        return best

    def chain_of(self, planned: ReadoutPlan) -> Chain:
        """After the sampler's planned sweeps."""
        return planned.readout.after(self.chain, self.plan.sweeps)

    def _searched(self, halvings: int, progress: bool = False) -> ReadoutPlan:
        """A formula's processor turns the jumps, which to first order spares only the energy."""
        if halvings not in self._planned:
            epsilon = max(SMALLEST_EPSILON, self.plan.epsilon / 2**halvings)
            finer = replace(
                self.options,
                epsilon=epsilon,
                progress=progress,
                may_turn_jumps=len(self.observables) == 1,
            )
            problem = replace(self.problem, jumps=self.questions.jumps, schedule="sweep")
            plan, chain = make_plan(problem, finer)
            assert isinstance(chain.recipe, Balanced)
            self._planned[halvings] = self._with(chain.recipe, plan)
        return self._planned[halvings]

    def _with(self, recipe: Balanced, plan: Plan) -> ReadoutPlan:
        forecast = forecast_readout(self.problem, self.probes, self.observables, recipe, plan)
        readout = Readout.of(self.questions, recipe, self.problem, recipe.radius)
        steps = zip(self.chain.jumps, self.chain.steps, strict=True)
        known = {jump: step.local for jump, step in steps if recipe is self.recipe}
        return ReadoutPlan(replace(readout, known=known), forecast, plan.epsilon)
