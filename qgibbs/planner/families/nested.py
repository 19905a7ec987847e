"""What nested steps share: each S in them is a sum over times of its own."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from qgibbs.errors import InputError
from qgibbs.planner import heuristics
from qgibbs.planner.designs.nested import NestedDesign, RejectFilter, coherent_designs
from qgibbs.planner.designs.resolved import resolved_designs
from qgibbs.planner.families.lcu import LcuFamily
from qgibbs.planner.plan import AcceptParameters
from qgibbs.planner.trial import R


class NestedFamily(LcuFamily[NestedDesign, R]):
    _reject_filter = RejectFilter.S_MINUS

    def designs(self) -> Iterator[Sequence[NestedDesign]]:
        if not self._has_registers:
            yield coherent_designs(self.task, self._reject_filter)
            return
        yield resolved_designs(self.task, self._reject_filter)
        # Jumps that nearly conserve something move it only through the fine parts of a kernel.
        with suppress(InputError):
            yield resolved_designs(self.task, self._reject_filter, heuristics.FINER)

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

    def _rate_of_unit_alpha(self, design: NestedDesign) -> float:
        return design.balanced(self.widest, self.probe.source).alpha ** -2
