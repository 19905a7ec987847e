"""The ways to turn a rotation into Clifford and T gates, and what each costs.

The two mixed ones are those of Kliuchnikov, Lauter, Minko, Paetznick and Petit (arXiv:2203.10064).
A rotation's error is the most that it can add to a trace distance, which is half its distance from
the exact rotation in the diamond norm. Errors in that sense add up over a circuit.
"""

import math
from typing import NamedTuple

COARSEST = 0.01  # the formulas are not checked for larger errors


class Protocol(NamedTuple):
    """On average it takes `slope`·log₂(1/d) + `offset` T gates for a diamond distance d.

    Attributes:
        ancillas: Those that a rotation borrows, and measures once each.
        is_unitary: Whether it gives one fixed circuit of gates. The adders of phasing are then
            undone by gates too, and else by measurements, which take no T.
    """

    name: str
    slope: float
    offset: float
    assumptions: str
    ancillas: int = 0
    is_unitary: bool = False

    def t_gates(self, error: float) -> int:
        """For one rotation, rounded up."""
        return math.ceil(self.slope * math.log2(1 / (2 * error)) + self.offset)


GRIDSYNTH = Protocol(
    "gridsynth",
    3.02,
    1.77,
    "each rotation is one fixed sequence of gates, with no ancilla and no measurement",
    is_unitary=True,
)
MIXED_DIAGONAL = Protocol(
    "mixed-diagonal",
    1.52,
    -0.01,
    "each use of a rotation draws its gates afresh, and the error is that of the mean over draws",
)
MIXED_FALLBACK = Protocol(
    "mixed-fallback",
    0.53,
    4.86,
    "each use of a rotation draws its gates afresh, measures an ancilla, and in rare cases runs a "
    "longer correction; the error and the T count are means over draws and outcomes",
    ancillas=1,
)
PROTOCOLS = {each.name: each for each in (GRIDSYNTH, MIXED_DIAGONAL, MIXED_FALLBACK)}
