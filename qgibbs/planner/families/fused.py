"""Steps in which L and K₁ share their gates, in discrete and in continuous time."""

from collections.abc import Iterable, Sequence
from functools import cache, cached_property, partial
from typing import Any

from qgibbs.oracles.jumps import Jump, strings
from qgibbs.planner.designs.fused import Designer, FusedDesign
from qgibbs.planner.families.lcu import SeriesFamily
from qgibbs.planner.families.weak import WEAK_DECAY
from qgibbs.planner.family import HIGHEST_DECAY
from qgibbs.planner.options import Options, SeriesKind
from qgibbs.planner.task import Task
from qgibbs.planner.trial import R, Trial
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.problem.problem import Problem
from qgibbs.recipes.fused import FusedRecipe, HeunRecipe, passes_on
from qgibbs.sampler.completion import Completion, first_order
from qgibbs.sampler.passes import Passes

QUICK_SHORTLIST = (1.3, 1.5)  # with quick trials, a dearer design may have a little more bias
SLOW_SHORTLIST = (0.7, 1.0)  # with slow ones it must have clearly less; then the largest bias
WHOLE_DECAY = 0.9  # on a whole system, where trials show all that it does to the state
LEAK_SHARE = 0.7  # of epsilon at the first rate; the leak falls fastest if that is lowered
RATE_RATIO, RATES = 0.9, 40  # a finer grid, as the leak is forecast with no trial
STALLED = 0.92  # if a lower rate leaves this share of the error, the design is at fault
MOST_STRINGS = 4  # of a jump; each takes a qubit at every time
HEUN_DECAY = 0.25  # a step of second order then errs less than one of first order at WEAK_DECAY


class PassFamily(SeriesFamily[FusedDesign, R]):
    """What the families whose steps are built from passes share."""

    chances = 2  # the forecast is rough, so the next designs may beat the first that reaches
    _thrift = 0.0  # as in `Completion`

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.completion = cache(lambda x: Completion(x.series, self._sweep(x), self._thrift))

    @classmethod
    def serves(cls, problem: Problem, options: Options) -> bool:
        return (
            options.series is SeriesKind.FITTED
            and not options.is_literal
            and all(jump.is_pauli or _has_few_strings(jump) for jump in problem.jumps)
            and not problem.source.is_qubitized
            # Programs that fill in an opaque gate expect it controlled, as c_… and c_…_dg.
            and not problem.source.is_opaque
        )

    @cached_property
    def widest(self) -> Neighbourhood:
        return max(self._distinct, key=lambda x: (len(strings([x.jump])), len(x.hamiltonian)))

    @cached_property
    def designer(self) -> Designer:
        return Designer(self.task, self.widest, faithful=self._is_faithful)

    @cached_property
    def shortlist(self) -> list[FusedDesign]:
        """Each is forecast to beat all that are cheaper, or if trials are quick to come close."""
        gain, bound = QUICK_SHORTLIST if self._is_quick else SLOW_SHORTLIST
        bound, found = bound * self.mixing.tolerance, []
        for each in self.designer.designs():
            if each.bias <= bound:
                found.append(each)
                bound = min(bound, gain * each.bias)
        return found

    def designs(self) -> Iterable[Sequence[FusedDesign]]:
        """Where trials are slow, one at a time."""
        return [self.shortlist] if self._is_quick else [[each] for each in self.shortlist]

    def least_cost(self, design: FusedDesign) -> float:
        modes = design.nodes * len(self.designer.expansion.amplitudes)
        qubits = self.widest.hamiltonian.num_qubits + modes + 2
        cost = self.options.objective.cost(self._gates(design), qubits)
        return cost * self.fewest_sweeps(self._likely_rate, None)

    def is_hopeless(
        self, trial: Trial[FusedDesign, R], faster: Trial[FusedDesign, R] | None
    ) -> bool:
        has_stalled = faster is not None and trial.error > STALLED * faster.error
        return (has_stalled and not self._is_quick) or super().is_hopeless(trial, faster)

    @property
    def _is_faithful(self) -> bool:
        return not self.options.is_coherent

    @property
    def _is_quick(self) -> bool:
        """Whether a candidate is fitted and tried in milliseconds."""
        return self.probe.is_small

    def _gates(self, design: FusedDesign) -> float:
        """A forecast of the price of a step."""
        return design.gates

    @cached_property
    def _likely_rate(self) -> float:
        return self.options.rate or self._highest_rate(self.shortlist[0])

    @cached_property
    def _distinct(self) -> list[Neighbourhood]:
        """Those of the probe that designs are for."""
        distinct = self.probe.neighbourhoods.distinct
        return [each for each in distinct if not each.conserves_jump] or distinct

    def _sweep(self, design: FusedDesign) -> list[Passes]:
        formula = partial(self.probe.source.simulator, design.tuning)
        return [passes_on(x, design.series.filter, formula(x.part)) for x in self._distinct]

    def _of_passes(self, design: FusedDesign, rate: float) -> dict[str, Any]:
        """The fields of a `PassRecipe`, but for its sums."""
        return self.fields(rate) | {
            "tuning": design.tuning,
            "series": design.series.filter,
            "random_times": design.random_times,
            "kernel_deviation": design.deviation,
        }


class FusedFamily(PassFamily[FusedRecipe]):
    chosen_by = {"method": ["lcu"], "time": ["discrete"], "reject": ["recursive", "taylor"]}

    @classmethod
    def serves(cls, problem: Problem, options: Options) -> bool:
        return options.order in (None, 1) and super().serves(problem, options)

    def _highest_rate(self, design: FusedDesign) -> float:
        """At which the chain would leak no more than its share."""
        decay = WHOLE_DECAY if self.probe.is_whole else HIGHEST_DECAY
        rate, allowed = decay / self.strength, LEAK_SHARE * self.aim
        for _ in range(RATES):
            sweeps = max(1.0, self.mixing.sweeps_at(rate))
            if self.completion(design).leak(rate) * sweeps * self.probe.leak_scale <= allowed:
                break
            rate *= RATE_RATIO
        return rate

    def _recipe(self, design: FusedDesign, rate: float, order: int) -> FusedRecipe:
        sums = self.completion(design).sums(rate)
        return FusedRecipe(**self._of_passes(design, rate), sums=sums, reject=self.options.reject)

    def _error_power(self, order: int) -> int:
        return 1


def _has_few_strings(jump: Jump) -> bool:
    return jump.oracle is None and len(jump.expansion[0]) <= MOST_STRINGS


class HeunFamily(PassFamily[HeunRecipe]):
    """Steps of e^{rate·L} to second order. Their rate is a time."""

    chosen_by = {"method": ["lcu"], "time": ["continuous"]}

    @property
    def _is_faithful(self) -> bool:
        return True

    def _gates(self, design: FusedDesign) -> float:
        return 2 * design.gates

    def _highest_rate(self, design: FusedDesign) -> float:
        """The mean of steps at random times follows the mean of their L only to first order."""
        return (WEAK_DECAY if design.random_times else HEUN_DECAY) / self.strength

    def _recipe(self, design: FusedDesign, rate: float, order: int) -> HeunRecipe:
        return HeunRecipe(**self._of_passes(design, rate), sums=first_order(design.series, rate))

    def _error_power(self, order: int) -> int:
        return 2
