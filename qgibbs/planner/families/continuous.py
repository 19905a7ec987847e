"""Steps of e^{rate·L} by a weak measurement. Their rate is a time, and their leak sets it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from qgibbs.oracles.source import Source
from qgibbs.planner.designs.nested import NestedDesign, RejectFilter
from qgibbs.planner.families.lcu import LOWEST_RATE_RATIO
from qgibbs.planner.families.nested import NestedFamily
from qgibbs.planner.options import OF_REJECTS, ONLY_COHERENT, Options
from qgibbs.planner.trial import Candidate, Trial, follow_far
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.recipes.plan import RejectParameters
from qgibbs.sampler.step import Step
from qgibbs.sampler.weak import coherent_term, weak_step
from qgibbs.simulation.dense import DenseFollower

MOST_WEAK_SWEEPS = 10**8  # beyond, what one sweep leaks is lost in rounding
WEAK_DECAY = 0.1  # a longer step may mix well, but is no longer e^{rate·L}
WEAK_TRIAL_SHARE = 0.05  # of the longest step: short enough for its leak to be quadratic
WEAK_RATE_RATIO = 0.9  # on a rate that is forecast to just do, so that it does
WEAK_PESSIMISM = 1.15  # the leak uses part of epsilon, so these chains must mix for longer
WEAK_STALLED = 0.95  # as STALLED, but nearer to 1, as each trial lowers the rate by less
STRIDE_SHARE = 0.2  # of the usual rate: short sweeps are merged up to it, to be followed in turn

Weak = Candidate[NestedDesign, None]
WeakTrial = Trial[NestedDesign, None]


class ContinuousFamily(NestedFamily[None]):
    chosen_by = {"method": ["lcu"], "time": ["continuous"]}
    unused = OF_REJECTS
    most_sweeps = MOST_WEAK_SWEEPS
    _reject_filter = RejectFilter.S

    @classmethod
    def require(cls, options: Options) -> None:
        options.refuse(
            OF_REJECTS, "time=continuous uses a weak measurement, so it takes no {}; drop it"
        )
        options.refuse(["series"], ONLY_COHERENT.format("series=integral"))

    def candidates(self, design: NestedDesign, level: int) -> Iterator[Weak]:
        """At the rate that would leak all of epsilon, if it mixed as fast as the channel does."""
        if (rate := self.options.rate) is None:
            longest = self._rate_of_unit_alpha(design)
            short = Candidate(design, WEAK_TRIAL_SHARE * longest, None)
            if self._built(short, priced=False) is None:
                return
            steps = self.channels(short, self.probe)
            leak = DenseFollower(self.mixing.goal, steps, "sweep").after(1).leak
            share = self.aim / self.probe.leak_scale / max(leak, 1e-14)
            sweeps_needed = self.mixing.sweeps_at(short.rate)
            rate = min(
                short.rate * min(math.sqrt(share), share / max(sweeps_needed, 1e-9)),
                WEAK_RATE_RATIO * longest,
                WEAK_DECAY / self.strength,
            )
        if built := self._built(Candidate(design, rate, None)):
            yield built

    def slower(self, trial: WeakTrial) -> Weak:
        """A whole run leaks in proportion to the rate."""
        ratio = WEAK_RATE_RATIO * self.aim / max(trial.error, self.aim)
        return replace(trial.candidate, rate=max(LOWEST_RATE_RATIO, ratio) * trial.rate)

    def fewest_sweeps(self, rate: float, faster: WeakTrial | None) -> int:
        return max(1, math.floor(WEAK_PESSIMISM * super().fewest_sweeps(rate, faster)))

    def follow(self, candidate: Weak, ceiling: float) -> WeakTrial:
        return follow_far(candidate, self.channels(candidate, self.probe), self.task, self.aim)

    def is_hopeless(self, trial: WeakTrial, faster: WeakTrial | None) -> bool:
        before = faster.error if faster else math.inf
        return trial.error > max(self.aim, WEAK_STALLED * before)

    def step(self, candidate: Weak, near: Neighbourhood, source: Source) -> Step:
        design, formula = candidate.design, candidate.design.formula(near, source)
        balanced = design.balanced(near, source)
        coherent = coherent_term(balanced, design.reject_series, formula)
        return weak_step(balanced, coherent, time=candidate.rate, jump=near.jump.name)

    def _of_reject(self, candidate: Weak, steps: Sequence[Step]) -> RejectParameters:
        return RejectParameters(reject="weak-measurement")

    def stride(self, rate: float) -> int:
        return math.ceil(STRIDE_SHARE * self.mixing.rate / rate)
