"""Steps in which each S is a sum over times of its own, with the recursive or the Taylor K."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, ClassVar

from qgibbs.errors import Infeasible, InputError, refusals_as_infeasible
from qgibbs.planner.designs.nested import NestedDesign, RejectFilter, coherent_designs
from qgibbs.planner.designs.resolved import resolved_designs
from qgibbs.planner.families.lcu import LcuFamily, SeriesFamily
from qgibbs.planner.options import OF_RECURSION, Options
from qgibbs.planner.task import Task
from qgibbs.planner.trial import R
from qgibbs.polynomials.laurent import SMALLEST_ERROR
from qgibbs.recipes.exact import mean_decay
from qgibbs.recipes.nested import EnergyRange, RecursiveRecipe, TaylorRecipe
from qgibbs.sampler.reject import Constants

POLYNOMIAL_SHARE = 1 / 8  # of what a step moves, for a closure or an amplified level
LEAKING_SWEEPS = 1.3  # times the exact chain's; the leak is shared among that many, to be safe
FINER = 0.1  # on all errors in a second batch, for jumps that nearly conserve something


def nested_designs(task: Task, reject_filter: RejectFilter) -> Iterator[Sequence[NestedDesign]]:
    """In batches, as `Family.designs` gives them."""
    if task.options.is_coherent and reject_filter is not RejectFilter.S:  # on one grid
        yield coherent_designs(task, reject_filter)
        return
    yield resolved_designs(task, reject_filter)
    # Jumps that nearly conserve something move it only through the fine parts of a kernel.
    with suppress(Infeasible), refusals_as_infeasible():
        yield resolved_designs(task, reject_filter, FINER)


class NestedFamily(LcuFamily[NestedDesign, R]):
    """Their designs, which QSVT and continuous time share."""

    _reject_filter = RejectFilter.S_MINUS

    def designs(self) -> Iterator[Sequence[NestedDesign]]:
        return nested_designs(self.task, self._reject_filter)

    def _nested(
        self, design: NestedDesign, rate: float, *, has_root: bool = False
    ) -> dict[str, Any]:
        """The fields of a `NestedRecipe`. `has_root` if it needs √ρ over all of the spectrum."""
        probe, energies = self.probe, None
        if has_root:
            energies = EnergyRange(*probe.spectrum(design.evolution(probe.source)), probe.width)
        own = {"series_kind": self.options.series.value, "energies": energies}
        return self.fields(rate) | vars(design) | own

    def _leaks(self, rate: float) -> float:
        """How often the leak of one step counts in the error."""
        sweeps = 1 + LEAKING_SWEEPS * self.mixing.sweeps_at(rate)
        return sweeps * len(self.probe.jumps) * self.probe.leak_scale

    def _rate_of_unit_alpha(self, design: NestedDesign) -> float:
        return design.balanced(self.widest, self.probe.source).alpha ** -2


def refuse_recursion(options: Options) -> None:
    if options.constants is Constants.PAPER or options.amplified:
        raise InputError(
            "the paper's constants, closures and amplified levels belong to the recursion; "
            "set reject to recursive"
        )


class ExpandedFamily(NestedFamily[R], SeriesFamily[NestedDesign, R]):
    """Its K is a series in D, about a centre."""

    _orders: ClassVar[Sequence[int]]

    def levels(self) -> Sequence[int]:
        return self._orders if self.options.order is None else (self.options.order,)

    def _centre(self, rate: float) -> float:
        return 0.0 if self.options.is_literal else rate * self._mean_decay

    @cached_property
    def _mean_decay(self) -> float:
        return mean_decay(self.probe.neighbourhoods, self.mixing.construction)


class RecursiveFamily(ExpandedFamily[RecursiveRecipe]):
    chosen_by = {"method": ["lcu"], "time": ["discrete"], "reject": ["recursive"]}
    _orders = (1, 2, 3, 4)  # more cost too many gates

    def _error_power(self, order: int) -> int:
        return 2**order - 1

    def _recipe(self, design: NestedDesign, rate: float, order: int) -> RecursiveRecipe:
        # What a polynomial gets wrong in one step competes with what that step moves.
        options, moved = self.options, self.mixing.tolerance * rate * self.strength
        return RecursiveRecipe(
            **self._nested(design, rate, has_root=options.closure == "balanced"),
            order=order,
            centre=self._centre(rate),
            constants=options.constants.value,
            closure=options.closure,
            amplified=options.amplified,
            error=max(SMALLEST_ERROR, POLYNOMIAL_SHARE * moved),
        )


class TaylorFamily(ExpandedFamily[TaylorRecipe]):
    chosen_by = {**RecursiveFamily.chosen_by, "reject": ["taylor"]}
    unused = OF_RECURSION
    _orders = (1, 2, 3, 4, 5, 6)  # more cost too many gates

    @classmethod
    def require(cls, options: Options) -> None:
        refuse_recursion(options)

    def _error_power(self, order: int) -> int:
        return order

    def _recipe(self, design: NestedDesign, rate: float, order: int) -> TaylorRecipe:
        return TaylorRecipe(**self._nested(design, rate), order=order, centre=self._centre(rate))
