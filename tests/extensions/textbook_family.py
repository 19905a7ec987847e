"""A family as someone would add it: one series and one product formula, at a few rates."""

import math

from qgibbs.filters import fit_series, s_minus
from qgibbs.oracles.source import Tuning
from qgibbs.planner.family import Family
from qgibbs.planner.trial import Candidate
from qgibbs.recipes import plan
from qgibbs.sampler import Step, reweigh, taylor_reject

TUNING = Tuning(step=0.2, order=2)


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
            yield Candidate(series, rate, None, step_cost=series.nodes)

    def step(self, candidate, near, source):
        formula = source.simulator(TUNING, near.part)
        accept = math.sqrt(candidate.rate) * reweigh(near.jump.encoding, candidate.design, formula)
        reject = taylor_reject(accept, candidate.design, formula, order=1)
        return Step(accept, (reject,), near.jump.name)

    def parameters(self, candidate, steps):
        return (
            plan.AcceptParameters(series="fitted", nodes=candidate.design.nodes),
            plan.RejectParameters(reject="taylor", order=1),
            plan.EvolutionParameters(trotter_step=TUNING.step, trotter_order=TUNING.order),
        )
