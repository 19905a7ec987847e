"""Rotations about commuting Pauli strings, which share the CX that one of them needs."""

from collections.abc import Sequence
from functools import lru_cache

from qgibbs.gates.routine import Gate, Operation, Routine, gate, within
from qgibbs.gates.synthesis import controlled_letter

Rotation = tuple[str, float]  # exp(−i·angle·P/2), with a letter of P for each qubit from 0 on

# For two letters: gates that turn them into X and Z, and the signs that they and the third get.
_TO_X_AND_Z = {
    "XZ": ([], (1, 1, 1)),
    "ZX": (["h"], (1, 1, -1)),
    "YZ": (["sdg"], (1, 1, -1)),
    "ZY": (["sdg", "h"], (1, 1, 1)),
    "YX": (["h", "s"], (1, 1, 1)),
    "XY": (["h", "s", "h"], (1, 1, -1)),
}


@lru_cache(maxsize=4096)
def rotations(turns: tuple[Rotation, ...]) -> Routine:
    """Commuting strings that flip the same qubits, or that all act on both of just two."""
    letters = [each for each, _ in turns]
    width = len(letters[0])
    if len(turns) > 1 and width == 2 and not any("I" in each for each in letters):
        return Routine(width, _on_a_pair(turns), turns=turns)
    return Routine(width, _on_a_ladder(turns), turns=turns)


def _on_a_pair(turns: Sequence[Rotation]) -> list[Operation]:
    """In some basis they are XX, ZZ and YY, which take one CX each (arXiv:quant-ph/0308006)."""
    (first, _), (second, _), *_ = turns
    (left, left_signs), (right, right_signs) = (_TO_X_AND_Z[first[q] + second[q]] for q in (0, 1))
    basis = [*(gate(name, 0) for name in left), *(gate(name, 1) for name in right)]
    xx, zz, *yy = (
        a * b * turn[1] for a, b, turn in zip(left_signs, right_signs, turns, strict=False)
    )

    def about_x(angle: float) -> list[Operation]:
        return within([gate("h", 0)], [gate("rz", 0, angle=angle)])

    body = [gate("cx", 0, 1), *about_x(xx), gate("rz", 1, angle=zz)]
    if not yy:
        return within(basis, [*body, gate("cx", 0, 1)])
    # YY is now −XZ. The CZ that undoes the one before its rotation joins the last CX.
    body += [*controlled_letter("Z", 0, 1), *about_x(-yy[0])]
    return within(basis, [*body, gate("sdg", 0), *controlled_letter("Y", 0, 1)])


def _on_a_ladder(turns: Sequence[Rotation]) -> list[Operation]:
    """One ladder makes all diagonal. From one parity to the next, only what differs changes."""
    first = turns[0][0]
    flipped = [qubit for qubit, letter in enumerate(first) if letter in "XY"]
    pivot = flipped[0] if flipped else first.index("Z")
    ladder = [gate("sdg", qubit) for qubit in flipped if first[qubit] == "Y"]
    ladder += [gate("cx", pivot, qubit) for qubit in flipped[1:]]
    ladder += [gate("h", pivot)] if flipped else []

    def parity(letters: str) -> tuple[frozenset[int], int]:
        """The qubits that have a Z beside the pivot's after the ladder, and the string's sign."""
        changed = [qubit for qubit in flipped if letters[qubit] != first[qubit]]
        sign = (-1) ** (len(changed) // 2 + sum(letters[qubit] == "X" for qubit in changed))
        diagonal = [qubit for qubit, letter in enumerate(letters) if letter == "Z"]
        return frozenset([*changed, *diagonal]) - {pivot}, sign

    def gather(qubits: frozenset[int]) -> list[Gate]:
        return [gate("cx", qubit, pivot) for qubit in sorted(qubits)]

    waiting = [(*parity(letters), angle) for letters, angle in turns]
    held, body = frozenset[int](), list[Operation]()
    while waiting:
        distances = [len(each[0] ^ held) for each in waiting]
        qubits, sign, angle = waiting.pop(distances.index(min(distances)))
        body += [*gather(qubits ^ held), gate("rz", pivot, angle=sign * angle)]
        held = qubits
    return within(ladder, [*body, *gather(held)])
