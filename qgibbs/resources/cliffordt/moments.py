"""Running routines in lockstep, so that their equal rotations meet.

A routine's body is cut into moments. Routines that run side by side take their first moments
together, then their second, and so on; what they call in one moment runs side by side in turn. The
count in `census` and the circuit in `writing` both follow this one order.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

from qgibbs.gates.routine import FIXED_GATES, Call, Gate, Routine, undone
from qgibbs.resources.cliffordt.angles import kind

Item = TypeVar("Item")
_CLIFFORDS = FIXED_GATES - {"t", "tdg"}


class GateMoment(NamedTuple):
    """First the `cliffords`, in order. No two of the other operations share a qubit.

    Attributes:
        rotations: By the size of their angle, since those that have the same can share phasing.
            The angles that are still in slots come under None.
    """

    cliffords: list[Gate]
    t_gates: list[Gate]
    rotations: dict[float | None, list[Gate]]
    calls: list[Call]


def moments(routine: Routine, inverted: bool) -> list[GateMoment]:
    """Each operation is in the earliest that it can be."""
    found, levels = list[GateMoment](), [0] * (routine.width + routine.work)
    for each in undone(routine.body) if inverted else routine.body:
        if isinstance(each, Call):
            if not each.times:
                continue
        elif each.name in _CLIFFORDS:  # most gates are, so they take the shortest way
            first, last = each.qubits[0], each.qubits[-1]
            level = levels[first] = levels[last] = max(levels[first], levels[last])
            if level < len(found):
                found[level].cliffords.append(each)
                continue
        qubits = routine.places(each) if isinstance(each, Call) else each.qubits
        level = max(map(levels.__getitem__, qubits), default=0)
        if level == len(found):
            found.append(GateMoment([], [], {}, []))
        moment, level = found[level], level + 1
        if isinstance(each, Call):
            moment.calls.append(each)
        elif (own := kind(each)) == "rotations":
            size = None if each.angle is None or each.slot is not None else abs(each.angle)
            moment.rotations.setdefault(size, []).append(each)
        elif own == "exact_t":
            moment.t_gates.append(each)
        else:
            moment.cliffords.append(each)
            level -= 1
        for qubit in qubits:
            levels[qubit] = level
    return found


def rounds(calls: Sequence[tuple[Item, int]]) -> Iterator[tuple[list[Item], int]]:
    """Calls come with their times. All run as often as the briefest, then the others, and so on."""
    done = 0
    for least in sorted({times for _, times in calls}):
        yield [each for each, times in calls if times >= least], least - done
        done = least
