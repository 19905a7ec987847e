"""Hamming-weight phasing (Gidney, arXiv:1709.06648).

Equal rotations about Z on m qubits depend only on how many of those qubits are 1. Adders write that
number in binary, the bit of value 2ᵏ is turned by 2ᵏ times the angle, and the adders are undone.
That leaves ⌊log₂m⌋ + 1 rotations, for fewer than m adders with an ancilla and one AND gate each.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

from qgibbs.gates.routine import Gate, gate

T_PER_AND = 4


class Adder(NamedTuple):
    """It adds two or three bits. Their sum replaces the first, and the `carry` starts in |0>."""

    inputs: tuple[int, ...]
    carry: int

    def gates(self) -> tuple[list[Gate], list[Gate]]:
        """The CX before and after the AND of the last two inputs."""
        first, *others = self.inputs
        summing = [gate("cx", each, first) for each in others]
        if len(others) == 1:
            return [], summing
        return [gate("cx", first, x) for x in others], [gate("cx", first, self.carry), *summing]

    def conjunction(self) -> list[Gate]:
        """That AND, with no phase. Its last three T gates act at once."""
        *_, a, b = self.inputs
        carry = self.carry
        fan_out = [gate("cx", carry, a), gate("cx", carry, b)]
        return [
            *(gate("h", carry), gate("t", carry), gate("cx", a, carry), gate("cx", b, carry)),
            *(*fan_out, gate("tdg", a), gate("tdg", b), gate("t", carry), *fan_out),
            *(gate("h", carry), gate("s", carry)),
        ]


@dataclass(frozen=True)
class Weigher:
    """Adders on `size` qubits, and on carries that are numbered after those.

    Attributes:
        bits: The qubits that hold the weight afterwards, each with its value.
    """

    size: int
    adders: tuple[Adder, ...]
    bits: tuple[tuple[int, int], ...]

    @cached_property
    def depth(self) -> int:
        """The layers of T gates or measurements that computing and undoing it take."""
        levels = [0] * (self.size + len(self.adders))
        for inputs, carry in self.adders:
            level = 1 + max(levels[each] for each in inputs)
            for each in (*inputs, carry):
                levels[each] = level
        return 2 * max(levels) + 2  # all carries have their first T gate at once


@cache
def weigher(size: int) -> Weigher:
    adders, bits = list[Adder](), list[tuple[int, int]]()
    column = deque(range(size))
    for place, widths in enumerate(_columns(size)):
        carries = deque[int]()
        for width in widths:  # first in, first out, so that the depth is logarithmic
            adders.append(Adder(tuple(column.popleft() for _ in range(width)), size + len(adders)))
            column.append(adders[-1].inputs[0])
            carries.append(adders[-1].carry)
        bits += [(qubit, 2**place) for qubit in column]
        column = carries
    return Weigher(size, tuple(adders), tuple(bits))


@cache
def weighers(size: int, ancillas: float) -> tuple[Weigher, ...]:
    """For so many equal rotations, each within these ancillas. One or two may be left over."""
    found = list[Weigher]()
    while size >= 3 and ancillas >= 1:
        largest = int(min(size, ancillas + size.bit_length()))
        part = next(x for x in range(largest, 2, -1) if sum(map(len, _columns(x))) <= ancillas)
        found += [weigher(part)] * (size // part)
        size %= part
    return tuple(found)


def _columns(size: int) -> Iterator[list[int]]:
    """The inputs of each adder for the bits of value 1, 2, 4 and so on.

    An adder of three bits saves a rotation. One of two does not, unless it feeds one of three.
    """
    while size:
        full = (size - 1) // 2
        has_half = size % 2 == 0 and (full + 1).bit_length() == full.bit_length()
        yield [3] * full + [2] * has_half
        size = full + has_half
