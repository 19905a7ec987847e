"""Steps of e^{rate·L} by a weak measurement. Their rate is a time, and their leak sets it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from qgibbs.oracles.source import Source
from qgibbs.planner import heuristics
from qgibbs.planner.designs.nested import NestedDesign, RejectFilter
from qgibbs.planner.families.nested import NestedFamily
from qgibbs.planner.options import OF_REJECTS, ONLY_COHERENT, Options
from qgibbs.planner.plan import RejectParameters
from qgibbs.planner.trial import Candidate, Trial, follow_far
from qgibbs.sampler.step import Step
from qgibbs.sampler.sweep import sweeps
from qgibbs.sampler.tiling import Tile
from qgibbs.sampler.weak import coherent_term, weak_step

Weak = Candidate[NestedDesign, None]
WeakTrial = Trial[NestedDesign, None]


class ContinuousFamily(NestedFamily[None]):
    chosen_by = {"method": ["lcu"], "time": ["continuous"]}
    unused = OF_REJECTS
    most_sweeps = heuristics.MOST_WEAK_SWEEPS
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
            short = Candidate(design, heuristics.WEAK_TRIAL_SHARE * longest, None)
            if self._built(short, priced=False) is None:
                return
            _, leak = next(sweeps(self.mixing.goal, self.channels(short, self.probe), "sweep"))
            share = self.aim / self.probe.leak_scale / max(leak, 1e-14)
            sweeps_needed = self.mixing.sweeps_at(short.rate)
            rate = min(
                short.rate * min(math.sqrt(share), share / max(sweeps_needed, 1e-9)),
                heuristics.WEAK_RATE_RATIO * longest,
                heuristics.WEAK_DECAY / self.strength,
            )
        if built := self._built(Candidate(design, rate, None)):
            yield built

    def slower(self, trial: WeakTrial) -> Weak:
        """A whole run leaks in proportion to the rate."""
        ratio = heuristics.WEAK_RATE_RATIO * self.aim / max(trial.error, self.aim)
        return replace(trial.candidate, rate=max(heuristics.LOWEST_RATE_RATIO, ratio) * trial.rate)

    def fewest_sweeps(self, rate: float, faster: WeakTrial | None) -> int:
        return max(1, math.floor(heuristics.WEAK_PESSIMISM * super().fewest_sweeps(rate, faster)))

    def follow(self, candidate: Weak, ceiling: float) -> WeakTrial:
        return follow_far(candidate, self.channels(candidate, self.probe), self.task, self.aim)

    def is_hopeless(self, trial: WeakTrial, faster: WeakTrial | None) -> bool:
        before = faster.error if faster else math.inf
        return trial.error > max(self.aim, heuristics.WEAK_STALLED * before)

    def step(self, candidate: Weak, tile: Tile, source: Source) -> Step:
        design, formula = candidate.design, candidate.design.formula(tile, source)
        balanced = design.balanced(tile, source)
        coherent = coherent_term(balanced, design.reject_series, formula)
        return weak_step(balanced, coherent, time=candidate.rate, jump=tile.jump.name)

    def _of_reject(self, candidate: Weak, steps: Sequence[Step]) -> RejectParameters:
        return RejectParameters(reject="weak-measurement")

    def stride(self, rate: float) -> int:
        return math.ceil(heuristics.STRIDE_SHARE * self.mixing.rate / rate)
