"""The exact maps as dense matrices, to compare circuits with. No `lcu` gate is made from them."""

from qgibbs.arrays import trace_distance
from qgibbs.reference.balanced import BalancedMap
from qgibbs.reference.dynamics import Channel, Lindbladian
from qgibbs.reference.gibbs import Reference

__all__ = ["BalancedMap", "Channel", "Lindbladian", "Reference", "trace_distance"]
