"""Nested steps whose K is a polar factor by QSVT, in a single window or in periodic ones."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

from qgibbs.hamiltonians.structure import constant
from qgibbs.oracles.source import Source
from qgibbs.planner.designs.design import HIGHEST_DECAY
from qgibbs.planner.designs.nested import NestedDesign, RejectFilter
from qgibbs.planner.designs.windows import PERIODS, periods, window_centre
from qgibbs.planner.families.nested import NestedFamily
from qgibbs.planner.trial import Candidate, Trial
from qgibbs.polynomials.families import sign_degree
from qgibbs.polynomials.laurent import SMALLEST_ERROR
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.recipes.plan import RejectParameters
from qgibbs.sampler.polar import degree_of, qsvt_reject
from qgibbs.sampler.step import Step

QSVT_SHARES = ((0.4, 1.0), (0.15, 0.4), (0.05, 0.1))  # by level: leak, and relative error of √ρ
QSVT_HOPELESS = 3  # times epsilon: the shares of the first level cannot add up to this
QSVT_LOWER_DECAY = 0.75 * HIGHEST_DECAY  # also tried, since the degree grows as ‖D‖ nears 1
QSVT_DECAY_MARGIN, QSVT_DECAY = 1.05, 0.97  # a series can overshoot ‖D‖, which must stay below 1
QSVT_SWEEPS = 1.3  # times the exact chain's; the leak is shared among that many, to be safe
QSVT_ROUGHEST = 0.1  # error of a polynomial; beyond it, errors no longer simply add
LEAST_PERIOD = 2  # times the spread of the jumps' energy changes; gluing fails in shorter windows
LEAST_SHARE = 0.7  # of an estimated cost, as degrees can come out a little lower

Period = float | None  # the recipe; None is a single window
Windowed = Candidate[NestedDesign, Period]
WindowedTrial = Trial[NestedDesign, Period]


class QsvtFamily(NestedFamily[Period]):
    chosen_by = {"method": ["lcu"], "time": ["discrete"], "reject": ["qsvt"]}
    is_challenger = True
    _reject_filter = RejectFilter.NONE

    def levels(self) -> Sequence[int]:
        return range(len(QSVT_SHARES))

    def least_cost(self, design: NestedDesign) -> float:
        """From the sign polynomial's degree, as if √ρ cost no more than L and needed no ancilla."""
        counts = design.balanced(self.widest, self.probe.source).counts()
        use = self.options.objective.cost(2 * self.options.objective.gates(counts), counts.qubits)
        period = max(PERIODS[0], LEAST_PERIOD * self.probe.band.spread)

        def cost(rate: float) -> float:
            rest, error = math.sqrt(1 - rate * self.strength), self.mixing.tolerance
            single, windowed = (
                sign_degree(math.exp(-width / 2) * rest, error)
                for width in (self.probe.width, period)
            )
            return min(single, 3 * windowed) * use * self.fewest_sweeps(rate, None)

        return LEAST_SHARE * min(map(cost, self._rates(design)))

    def candidates(self, design: NestedDesign, level: int) -> Iterator[Windowed]:
        for rate in self._rates(design):
            for period in [None, *self._periods]:
                if built := self._built(Candidate(design, rate, period, level)):
                    yield built

    def _rates(self, design: NestedDesign) -> list[float]:
        """The highest that keeps L's alpha at 1, and a lower one if that takes ‖D‖ near 1."""
        if self.options.rate is not None:
            return [self.options.rate]
        decays = HIGHEST_DECAY, QSVT_LOWER_DECAY
        highest = self._rate_of_unit_alpha(design)
        return sorted({min(highest, each / self.strength) for each in decays})

    @cached_property
    def _periods(self) -> list[float]:
        return periods(self.probe, self.mixing, self.aim)

    def is_hopeless(self, trial: WindowedTrial, faster: WindowedTrial | None) -> bool:
        return trial.distance - trial.drift > QSVT_HOPELESS * self.aim

    def step(self, candidate: Windowed, near: Neighbourhood, source: Source) -> Step:
        design, formula = candidate.design, candidate.design.formula(near, source)
        accept = self._accept(candidate, near, source)
        rate, period, tolerance = candidate.rate, candidate.recipe, self.mixing.tolerance
        leak_share, root_share = QSVT_SHARES[candidate.level]
        decay = min(QSVT_DECAY, QSVT_DECAY_MARGIN * rate * self.strength)
        if period is None:  # the sign polynomial's error leaks, in every step
            sweeps = 1 + QSVT_SWEEPS * self.mixing.sweeps_at(rate)
            steps = sweeps * len(self.probe.jumps) * self.probe.leak_scale
            error = 2 * leak_share * self.aim / steps
        else:  # amplification turns it into a bias, which competes with what a step moves
            error = leak_share * tolerance * decay / 4
        whole = qsvt_reject(
            accept,
            formula,
            error=min(QSVT_ROUGHEST, max(SMALLEST_ERROR, error)),
            decay=min(decay, accept.alpha**2),
            spectrum=design.spectrum(formula),
            period=period,
            centre=window_centre(self.probe, period or 0) + constant(formula.hamiltonian),
            root_error=min(QSVT_ROUGHEST, root_share * tolerance),
        )
        return Step(accept, (whole,), near.jump.name)

    def _of_reject(self, candidate: Windowed, steps: Sequence[Step]) -> RejectParameters:
        degree = max(degree_of(local.reject[0]) for local in {step.local for step in steps})
        period = candidate.recipe
        form = "single window" if period is None else "windows"
        return RejectParameters(reject=self.options.reject, form=form, degree=degree, period=period)
