"""A family as someone would add it: one series and one product formula, at a few rates."""

import math
from dataclasses import dataclass

from qgibbs.filters import Series, fit_series, s_minus
from qgibbs.oracles.source import Tuning
from qgibbs.planner.family import Family
from qgibbs.planner.trial import Candidate
from qgibbs.recipes.recipe import Balanced
from qgibbs.sampler import Step, reweigh, taylor_reject


@dataclass(frozen=True, eq=False, kw_only=True)
class TextbookRecipe(Balanced):
    series: Series
    trotter_step: float = 0.2

    def step(self, near, source):
        formula = source.simulator(Tuning(step=self.trotter_step, order=2), near.part)
        accept = math.sqrt(self.rate) * reweigh(near.jump.encoding, self.series, formula)
        reject = taylor_reject(accept, self.series, formula, order=1)
        return Step(accept, (reject,), near.jump.name)

    def parameters(self, steps):
        evolution = {"trotter_step": self.trotter_step, "trotter_order": 2}
        return evolution | {"nodes": self.series.nodes, "reject": "taylor", "order": 1}


class TextbookFamily(Family):
    chosen_by = {"method": ["textbook"]}  # noqa: RUF012
    notice = ("textbook: K to first order, from the series of L",)

    @classmethod
    def require(cls, options):
        super().require(options)
        options.refuse(["order"], "method=textbook has no {}; drop it")

    def designs(self):
        yield [fit_series(s_minus, bandwidth=self.probe.band.width, nodes=n) for n in (4, 8)]

    def candidates(self, series, level):
        for rate in [self.options.rate] if self.options.rate else [0.8, 0.4, 0.2]:
            recipe = TextbookRecipe(**self.fields(rate), series=series)
            yield Candidate(series, recipe, step_cost=series.nodes)
