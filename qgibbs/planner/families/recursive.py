"""Nested steps with the paper's recursive reject operators Kₖ, or with the Taylor series of K."""

from collections.abc import Sequence
from functools import cached_property

from qgibbs.encodings import BlockEncoding
from qgibbs.errors import InputError
from qgibbs.oracles.base import Simulator
from qgibbs.planner import heuristics
from qgibbs.planner.designs.nested import NestedDesign
from qgibbs.planner.families.nested import NestedChannelFamily
from qgibbs.planner.families.series import SeriesFamily
from qgibbs.planner.options import OF_RECURSION, Constants, Options
from qgibbs.planner.plan import RejectParameters
from qgibbs.planner.probes.exact import mean_decay
from qgibbs.planner.trial import Candidate
from qgibbs.polynomials.laurent import SMALLEST_ERROR
from qgibbs.sampler.reject import recursive_reject, taylor_reject
from qgibbs.sampler.step import Step

Centred = Candidate[NestedDesign, float]  # its recipe is the centre of the expansion in D


def refuse_recursion(options: Options) -> None:
    if options.constants is Constants.PAPER or options.amplified:
        raise InputError(
            "the paper's constants, closures and amplified levels belong to the recursion; "
            "set reject to recursive"
        )


class RecursiveFamily(NestedChannelFamily[float], SeriesFamily[NestedDesign, float]):
    chosen_by = {"method": ["lcu"], "time": ["discrete"], "reject": ["recursive"]}
    _orders: Sequence[int] = heuristics.RECURSION_ORDERS

    def levels(self) -> Sequence[int]:
        return self._orders if self.options.order is None else (self.options.order,)

    def _recipe(self, design: NestedDesign, rate: float) -> float:
        return 0.0 if self.options.is_literal else rate * self._mean_decay

    @cached_property
    def _mean_decay(self) -> float:
        return mean_decay(self.probe.tiling, self.mixing.construction)

    def _error_power(self, order: int) -> int:
        return 2**order - 1

    def _rejects(
        self, candidate: Centred, accept: BlockEncoding, formula: Simulator
    ) -> list[BlockEncoding]:
        # What a polynomial gets wrong in one step competes with what that step moves.
        moved = self.mixing.tolerance * candidate.rate * self.strength
        return recursive_reject(
            accept,
            candidate.design.reject_series,
            formula,
            order=candidate.level,
            constants=self.options.constants.value,
            closure=self.options.closure,
            amplified=self.options.amplified,
            error=max(SMALLEST_ERROR, heuristics.POLYNOMIAL_SHARE * moved),
            spectrum=candidate.design.spectrum(formula),
            centre=candidate.recipe,
        )

    def _reject(self, candidate: Centred, steps: Sequence[Step]) -> RejectParameters:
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
    _orders = heuristics.TAYLOR_ORDERS

    @classmethod
    def require(cls, options: Options) -> None:
        refuse_recursion(options)

    def _error_power(self, order: int) -> int:
        return order

    def _rejects(
        self, candidate: Centred, accept: BlockEncoding, formula: Simulator
    ) -> list[BlockEncoding]:
        series, centre = candidate.design.reject_series, candidate.recipe
        return [taylor_reject(accept, series, formula, order=candidate.level, centre=centre)]
