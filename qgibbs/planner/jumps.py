"""The search for the set of jumps that is forecast to reach epsilon most cheaply.

It begins with the default, adds the kinds that remove most of what relaxes most slowly, and drops
those that do not earn their gates.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from qgibbs import thresholds
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.oracles.jumps import Jump
from qgibbs.planner.forecast import Forecaster, JumpForecast, SweepWork
from qgibbs.planner.options import Options
from qgibbs.problem.ergodicity import check_ergodicity
from qgibbs.problem.flips import flips_for
from qgibbs.problem.jump_sets import JumpSet, as_jump, offered, with_symmetries
from qgibbs.problem.probe import Probe
from qgibbs.problem.problem import Problem
from qgibbs.problem.space import SPINS

_ROUNDS, _ADDITIONS = 3, 2  # of the search, and the kinds that each tries to add
_MOST_OFFERS = 3  # sets that are tried on all probes
_GAIN = 0.95  # of the cost, below which a set is better; forecasts tell no finer

_Kinds = frozenset[Hashable]  # a flip is a kind of its own


class Offer(NamedTuple):
    """The problem with some jumps, and their forecast."""

    problem: Problem
    forecast: JumpForecast


class JumpSearch:
    """It searches on the slowest of the probes, and tries what it finds on all of them.

    Any flips that the problem has chosen already stay, as its probes are held in their well.
    """

    def __init__(self, problem: Problem, probes: Sequence[Probe], options: Options) -> None:
        self._problem, self._chosen = problem, problem.chosen or JumpSet.default(problem.space)
        # A flip is as wide as the system, so that only following all of it shows what one does.
        is_followed = problem.num_qubits < thresholds.LARGEST_DENSE + options.verify
        has_flips = probes[0].is_whole or (is_followed and problem.space == SPINS)
        self._flips = flips_for(problem) if has_flips and not problem.well else []
        work = SweepWork(problem, jumps := self._kinded(problem, self._flips))
        self._kinds = list(dict.fromkeys(kind for kind, _ in jumps))
        self._first = frozenset[Hashable](self._chosen.kinds) & {*self._kinds}
        self._ergodic = [self._first]
        self._forecasters = [
            Forecaster(work, x, self._kinded(x, [y.on(x.qubits) for y in self._flips]), options.aim)
            for x in probes
        ]
        firsts = {each: each.of(self._first) for each in self._forecasters}
        self._forecaster = max(firsts, key=lambda each: firsts[each].sweeps)
        self._found: dict[_Kinds, JumpForecast] = {self._first: firsts[self._forecaster]}

    @property
    def first(self) -> Offer:
        """The problem as it is."""
        return Offer(self._problem, self._found[self._first])

    @cached_property
    def slowest(self) -> str:
        """What relaxes most slowly under its own jumps."""
        return self._forecaster.slowest(self.first.forecast.left)

    def better(self) -> Iterator[Offer]:
        """The ergodic sets that beat its own, the best first."""
        best = self._first
        for _ in range(_ROUNDS):
            added = [best | {each} for each in self._additions(best)]
            kinds = min([best, *added], key=self._cost)
            larger = min(added, key=self._cost, default=best)
            dropped = [x - {kind} for x in (best, larger) for kind in self._kinds if kind in best]
            kinds = next(self._ergodic_among([kinds, *filter(None, dropped)], self._cost))
            if self._cost(kinds) > _GAIN * self._cost(best):
                break
            best = kinds
        most = _GAIN * self._cost(self._first)
        ranked = self._ergodic_among(
            [each for each in self._found if self._cost(each) < most],
            lambda each: self._cost(each) / _GAIN ** len(each ^ self._first),
        )
        for kinds in islice(ranked, _MOST_OFFERS):
            others = (x.of(kinds, most) for x in self._forecasters if x is not self._forecaster)
            worst = max([self._found[kinds], *others], key=lambda each: each.cost)
            if worst.cost < most:
                yield Offer(self._problem.with_jumps(self._as_set(kinds)), worst)

    def _additions(self, kinds: _Kinds) -> list[Hashable]:
        left, others = self._found[kinds].left, [x for x in self._kinds if x not in kinds]
        others.sort(key=lambda kind: -round(self._forecaster.gain(kind, kinds, left), 12))
        return others[:_ADDITIONS]

    def _cost(self, kinds: _Kinds) -> float:
        if kinds not in self._found:
            ceiling = min((each.cost for each in self._found.values()), default=math.inf)
            self._found[kinds] = self._forecaster.of(kinds, ceiling)
        return self._found[kinds].cost

    def _ergodic_among(
        self, sets: list[_Kinds], key: Callable[[_Kinds], float]
    ) -> Iterator[_Kinds]:
        """In the order of the key. The check takes longer than a forecast, so it comes last."""
        problem = self._problem
        for kinds in sorted(sets, key=key):
            if not any(kinds >= each for each in self._ergodic):
                jumps = self._as_set(kinds).jumps(problem.graph, problem.space)
                if not check_ergodicity(problem.terms, jumps, problem.space.sector).ergodic:
                    continue
                self._ergodic.append(kinds)
            yield kinds

    def _as_set(self, kinds: _Kinds) -> JumpSet:
        names = tuple(x for x in self._kinds if x in kinds and isinstance(x, str))
        flips = tuple(flip for number, flip in enumerate(self._flips) if number in kinds)
        return replace(self._chosen, kinds=names, flips=self._chosen.flips + flips)

    @staticmethod
    def _kinded(on: Problem | Probe, flips: list[SparseTerms]) -> list[tuple[Hashable, Jump]]:
        own = {n: as_jump(x, on.space) for n, x in enumerate(flips) if x.widths[0]}
        marked = zip(own, with_symmetries([*own.values()], on.terms), strict=True)
        return [*offered(on.graph, on.space), *marked]
