"""Steps of e^{rate·L} by a weak measurement. Their rate is a time, and their leak sets it."""

import math
from collections.abc import Iterator
from dataclasses import replace

from qgibbs.planner.designs.nested import NestedDesign, RejectFilter
from qgibbs.planner.families.lcu import LOWEST_RATE_RATIO
from qgibbs.planner.families.nested import NestedFamily
from qgibbs.planner.options import OF_REJECTS, ONLY_COHERENT, Options
from qgibbs.planner.trial import Candidate, Trial, follow_far
from qgibbs.recipes.nested import WeakRecipe
from qgibbs.simulation.dense import DenseFollower

WEAK_DECAY = 0.1  # a longer step may mix well, but is no longer e^{rate·L}
TRIAL_SHARE = 0.05  # of the longest step: short enough for its leak to be quadratic
RATE_MARGIN = 0.9  # on a rate that is forecast to just do, so that it does
MORE_SWEEPS = 1.15  # the leak uses part of epsilon, so these chains must mix for longer
STALLED = 0.95  # if a lower rate leaves this share of the error, the design is at fault
STRIDE_SHARE = 0.2  # of the usual rate: short sweeps are merged up to it, to be followed in turn

Weak = Candidate[NestedDesign, WeakRecipe]
WeakTrial = Trial[NestedDesign, WeakRecipe]


class WeakFamily(NestedFamily[WeakRecipe]):
    chosen_by = {"method": ["lcu"], "time": ["continuous"]}
    unused = OF_REJECTS
    most_sweeps = 10**8  # beyond, what one sweep leaks is lost in rounding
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
            short = Candidate(design, self._recipe(design, TRIAL_SHARE * longest))
            if self._built(short, priced=False) is None:
                return
            steps = short.recipe.channels(self.probe)
            leak = DenseFollower(self.mixing.goal, steps, "sweep").after(1).leak
            share = self.aim / self.probe.leak_scale / max(leak, 1e-14)
            sweeps_needed = self.mixing.sweeps_at(short.rate)
            rate = min(
                short.rate * min(math.sqrt(share), share / max(sweeps_needed, 1e-9)),
                RATE_MARGIN * longest,
                WEAK_DECAY / self.strength,
            )
        if built := self._built(Candidate(design, self._recipe(design, rate))):
            yield built

    def slower(self, trial: WeakTrial) -> Weak:
        """A whole run leaks in proportion to the rate."""
        ratio = RATE_MARGIN * self.aim / max(trial.error, self.aim)
        rate = max(LOWEST_RATE_RATIO, ratio) * trial.rate
        return replace(trial.candidate, recipe=self._recipe(trial.candidate.design, rate))

    def fewest_sweeps(self, rate: float, faster: WeakTrial | None) -> int:
        return max(1, math.floor(MORE_SWEEPS * super().fewest_sweeps(rate, faster)))

    def follow(self, candidate: Weak, ceiling: float) -> WeakTrial:
        return follow_far(candidate, candidate.recipe.channels(self.probe), self.task, self.aim)

    def is_hopeless(self, trial: WeakTrial, faster: WeakTrial | None) -> bool:
        before = faster.error if faster else math.inf
        return trial.error > max(self.aim, STALLED * before)

    def _recipe(self, design: NestedDesign, rate: float) -> WeakRecipe:
        stride = math.ceil(STRIDE_SHARE * self.mixing.rate / rate)
        return WeakRecipe(**self._nested(design, rate), stride=stride)
