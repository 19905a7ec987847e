"""The candidates for continuous time. Their rate is a step's time, and their leak sets it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from qgibbs.planner.designs import Design, NestedDesign
from qgibbs.planner.search import Candidate, Search, step_cost
from qgibbs.planner.trial import Trial, follow_far
from qgibbs.sampler.sweep import sweeps

_RATE_RATIO = 0.9
_LONGEST_DECAY = 0.1  # rate·‖D‖. A longer step may mix well, but is no longer e^{rate·L}.
_TRIAL_SHARE = 0.05  # of the longest step


class WeakSearch(Search):
    _most_sweeps = 10**8  # beyond, what one sweep leaks is lost in rounding
    _follow = staticmethod(follow_far)

    @property
    def _levels(self) -> Sequence[int]:
        return (1,)

    def _fastest(self, design: Design, level: int) -> Iterator[Candidate]:
        """At the rate that would leak all of epsilon, if it mixed as fast as the channel does."""
        assert isinstance(design, NestedDesign)
        tile, rate = self._widest, self.options.rate
        if rate is None:
            longest = design.acceptance.of(tile.jump.encoding, design.formula(tile)).alpha ** -2
            if (short := self._at(design, _TRIAL_SHARE * longest)) is None:
                return
            _, leak = next(sweeps(self.mixing.goal, short.channels(self.probe), "sweep"))
            share = self._aim / self.probe.leak_scale / max(leak, 1e-14)
            sweeps_needed = self.mixing.sweeps_at(short.rate)
            rate = short.rate * min(math.sqrt(share), share / max(sweeps_needed, 1e-9))
            rate = min(rate, _RATE_RATIO * longest, _LONGEST_DECAY / self.mixing.strength)
        if candidate := self._at(design, rate):
            yield candidate

    def _slower(self, trial: Trial[Candidate]) -> Candidate | None:
        """A whole run leaks in proportion to the rate."""
        factor = _RATE_RATIO * self._aim / max(trial.error, self._aim)
        recipe = replace(trial.candidate.recipe, rate=max(0.4, factor) * trial.rate)
        return replace(trial.candidate, recipe=recipe)

    def _is_hopeless(self, trial: Trial[Candidate], faster: Trial[Candidate] | None) -> bool:
        return faster is not None and trial.error > max(self._aim, 0.95 * faster.error)

    def _fewest_sweeps(self, rate: float, faster: Trial[Candidate] | None) -> int:
        return max(1, math.floor(1.15 * super()._fewest_sweeps(rate, faster)))

    def _at(self, design: Design, rate: float) -> Candidate | None:
        built = self._build(design, rate, None)
        return built and Candidate(design, built.recipe, 1, built.rounds, step_cost(built.step))
