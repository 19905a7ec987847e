"""How far the evolution of a step can be from the exact one under its own terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError
from qgibbs.filters.kernel import KernelSeries
from qgibbs.gates.synthesis import ANGLE_ERROR, table_error
from qgibbs.oracles.commutators import StepBound, step_bound
from qgibbs.oracles.formulas import Formula
from qgibbs.oracles.qubitization import LONGEST_SOLVED, stretch_count
from qgibbs.oracles.source import Source, Tuning
from qgibbs.oracles.splitting import Layering
from qgibbs.oracles.stepping import steps_within
from qgibbs.polynomials.phases import TOLERANCE
from qgibbs.support.deadline import check_time

_OF_PHASES = 1.1 * TOLERANCE  # they are checked on a grid, between whose points little can happen


class Slip(NamedTuple):
    """The evolution for a time t is within `fixed` of a unitary that errs by |t|·`slope`."""

    slope: float = 0.0
    fixed: float = 0.0


def step_time(tuning: Tuning, series: KernelSeries) -> float:
    """Of one step of a formula, or one call of a user's simulation."""
    assert tuning.step is not None
    return series.spacing / 2 / steps_within(series.spacing / 2, tuning.step)


@dataclass(frozen=True, eq=False)
class Slips:
    """The worst over some parts of H, each of which a step evolves under."""

    source: Source
    parts: Sequence[SparsePauliOp]

    def of_method(self, tuning: Tuning, series: KernelSeries) -> Slip:
        """With exact angles."""
        source = self.source
        if tuning.error is not None:
            return Slip(source.encoding.error if source.encoding else 0.0, tuning.error)
        step = step_time(tuning, series)
        if tuning.formula is not None:
            return Slip(self._bound(tuning.formula)(step) / step)
        if source.stated is None:
            raise InputError(
                "a proof needs to know how accurate your evolution is; give it as "
                "qgibbs.oracles.Simulation(H, evolve, max_step=..., error=...), with error=0 if it "
                "is exact"
            )
        return Slip(source.stated(step) / step)

    def of_rounding(self, tuning: Tuning, series: KernelSeries) -> Slip:
        """A rounded angle changes the weight of a term. `Stated` covers a user's own gates."""
        if tuning.error is not None:
            table = 0 if self.source.encoding else max(table_error(len(x)) for x in self.parts)
            of_bessel = ANGLE_ERROR * self._weight * series.end  # it grows with the degree
            fixed = _OF_PHASES * stretch_count(series.nodes) + of_bessel
            return Slip((ANGLE_ERROR + table) * self._weight, fixed)
        path = np.abs(tuning.formula.palindrome).sum() if tuning.formula else 1.0
        return Slip(ANGLE_ERROR * path * self._weight)

    def is_only_counted(self, tuning: Tuning, series: KernelSeries) -> bool:
        """Whether a qubitized evolution may be too long to solve for its phases."""
        return tuning.error is not None and self._weight * series.end >= LONGEST_SOLVED

    @cached_property
    def _weight(self) -> float:
        if self.source.encoding is not None:
            return self.source.encoding.alpha
        return max(float(np.abs(each.coeffs).sum()) for each in self.parts)

    def _bound(self, formula: Formula) -> StepBound:
        if formula not in self._bounds:
            bounds = []
            for part in self.parts:
                check_time()
                bounds.append(step_bound(Layering(part), formula))
            self._bounds[formula] = reduce(StepBound.worst_with, bounds)
        return self._bounds[formula]

    @cached_property
    def _bounds(self) -> dict[Formula, StepBound]:
        return {}
