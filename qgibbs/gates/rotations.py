"""Rotations whose angles are filled in from slots. The rotated qubit is each routine's last."""

from functools import cache

import numpy as np
from scipy.linalg import hadamard

from qgibbs.gates.routine import Operation, Routine, gate, within
from qgibbs.gates.synthesis import conjunction
from qgibbs.support.arrays import Reals


@cache
def multiplexer(axis: str, selectors: int, first_slot: int) -> Routine:
    """A rotation for each value of the selectors. Its slots hold `multiplexer_row` of them."""
    return _gray_code(axis, [(1.0, first_slot + value) for value in range(2**selectors)])


def multiplexer_row(angles: Reals) -> Reals:
    """From angles by the selectors' value, along the last axis, to the slots' contents."""
    return angles @ hadamard(angles.shape[-1]) / angles.shape[-1]


@cache
def controlled_rz(controls: int, slot: int, factor: float) -> Routine:
    """Rz by `factor` times the slot, when all controls are 1."""
    if controls <= 2:
        shares = multiplexer_row(np.eye(2**controls)[-1])
        return _gray_code("rz", [(factor * float(share), slot) for share in shares])
    reduce, holders = conjunction(controls)
    target, work = controls, controls + 1
    core = controlled_rz(2, slot, factor)(*(work if q == controls else q for q in holders), target)
    return Routine(controls + 1, within([reduce(*range(controls), work)], [core]), scratch=1)


def _gray_code(axis: str, terms: list[tuple[float, int]]) -> Routine:
    """Term m turns the target by its angle, negated for odd parity of the selectors in m."""
    target = len(terms).bit_length() - 1
    codes = [index ^ index >> 1 for index in range(len(terms))]
    body: list[Operation] = []
    for code, following in zip(codes, [*codes[1:], 0], strict=True):
        factor, slot = terms[code]
        body.append(gate(axis, target, angle=factor, slot=slot))
        if target:
            body.append(gate("cx", (code ^ following).bit_length() - 1, target))
    return Routine(target + 1, body)
