"""Planning a few rivals in full, of which the cheapest that makes a claim wins."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from qgibbs import thresholds
from qgibbs.errors import InputError
from qgibbs.planner.advice import PlannedOffer, why_chosen
from qgibbs.planner.jumps import Offer
from qgibbs.planner.options import Options
from qgibbs.planner.rivals import Rivals, rivals_of
from qgibbs.planner.tightening import Screen
from qgibbs.problem.problem import Problem
from qgibbs.recipes.fused import FusedRecipe
from qgibbs.resources.planned import Planned
from qgibbs.verify.steps import StepsCase
from qgibbs.verify.verdicts import Verdict

_PROMISING = 0.85  # of the best plan's gates, for a large system's draft to be worth following
_FOR_CYCLES = 0.8  # on the gates of a plan with bath cycles, which can be tuned anew for a device


class _Dearer(Exception):
    """A draft promises no better plan than there is already."""


def best_rival(
    problem: Problem, options: Options, plan: Callable[[Problem, Options, Screen], Planned]
) -> tuple[Problem, Planned, str | None]:
    """With its plan, and with the reason for its jumps if those were left open.

    Two are planned. The problem as it was given is one of them unless it is outclassed, and then it
    is planned only if neither makes a claim. Where the user assumes the sweeps, forecasts decide.
    """
    rivals = rivals_of(problem, options)
    own, others = rivals.own, rivals.others
    is_spare = rivals.is_outclassed or bool(options.sweeps and others)
    in_turn = [*others[: 1 if options.sweeps else 2], own] if is_spare else [own, *others[:1]]
    contest = _Contest(options)
    for offer in in_turn:
        if offer is own and is_spare and (contest.has_claim or (options.sweeps and contest.found)):
            break
        try:
            with suppress(_Dearer):
                planned = plan(offer.problem, contest.options_for(offer), contest.screen)
                contest.found.append((offer, planned))
        except InputError:
            if offer is in_turn[-1] and not contest.found:
                raise
    return contest.outcome(rivals)


class _Contest:
    def __init__(self, options: Options) -> None:
        self._options, self.found = options, list[tuple[Offer, Planned]]()

    @property
    def has_claim(self) -> bool:
        return self._best is not None

    def options_for(self, offer: Offer) -> Options:
        """On a small system, the search for a rival's fused steps stops at what has been found."""
        options = self._options
        if self._best and offer.problem.probe(thresholds.LARGEST_WHOLE).is_whole:
            chain, sweeps = self._best.chain, self._best.plan.sweeps
            if isinstance(chain.recipe, FusedRecipe) and not options.is_warm and chain.problem:
                counts = max((x.counts() for x in chain.distinct), key=lambda each: each.cx)
                cost = sweeps * options.objective.cost(counts.cx, counts.qubits)
                return replace(options, ceiling=cost * _dear(chain.problem) / _dear(offer.problem))
        return options

    def screen(self, case: StepsCase) -> None:
        """Following a large system takes most of the time, and its probes tell about as much."""
        if self._best and case.size > thresholds.LARGEST_DENSE and self._options.method == "lcu":
            gates = case.chain.counts(case.extrapolated.sweeps).cx
            if gates > _PROMISING * _cx(self._best):
                raise _Dearer

    @property
    def _best(self) -> Planned | None:
        """Among those that make a claim."""
        claiming = (x for _, x in self.found if Verdict(x.plan.verdict).is_within)
        return min(claiming, key=self._merit, default=None)

    def outcome(self, rivals: Rivals) -> tuple[Problem, Planned, str | None]:
        best, planned = min(self.found, key=lambda each: self._merit(each[1]))
        offers = [PlannedOffer(x, _cx(y), y.plan.verdict) for x, y in self.found]
        why = why_chosen(rivals, best, offers) if self._options.chooses_jumps else None
        return best.problem, planned, why

    def _merit(self, planned: Planned) -> tuple[bool, bool, bool, float]:
        chain, verdict = planned.chain, Verdict(planned.plan.verdict)
        is_too_wide = chain.least_qubits > (self._options.max_qubits or math.inf)
        gates = _cx(planned) * (_FOR_CYCLES if chain.first.is_spread else 1)
        return is_too_wide, not verdict.is_within, verdict is Verdict.MISSED, gates


def _cx(planned: Planned) -> int:
    return planned.chain.counts(planned.plan.sweeps).cx


def _dear(problem: Problem) -> int:
    """The steps of a sweep that evolve the system."""
    return max(1, sum(not each.conserves_jump for each in problem.whole.neighbourhoods.distinct))
