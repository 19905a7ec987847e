"""Steps in which each S is a sum over times of its own, with the recursive or the Taylor K."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

from qgibbs.encodings.base import BlockEncoding
from qgibbs.errors import InputError
from qgibbs.oracles.source import Source
from qgibbs.planner.designs.nested import NestedDesign, RejectFilter, coherent_designs
from qgibbs.planner.designs.resolved import resolved_designs
from qgibbs.planner.families.lcu import LcuFamily
from qgibbs.planner.families.series import SeriesFamily
from qgibbs.planner.options import OF_RECURSION, Options
from qgibbs.planner.trial import Candidate, R
from qgibbs.polynomials.laurent import SMALLEST_ERROR
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.recipes.exact import mean_decay
from qgibbs.recipes.plan import AcceptParameters, RejectParameters
from qgibbs.sampler.reject import Constants, recursive_reject, taylor_reject
from qgibbs.sampler.step import Step

RECURSION_ORDERS, TAYLOR_ORDERS = (1, 2, 3, 4), (1, 2, 3, 4, 5, 6)  # more cost too many gates
POLYNOMIAL_SHARE = 1 / 8  # of what a step moves, for a closure or an amplified level
FINER = 0.1  # on all errors in a second batch, for jumps that nearly conserve something


class NestedFamily(LcuFamily[NestedDesign, R]):
    """Their designs, which QSVT and continuous time share."""

    _reject_filter = RejectFilter.S_MINUS

    def designs(self) -> Iterator[Sequence[NestedDesign]]:
        if not self._has_registers:
            yield coherent_designs(self.task, self._reject_filter)
            return
        yield resolved_designs(self.task, self._reject_filter)
        # Jumps that nearly conserve something move it only through the fine parts of a kernel.
        with suppress(InputError):
            yield resolved_designs(self.task, self._reject_filter, FINER)

    @property
    def _has_registers(self) -> bool:
        """Whether L and K have time grids of their own."""
        return not self.options.is_coherent or self._reject_filter is RejectFilter.S

    def _of_accept(self, design: NestedDesign) -> AcceptParameters:
        acceptance = design.acceptance
        return AcceptParameters(
            series=self.options.series.value,
            nodes=design.reject_series.nodes,
            window_nodes=acceptance.filter.nodes if self.mixing.construction.resolution else None,
            twirl_nodes=acceptance.twirl.nodes if acceptance.twirl else None,
            kernel_deviation=acceptance.deviation if self._has_registers else None,
        )

    def _accept(
        self, candidate: Candidate[NestedDesign, R], near: Neighbourhood, source: Source
    ) -> BlockEncoding:
        """L at the candidate's rate."""
        return math.sqrt(candidate.rate) * candidate.design.balanced(near, source)

    def _rate_of_unit_alpha(self, design: NestedDesign) -> float:
        return design.balanced(self.widest, self.probe.source).alpha ** -2


Centred = Candidate[NestedDesign, float]  # its recipe is the centre of the expansion in D


def refuse_recursion(options: Options) -> None:
    if options.constants is Constants.PAPER or options.amplified:
        raise InputError(
            "the paper's constants, closures and amplified levels belong to the recursion; "
            "set reject to recursive"
        )


class RecursiveFamily(NestedFamily[float], SeriesFamily[NestedDesign, float]):
    chosen_by = {"method": ["lcu"], "time": ["discrete"], "reject": ["recursive"]}
    _orders: Sequence[int] = RECURSION_ORDERS

    def levels(self) -> Sequence[int]:
        return self._orders if self.options.order is None else (self.options.order,)

    def _recipe(self, design: NestedDesign, rate: float) -> float:
        return 0.0 if self.options.is_literal else rate * self._mean_decay

    @cached_property
    def _mean_decay(self) -> float:
        return mean_decay(self.probe.neighbourhoods, self.mixing.construction)

    def _error_power(self, order: int) -> int:
        return 2**order - 1

    def step(self, candidate: Centred, near: Neighbourhood, source: Source) -> Step:
        design, formula = candidate.design, candidate.design.formula(near, source)
        accept = self._accept(candidate, near, source)
        # What a polynomial gets wrong in one step competes with what that step moves.
        moved = self.mixing.tolerance * candidate.rate * self.strength
        rejects = recursive_reject(
            accept,
            design.reject_series,
            formula,
            order=candidate.level,
            constants=self.options.constants.value,
            closure=self.options.closure,
            amplified=self.options.amplified,
            error=max(SMALLEST_ERROR, POLYNOMIAL_SHARE * moved),
            spectrum=design.spectrum(formula),
            centre=candidate.recipe,
        )
        return Step(accept, tuple(rejects), near.jump.name)

    def _of_reject(self, candidate: Centred, steps: Sequence[Step]) -> RejectParameters:
        return RejectParameters(
            reject=self.options.reject,
            order=int(candidate.level),
            constants=self.options.constants.value,
            closure=self.options.closure,
            amplified=self.options.amplified,
            centre=candidate.recipe,
        )


class TaylorFamily(RecursiveFamily):
    chosen_by = {**RecursiveFamily.chosen_by, "reject": ["taylor"]}
    unused = OF_RECURSION
    _orders = TAYLOR_ORDERS

    @classmethod
    def require(cls, options: Options) -> None:
        refuse_recursion(options)

    def _error_power(self, order: int) -> int:
        return order

    def step(self, candidate: Centred, near: Neighbourhood, source: Source) -> Step:
        design, formula = candidate.design, candidate.design.formula(near, source)
        accept = self._accept(candidate, near, source)
        series, centre = design.reject_series, candidate.recipe
        reject = taylor_reject(accept, series, formula, order=candidate.level, centre=centre)
        return Step(accept, (reject,), near.jump.name)
