"""The product formulas that a design can take for its evolution."""

from typing import NamedTuple

from qgibbs.oracles.formulas import PROCESSED, Formula, standard_formula
from qgibbs.oracles.source import Source, Tuning
from qgibbs.problem.probe import Probe

LONGEST_PHASE = 7  # of a Strang step across the band; about one turn, beyond which energies alias
_NESTED_STAGES = (4, 6)  # of the processed formulas that are tried; each takes a search of its own


class Scheme(NamedTuple):
    """A product formula or, with no order, the user's circuit."""

    order: int | None = None
    optimised: bool = False
    formula: Formula | None = None  # in place of the standard one of that order

    @classmethod
    def of(cls, formula: Formula) -> "Scheme":
        return cls(formula.order, optimised=True, formula=formula)

    @property
    def fractions(self) -> Formula:
        """The user's circuit counts as Strang's formula."""
        return self.formula or standard_formula(self.order or 2, self.optimised)

    @property
    def cost(self) -> float:
        """In steps of Strang's formula."""
        return self.fractions.costs[0]

    @property
    def processing(self) -> float:
        """The same for the processor and its inverse, which any number of steps share."""
        return 2 * self.fractions.costs[1]

    def tuning(self, step: float) -> Tuning:
        return Tuning(step, self.order, optimised=self.optimised, formula=self.formula, tiled=True)

    def longest_step(self, probe: Probe) -> float:
        """The terms on a probe may commute where others do not, so never go coarser than this."""
        if probe.source.is_product_formula and not probe.is_whole and probe.band.width:
            phase = LONGEST_PHASE * min(self.cost, 2)
            return min(probe.source.max_step, phase / probe.band.width)
        return probe.source.max_step


def schemes(source: Source) -> list[Scheme]:
    """Those that serve as they stand, for any length of step. The cheapest first."""
    if source.is_users:
        return [Scheme()]
    if source.plain:
        return [Scheme(2), Scheme(4)]
    optimised = [Scheme(2, optimised=True), Scheme(4, optimised=True)]
    processed = [Scheme.of(each) for each in PROCESSED if each.costs[0] in _NESTED_STAGES]
    return [Scheme(2), *optimised, *processed]
