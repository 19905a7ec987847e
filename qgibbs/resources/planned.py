"""A plan with its chain, which keeps what has been counted of it."""

from dataclasses import dataclass
from functools import cached_property

from qgibbs.recipes.chain import Chain
from qgibbs.recipes.plan import Plan
from qgibbs.resources.cliffordt.program import Program, Routines
from qgibbs.resources.cliffordt.protocols import PROTOCOLS

_WITHOUT_ROOM = 0.01  # the share of epsilon that synthesis takes where the plan leaves none


@dataclass(frozen=True, eq=False)
class Planned:
    plan: Plan
    chain: Chain

    def program(self, sweeps: int, synthesis: str | None = None) -> Program:
        """Its Clifford+T form, by default with the plan's synthesis."""
        protocol, plan = PROTOCOLS[synthesis or self.plan.synthesis], self.plan
        left = plan.epsilon - plan.budget.total
        allowed = left if left > 0 else _WITHOUT_ROOM * plan.epsilon
        if plan.certificate is not None:  # or synthesis would dwarf the error that was proved
            allowed = min(allowed, plan.certificate.drift)
        return Program(self.chain, sweeps, protocol, allowed, self._routines)

    @cached_property
    def _routines(self) -> Routines:
        return Routines(self.chain)
