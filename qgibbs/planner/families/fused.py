"""Steps in which L and a corrected K₁ share their gates."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from typing import cast

import numpy as np

from qgibbs.filters.weights import evaluate
from qgibbs.oracles.jumps import Jump, strings
from qgibbs.oracles.source import Source
from qgibbs.oracles.stepping import Stepped
from qgibbs.planner.designs.design import HIGHEST_DECAY
from qgibbs.planner.designs.fused import Designer, FusedDesign
from qgibbs.planner.families.series import SeriesFamily
from qgibbs.planner.options import Options, SeriesKind
from qgibbs.planner.task import Task
from qgibbs.planner.trial import Candidate, R, Trial
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.problem.problem import Problem
from qgibbs.recipes.plan import AcceptParameters, RejectParameters
from qgibbs.sampler.completion import Completion
from qgibbs.sampler.fused import Fused, FusedStep, dephasing_step
from qgibbs.sampler.mixer import Sums, isometric_alpha
from qgibbs.sampler.passes import Passes
from qgibbs.sampler.step import Step
from qgibbs.sampler.twirled import twirled_step

QUICK_SHORTLIST = (1.3, 1.5)  # with quick trials, a dearer design may have a little more bias
SLOW_SHORTLIST = (0.7, 1.0)  # with slow ones it must have clearly less; then the largest bias
FUSED_CHANCES = 2  # the forecast is rough, so the next designs may beat the first that reaches
FUSED_DECAY = 0.9  # on a whole system, where trials show all that it does to the state
FUSED_LEAK_SHARE = 0.7  # of epsilon at the first rate; the leak falls fastest if that is lowered
FUSED_RATE_RATIO, FUSED_RATES = 0.9, 40  # a finer grid, as the leak is forecast with no trial
STALLED = 0.92  # if a lower rate leaves this share of the error, the design is at fault
MOST_STRINGS = 4  # of a jump; each takes a qubit at every time


class PassFamily(SeriesFamily[FusedDesign, R]):
    """What the families whose steps are built from passes share."""

    chances = FUSED_CHANCES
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

    @abstractmethod
    def _coherent_step(
        self, candidate: Candidate[FusedDesign, R], near: Neighbourhood, source: Source
    ) -> FusedStep:
        """Before any twirl."""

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
        modes = design.nodes * len(self.designer.blend.amplitudes)
        qubits = self.widest.hamiltonian.num_qubits + modes + 2
        cost = self.options.objective.cost(self._gates(design), qubits)
        return cost * self.fewest_sweeps(self._likely_rate, None)

    def is_hopeless(
        self, trial: Trial[FusedDesign, R], faster: Trial[FusedDesign, R] | None
    ) -> bool:
        has_stalled = faster is not None and trial.error > STALLED * faster.error
        return (has_stalled and not self._is_quick) or super().is_hopeless(trial, faster)

    def step(
        self, candidate: Candidate[FusedDesign, R], near: Neighbourhood, source: Source
    ) -> Step:
        passes, is_still = candidate.design.passes(near, source), near.conserves_jump
        if is_still:
            at_zero = abs(evaluate(candidate.design.series.target, np.zeros(1))[0]) ** 2
            step = dephasing_step(passes, self._flips(candidate.rate * at_zero))
        else:
            step = self._coherent_step(candidate, near, source)
        for twirl, tuning, two_sided in candidate.design.twirlings:
            evolution = source.simulator(tuning, near.part).under_register(
                twirl.spacing, twirl.nodes
            )
            if two_sided or not is_still:
                times = cast(Stepped, evolution), twirl.probabilities
                step = twirled_step(step, *times, two_sided=two_sided)
        return step

    @property
    def _is_faithful(self) -> bool:
        return not self.options.is_coherent

    @property
    def _is_quick(self) -> bool:
        """Whether a candidate is fitted and tried in milliseconds."""
        return self.probe.is_small

    def _flips(self, accepted: float) -> float:
        """The probability that a step applies a conserved jump, whose D is this multiple of I."""
        return min(1.0, accepted)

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
        return [design.passes(near, self.probe.source) for near in self._distinct]

    def _of_accept(self, design: FusedDesign) -> AcceptParameters:
        labels = math.prod(each.twirl.nodes for each in design.twirlings)
        return AcceptParameters(
            series=self.options.series.value,
            nodes=design.nodes,
            fused=True,
            filter_deviation=design.series.deviation,
            twirl_nodes=labels if labels > 1 else None,
            kernel_deviation=design.deviation,
        )


Mixed = Candidate[FusedDesign, Sums]


class FusedFamily(PassFamily[Sums]):
    chosen_by = {"method": ["lcu"], "time": ["discrete"], "reject": ["recursive", "taylor"]}

    @classmethod
    def serves(cls, problem: Problem, options: Options) -> bool:
        return options.order in (None, 1) and super().serves(problem, options)

    def _highest_rate(self, design: FusedDesign) -> float:
        """At which the chain would leak no more than its share."""
        decay = FUSED_DECAY if self.probe.is_whole else HIGHEST_DECAY
        rate, allowed = decay / self.strength, FUSED_LEAK_SHARE * self.aim
        for _ in range(FUSED_RATES):
            sweeps = max(1.0, self.mixing.sweeps_at(rate))
            if self.completion(design).leak(rate) * sweeps * self.probe.leak_scale <= allowed:
                break
            rate *= FUSED_RATE_RATIO
        return rate

    def _recipe(self, design: FusedDesign, rate: float) -> Sums:
        return self.completion(design).sums(rate)

    def _error_power(self, order: int) -> int:
        return 1

    def _coherent_step(self, candidate: Mixed, near: Neighbourhood, source: Source) -> FusedStep:
        passes = candidate.design.passes(near, source)
        mixer = candidate.recipe.mixer(passes.blend)
        alpha = isometric_alpha(mixer.norm)
        return FusedStep.of(Fused(passes, mixer, alpha, candidate.design.series), near.jump.name)

    def _of_reject(self, candidate: Mixed, steps: Sequence[Step]) -> RejectParameters:
        constants = self.options.constants.value
        return RejectParameters(reject=self.options.reject, order=1, constants=constants)


def _has_few_strings(jump: Jump) -> bool:
    return jump.oracle is None and len(jump.expansion[0]) <= MOST_STRINGS
