"""The small unitaries on ancilla registers: state preparation, phases and reflections.

Each routine takes its `controls` first. None needs more than one work qubit.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache

import numpy as np
from qiskit.circuit.library import RC3XGate, RCCXGate
from qiskit.synthesis import synth_mcx_1_clean_kg24, synth_mcx_1_dirty_kg24

from qgibbs.gates.circuits import from_circuit
from qgibbs.gates.routine import Gate, Label, Operation, Routine, gate, within
from qgibbs.support.arrays import Reals

ANGLE_ERROR = 2.0**-48  # what rounding can do to the angle of one gate: 32 times the last bit of 1


def index_qubits(size: int) -> int:
    """The qubits needed to tell `size` things apart."""
    return (size - 1).bit_length()


def on_value(register: Sequence[int], value: int) -> list[Gate]:
    """The X gates that turn |value> into |1…1>, so that the register can act as controls."""
    return [gate("x", qubit) for bit, qubit in enumerate(register) if not value >> bit & 1]


def controlled_letter(letter: str, control: int, target: int) -> list[Operation]:
    """X, Y or Z under one control."""
    turn = {"X": [], "Y": [gate("sdg", target)], "Z": [gate("h", target)]}[letter]
    return within(turn, [gate("cx", control, target)])


def controlled_rotation(axis: str, angle: float, control: int, target: int) -> list[Operation]:
    """Ry or Rz under one control."""
    half = gate(axis, target, angle=angle / 2)
    return [half, *within([gate("cx", control, target)], [half.inverse()])]


@cache
def controlled_x(controls: int) -> Routine:
    if controls < 2:
        return Routine(controls + 1, [Gate("cx" if controls else "x", (0, 1)[: controls + 1])])
    circuit = synth_mcx_1_clean_kg24(controls)
    return from_circuit(circuit, scratch=circuit.num_qubits - controls - 1)


def flip_unless_zero(qubits: Sequence[int], register: Sequence[int]) -> list[Operation]:
    """X on the last qubit, if those in the register are not all 0 and the others are all 1."""
    others = [qubit for qubit in qubits if qubit not in register]
    at_zero = within(on_value(register, 0), [controlled_x(len(qubits) - 1)(*qubits)])
    return [controlled_x(len(others) - 1)(*others), *at_zero]


@cache
def controlled_sign(controls: int) -> Routine:
    """−1 on |1…1>."""
    if controls == 0:
        return Routine(0, [], phase=math.pi)
    if controls == 1:
        return Routine(1, [gate("z", 0)])
    flip = controlled_x(controls - 1)(*range(controls))
    return Routine(controls, within([gate("h", controls - 1)], [flip]))


@cache
def reflect_about_zero(width: int, controls: int = 0) -> Routine:
    """2|0…0><0…0| − I."""
    qubits = range(controls + width)
    if width == 0:
        return Routine(controls, [])
    flip = within(on_value(qubits[controls:], 0), [controlled_sign(len(qubits))(*qubits)])
    body = [*flip, controlled_sign(controls)(*range(controls))]
    return Routine(len(qubits), body, component="reflections")


def under_controls(build: Callable[[bool], Routine], controls: int) -> Routine:
    """Give any number of controls to a routine that `build` can make with none or with one."""
    if controls < 2:
        return build(controls == 1)
    core = build(True)
    width = controls + core.width - 1
    targets, both = range(controls, width), width
    if controls <= 3:  # undoing the AND also undoes its relative phases
        conjoin = _toffoli_with_phases(controls)(*range(controls), both)
    elif targets:  # a target can be borrowed, in whatever state it is
        conjoin = from_circuit(synth_mcx_1_dirty_kg24(controls))(*range(controls), both, targets[0])
    else:
        conjoin = controlled_x(controls)(*range(controls), both)
    return Routine(width, within([conjoin], [core(both, *targets)]), scratch=1)


@cache
def conjunction(controls: int) -> tuple[Routine, tuple[int, int]]:
    """Reduce three or more controls to two, with one clean qubit after them, at 3 CX for each.

    Returns the routine and those two qubits. Once a pair is known to be 1, its qubits serve as
    clean ones for the rest (Khattar and Gidney, arXiv:2407.17966). The controls are changed and
    get phases, so undo the routine before anything else touches them.
    """
    body: list[Operation] = [_toffoli_with_phases()(0, 1, controls)]

    def fold(rest: range, ones: tuple[int, int]) -> int:
        def store(first: int, second: int, target: int) -> int:
            body.extend([gate("x", target), _toffoli_with_phases()(first, second, target)])
            return target

        if len(rest) == 1:
            return rest[0]
        pair = store(rest[0], rest[1], ones[1])
        return pair if len(rest) == 2 else store(pair, fold(rest[2:], (rest[0], rest[1])), ones[0])

    holder = fold(range(2, controls), (0, 1))
    return Routine(controls + 1, body), (controls, holder)


@cache
def logical_and() -> Routine:
    """|a, b, 0> ↦ |a, b, ab> with no phase, in 3 CX and 4 T gates."""
    return Routine(3, [_toffoli_with_phases()(0, 1, 2), gate("sdg", 2)])


@cache
def _toffoli_with_phases(controls: int = 2) -> Routine:
    return from_circuit((RCCXGate() if controls == 2 else RC3XGate()).definition)


@lru_cache(maxsize=256)
def diagonal(phases: tuple[float, ...], controls: int = 0) -> Routine:
    """|j> ↦ exp(i·phases[j])|j>. The phases are padded with zeros to a power of two."""
    width = index_qubits(len(phases))
    if not any(phases):
        return Routine(controls + width, [])

    def build(controlled: bool) -> Routine:
        rest, qubits = np.angle(np.exp(1j * _table(phases, controlled))), range(controlled + width)
        body: list[Operation] = []
        for target in qubits:
            body += _multiplexed("rz", rest[1::2] - rest[::2], target, qubits[target + 1 :])
            rest = (rest[::2] + rest[1::2]) / 2
        return Routine(len(qubits), body, phase=float(rest[0]))

    return under_controls(build, controls)


@lru_cache(maxsize=256)
def prepare(weights: tuple[float, ...], controls: int = 0) -> Routine:
    """|0> ↦ Σⱼ √(weights[j] / Σ weights)|j>, by one multiplexed Ry for each qubit."""
    width = index_qubits(len(weights))

    def build(controlled: bool) -> Routine:
        body: list[Operation] = []
        for bit in reversed(range(width)):
            halves = np.sqrt(_table(weights, False).reshape(-1, 2, 2**bit).sum(axis=2))
            angles = tuple(2 * np.arctan2(halves[:, 1], halves[:, 0]))
            target, *higher = range(controlled + bit, controlled + width)
            body.append(multiplexed_ry(angles, controlled)(target, *range(controlled), *higher))
        return Routine(controlled + width, body, label=Label("prepare", controlled))

    return under_controls(build, controls)


def multiplexed_ry(angles: tuple[float, ...], controlled: bool) -> Routine:
    """Ry(angles[j]) on the first qubit. Any control follows it, and then j."""
    width = 1 + controlled + index_qubits(len(angles))
    return Routine(width, _multiplexed("ry", _table(angles, controlled), 0, range(1, width)))


def _multiplexed(axis: str, angles: Reals, target: int, selectors: range) -> list[Operation]:
    """The gates of Qiskit's `UCRYGate` or `UCRZGate`. Those leave out angles below 1e-10, which a
    proved step cannot afford.
    """
    means = np.reshape(angles, (2,) * len(selectors))
    for bit in range(means.ndim):
        off, on = np.moveaxis(means, bit, 0)
        means = np.stack([off + on, off - on], bit) / 2
    numbers, flips = np.arange(len(angles)), [gate("cx", each, target) for each in selectors]
    body, negligible = list[Operation](), ANGLE_ERROR / 2 / math.sqrt(len(angles))
    for number, angle in enumerate(means.ravel()[numbers ^ numbers >> 1].tolist(), start=1):
        if abs(angle) > negligible:
            body.append(Gate(axis, (target,), angle))
        if flips:
            body.append(flips[min((number & -number).bit_length(), len(flips)) - 1])
    return body


def table_error(entries: int) -> float:
    """By what share of its alpha rounding can move a sum whose weights or phases are so many.

    The n angles of a multiplexer come from an orthogonal transform, so the angle that they add up
    to errs by under 3√n times what one does. The lower qubits' multiplexers add less than 2.5 times
    that. A preparation is used twice, and each time an angle turns the state by half itself.
    """
    return 11 * ANGLE_ERROR * math.sqrt(2 ** index_qubits(entries))


def _table(values: tuple[float, ...], controlled: bool) -> np.ndarray:
    """The values by basis state: zero beyond their end, and where the control (bit 0) is off."""
    table = np.zeros((2 ** index_qubits(len(values)), 1 + controlled))
    table[: len(values), -1] = values
    return table.ravel()
