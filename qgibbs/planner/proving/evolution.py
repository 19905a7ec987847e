"""The kind of evolution, and its accuracy, that take the fewest gates for each unit of the rate."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from scipy.optimize import brentq

from qgibbs.errors import InputError
from qgibbs.filters.kernel import KernelSeries
from qgibbs.oracles.formulas import BOUNDED_FORMULAS, STRANG
from qgibbs.oracles.source import Tuning
from qgibbs.planner.options import Options
from qgibbs.polynomials.fit import lowest
from qgibbs.polynomials.laurent import SMALLEST_ERROR
from qgibbs.proof.errors import Errors
from qgibbs.proof.slips import Slips
from qgibbs.proof.steps import Prover

_LEAST_KEPT = 0.7  # of the rate, by the forecast, in return for a rougher evolution
_COARSEST_QUBITIZATION = 1e-4
_MOST_STEPS = 2**30  # from one time of the series to the next


class _Accuracies(NamedTuple):
    """The tunings of one kind of evolution, from the roughest at 0 to the finest at `most`."""

    at: Callable[[int], Tuning]
    most: int


@dataclass(frozen=True, eq=False)
class EvolutionChoice:
    """For steps within `delta`, which have these `errors` even with an exact evolution."""

    prover: Prover
    options: Options
    delta: float
    errors: Errors
    series: KernelSeries

    def best(self, radius: int | None) -> Tuning:
        """The kinds are compared on the heaviest neighbourhood, and the best is tuned for all."""
        source, nears = self.prover.problem.source, self.prover.problem.neighbourhoods(radius)
        near = max(nears.distinct, key=lambda each: float(abs(each.hamiltonian.coeffs).sum()))
        heaviest, kinds = Slips(source, [near.hamiltonian]), list(self._kinds())

        def merit(kind: _Accuracies) -> tuple[bool, float]:
            share = self._kept(heaviest, tuning := self._tuned(heaviest, kind))
            if share < self._least_kept:
                return True, -share
            formula = source.simulator(tuning, near.part)
            counts = formula.under_register(self.series.spacing, self.series.nodes).counts()
            return False, self.options.objective.gates(counts) / share

        kind = min(kinds, key=merit) if len(kinds) > 1 else kinds[0]
        return self._tuned(self.prover.slips(radius), kind)

    def _kinds(self) -> Iterator[_Accuracies]:
        problem, source = self.prover.problem, self.prover.problem.source
        time = self.series.spacing / 2  # which a whole number of steps has to cover
        if source.kind == "simulation":
            if time > _MOST_STEPS * source.max_step:
                raise InputError("the max_step of your Simulation is far too short; raise it")
            least = math.ceil(time / source.max_step) or 1
            yield _Accuracies(lambda more: Tuning(time / (least + more)), _MOST_STEPS)
            return
        is_free = not self.options.is_given("evolution") and problem.space.sector is None
        if source.is_qubitized or is_free:
            most = int(math.log2(_COARSEST_QUBITIZATION / SMALLEST_ERROR) * 2)
            yield _Accuracies(lambda x: Tuning(error=_COARSEST_QUBITIZATION / 2 ** (x / 2)), most)
        # Where the terms are too many to compare, even one Trotter step for each time is as dear.
        if source.is_qubitized or (is_free and self.prover.growth.links is None):
            return
        for formula in BOUNDED_FORMULAS:
            own = Tuning(order=formula.order, optimised=formula != STRANG, formula=formula)
            yield _Accuracies(partial(_in_steps, own, time), _MOST_STEPS)

    def _tuned(self, slips: Slips, kind: _Accuracies) -> Tuning:
        """The roughest that serves, or the next at a lower rate. If none serves, the best."""
        (at, most), kept = kind, partial(self._kept, slips)
        if (number := lowest(lambda x: x if kept(at(x)) == 1 else None, 0, most)) is None:
            return max((at(min(most, 2**x - 1)) for x in range(most.bit_length() + 1)), key=kept)
        if number and at(0).step is not None:  # the gates go as the steps
            number -= kept(at(number - 1)) > max(self._least_kept, number / (number + 1))
        return at(number)

    @property
    def _least_kept(self) -> float:
        return _LEAST_KEPT if self.options.rate is None else 1.0

    def _kept(self, slips: Slips, tuning: Tuning) -> float:
        """A forecast of the share of the rate at which the steps would be within delta."""
        errors = self.prover.with_gates(self.errors, self.series, tuning, slips)
        if errors.total <= self.delta:
            return 1.0
        steep, power = 4 * errors.levels.defect, 2 ** (len(errors.levels.norms) - 1)
        rest = errors.total - steep  # which falls only in proportion to the rate
        return min(
            0.999, brentq(lambda x: steep * x**power + rest * x - self.delta, 0, 1.01, xtol=1e-30)
        )


def _in_steps(tuning: Tuning, time: float, more: int) -> Tuning:
    return tuning._replace(step=time / (1 + more))
