"""What nested steps share: each S in them is a sum over times of its own."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress

from qgibbs.encodings import BlockEncoding
from qgibbs.errors import InputError
from qgibbs.oracles.base import Simulator
from qgibbs.oracles.source import Source
from qgibbs.planner import heuristics
from qgibbs.planner.designs.nested import NestedDesign, RejectFilter, coherent_designs
from qgibbs.planner.designs.resolved import resolved_designs
from qgibbs.planner.families.oracles import OracleFamily
from qgibbs.planner.plan import AcceptParameters
from qgibbs.planner.trial import Candidate, R
from qgibbs.sampler.step import Step
from qgibbs.sampler.tiling import Tile


class NestedFamily(OracleFamily[NestedDesign, R]):
    """In either time."""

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

    def _accept(self, design: NestedDesign) -> AcceptParameters:
        acceptance = design.acceptance
        return AcceptParameters(
            series=self.options.series.value,
            nodes=design.reject_series.nodes,
            window_nodes=acceptance.filter.nodes if self.mixing.construction.resolution else None,
            twirl_nodes=acceptance.twirl.nodes if acceptance.twirl else None,
            kernel_deviation=acceptance.deviation if self._has_registers else None,
        )

    def _rate_of_unit_alpha(self, design: NestedDesign) -> float:
        formula = design.formula(self.widest, self.probe.source)
        return design.acceptance.of(self.widest.jump.encoding, formula).alpha ** -2


class NestedChannelFamily(NestedFamily[R]):
    """In discrete time, where a step is L with reject operators that are built from it."""

    @abstractmethod
    def _rejects(
        self, candidate: Candidate[NestedDesign, R], accept: BlockEncoding, formula: Simulator
    ) -> list[BlockEncoding]: ...

    def step(self, candidate: Candidate[NestedDesign, R], tile: Tile, source: Source) -> Step:
        formula = candidate.design.formula(tile, source)
        balanced = candidate.design.acceptance.of(tile.jump.encoding, formula)
        accept = math.sqrt(candidate.rate) * balanced
        return Step(accept, tuple(self._rejects(candidate, accept, formula)), tile.jump.name)
