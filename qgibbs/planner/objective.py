"""What the planner's search minimises."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

from qgibbs.gates.counts import Counts
from qgibbs.gates.routine import ROTATIONS, opaque_gates
from qgibbs.resources.cliffordt.program import Program

CHAIN_SHARE = 0.99  # the rest is for synthesising rotations, whose cost is logarithmic in it
OPAQUE_CX = 100  # what an opaque gate weighs, so that plans prefer fewer calls of it
CX_BESIDE_T = 0.01  # of a rotation, where T is minimised; it is only to break ties
COST_EXPONENT = 0.6  # gates grow about as this power of 1/epsilon


class Objective(Protocol):
    """A plan costs its sweeps times the `cost` of its widest step."""

    @property
    def chain_share(self) -> float:
        """Of epsilon. The rest is for synthesising rotations."""

    def gates(self, counts: Counts) -> float:
        """The price of some gates. Prices add, so that a step can be forecast from its parts.

        They are of the order of the CX, in which forecasts have their small allowances.
        """

    def cost(self, gates: float, qubits: int) -> float:
        """Of a step whose gates have this price."""


class CxTimesQubits:
    """A few percent of the gates are not worth a much wider circuit."""

    chain_share = CHAIN_SHARE

    def gates(self, counts: Counts) -> float:
        return counts.cx + _of_opaque(counts)

    def cost(self, gates: float, qubits: int) -> float:
        return gates * qubits


@dataclass(frozen=True)
class TGates:
    """A rotation has the price 1, and stands for `t_per_rotation` T gates."""

    t_per_rotation: float
    chain_share: float

    @classmethod
    def like(cls, program: Program) -> TGates:
        """For chains that are about as long as this one, and share phasing about as well.

        Raising either part of epsilon by 1% saves some T gates. The total is least where the
        parts are in the ratio of those savings.
        """
        rotations = max(1, _rotations(program.chain.counts(program.sweeps)))
        of_synthesis = program.rotations * program.protocol.slope / math.log(2)
        of_chain = COST_EXPONENT * max(1, program.t)
        share = min(CHAIN_SHARE, of_chain / (of_chain + of_synthesis))
        return cls(max(1.0, program.rotation_t(program.whole) / rotations), share)

    def gates(self, counts: Counts) -> float:
        exact = counts.gates.get("t", 0) + counts.gates.get("tdg", 0)
        cliffords = CX_BESIDE_T * counts.cx
        return _rotations(counts) + exact / self.t_per_rotation + cliffords + _of_opaque(counts)

    def cost(self, gates: float, qubits: int) -> float:
        return gates


def _rotations(counts: Counts) -> int:
    return sum(counts.gates.get(name, 0) for name in ROTATIONS)


def _of_opaque(counts: Counts) -> float:
    return OPAQUE_CX * sum(opaque_gates(counts).values())
