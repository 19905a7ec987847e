"""What the families of the `lcu` method share: they price steps that are built from oracles."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from qgibbs.encodings.amplification import amplification_rounds
from qgibbs.errors import Infeasible, refusals_as_infeasible
from qgibbs.planner.family import HIGHEST_DECAY, Family
from qgibbs.planner.options import Options
from qgibbs.planner.trial import Candidate, D, R, Trial
from qgibbs.problem.neighbourhoods import Neighbourhood

RATE_RATIO = 0.85  # of a grid of rates, which then wastes at most 15% of the sweeps
LOWEST_RATE_RATIO = 0.4  # of one trial's rate to the last, as errors do not extrapolate further
MOST_RATES = 60  # of the grid; the last is 1e-4 of the highest
TRUSTED_FLOOR = 0.7  # of an error; a lower floor at rate 0 is too long an extrapolation to trust
MOST_ROUNDS, MOST_FORCED_ROUNDS = 2, 100  # of amplification; the second is at a user's own rate


class LcuFamily(Family[D, R]):
    @classmethod
    def require(cls, options: Options) -> None:
        """They build every construction."""

    def fields(self, rate: float) -> dict[str, Any]:
        oracle = {"evolution": self.probe.source.kind, "plain": self.options.plain}
        return super().fields(rate) | oracle

    @cached_property
    def widest(self) -> Neighbourhood:
        """Its step has the largest alpha, and stands for all in cost."""
        distinct = self.probe.neighbourhoods.distinct
        return max(distinct, key=lambda near: (near.jump.encoding.alpha, len(near.hamiltonian)))

    def _built(
        self, candidate: Candidate[D, R], rounds: range | None = None, *, priced: bool = True
    ) -> Candidate[D, R] | None:
        """With its rounds of amplification and its cost. None if it needs other `rounds`."""
        try:
            with refusals_as_infeasible():
                step = candidate.recipe.step(self.widest, self.probe.source)
                candidate = replace(candidate, rounds=amplification_rounds(step.dilation.alpha))
        except Infeasible as error:  # a series diverges at this rate, or a degree is too high
            self.refusals.append(error)
            return None
        if rounds is not None and candidate.rounds not in rounds:
            return None
        if not priced:
            return candidate
        counts, objective = step.counts(), self.options.objective
        return replace(candidate, step_cost=objective.cost(objective.gates(counts), counts.qubits))


class SeriesFamily(LcuFamily[D, R]):
    """Its K is a truncated series, whose order is the level."""

    @abstractmethod
    def _recipe(self, design: D, rate: float, order: int) -> R: ...

    @abstractmethod
    def _error_power(self, order: int) -> int:
        """Truncating the reject operators moves the fixed point by this power of the rate."""

    def _highest_rate(self, design: D) -> float:
        return HIGHEST_DECAY / self.strength

    def candidates(self, design: D, level: int) -> Iterator[Candidate[D, R]]:
        """At the user's rate, or at the highest that two rounds can amplify, and that one can."""
        if self.options.rate is None:
            highest, most_rounds = self._highest_rate(design), MOST_ROUNDS
            rates = [highest * RATE_RATIO**x for x in range(MOST_RATES)]
        else:
            rates, most_rounds = [self.options.rate], MOST_FORCED_ROUNDS
        for rate in (each for each in rates if each >= self.least_rate):
            candidate = Candidate(design, self._recipe(design, rate, level), level)
            if built := self._built(candidate, range(most_rounds + 1)):
                yield built
                if (most_rounds := built.rounds - 1) < 1:
                    return

    def slower(self, trial: Trial[D, R]) -> Candidate[D, R] | None:
        """At the rate that would bring the errors of the reject series down to the aim.

        Where that takes fewer rounds, another candidate already stands for it.
        """
        faster, aim = trial.candidate, self.aim
        power = self._error_power(faster.level)
        for_distance = (aim / max(trial.distance - trial.drift, aim)) ** (1 / power)
        for_leak = (aim / max(2 * trial.leak, aim)) ** (1 / (2 * power + 1))
        ratio = min(RATE_RATIO, for_distance, for_leak)
        rate = trial.rate * max(LOWEST_RATE_RATIO, ratio)
        slower = replace(faster, recipe=self._recipe(faster.design, rate, faster.level))
        has_polynomials = bool(self.options.closure or self.options.amplified)  # of varying degree
        return self._built(slower, range(faster.rounds, faster.rounds + 1), priced=has_polynomials)

    def is_hopeless(self, trial: Trial[D, R], faster: Trial[D, R] | None) -> bool:
        # An amplified level breaks down above some rate, so its errors cannot be extrapolated.
        if faster is None or self.options.amplified:
            return False
        high, low = faster.distance, trial.distance - trial.drift / 2
        shrinking = (trial.rate / faster.rate) ** self._error_power(trial.candidate.level)
        at_rate_zero = low - max(0.0, high - low) * shrinking / (1 - shrinking)
        return at_rate_zero > max(self.aim, TRUSTED_FLOOR * low)
