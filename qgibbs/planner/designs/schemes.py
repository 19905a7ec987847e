"""The kinds of step that an evolution can be a power of."""

from typing import NamedTuple

from qgibbs.oracles.source import Source, Tuning
from qgibbs.oracles.splitting import fractions
from qgibbs.planner import heuristics
from qgibbs.planner.probes.probe import Probe


class Scheme(NamedTuple):
    """A product formula or, with no order, the user's circuit."""

    order: int | None = None
    optimised: bool = False

    @property
    def cost(self) -> int:
        """In steps of Strang's formula."""
        return 1 if self.order is None else len(fractions(self.order, self.optimised)) // 2

    def tuning(self, step: float) -> Tuning:
        return Tuning(step, self.order, optimised=self.optimised)

    def longest_step(self, probe: Probe) -> float:
        """The terms on a probe may commute where others do not, so never go coarser than this."""
        if probe.source.is_product_formula and not probe.is_whole and probe.band.width:
            phase = heuristics.LONGEST_PHASE * min(self.cost, 2)
            return min(probe.source.max_step, phase / probe.band.width)
        return probe.source.max_step


def schemes(source: Source) -> list[Scheme]:
    """The cheapest first."""
    if source.is_users:
        return [Scheme()]
    if source.plain:
        return [Scheme(2), Scheme(4)]
    return [Scheme(2), Scheme(2, optimised=True), Scheme(4, optimised=True)]
