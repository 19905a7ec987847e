"""The paper's maps as exact dense matrices, to study small systems and to check circuits against.

`Reference` diagonalises H and holds the Gibbs state ρ. `BalancedMap` makes a set of jumps satisfy
detailed balance for that state, and completes them to a `Channel` in discrete time or to a
`Lindbladian` in continuous time. Nothing here builds or simulates a circuit, and the cost grows
exponentially with the qubits. The ``lcu`` method makes no gate from these matrices, although it
fits its coefficients on a diagonalised piece of the system, which up to six qubits is all of it.
"""

from qgibbs.reference.balanced import BalancedMap
from qgibbs.reference.dynamics import Channel, Lindbladian
from qgibbs.reference.gibbs import Reference
from qgibbs.support.arrays import trace_distance

__all__ = ["BalancedMap", "Channel", "Lindbladian", "Reference", "trace_distance"]
