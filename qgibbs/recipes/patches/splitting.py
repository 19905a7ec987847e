"""Gates for any isometry with one new qubit, by a cosine-sine split."""

from functools import reduce

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, random_statevector, random_unitary
from qiskit.synthesis import qs_decomposition
from scipy.linalg import cossin, null_space, schur

from qgibbs.gates.circuits import from_circuit
from qgibbs.gates.rotations import multiplexer, multiplexer_row
from qgibbs.gates.routine import Gate, Operation, Routine, gate
from qgibbs.gates.synthesis import controlled_letter
from qgibbs.support.arrays import Matrix, Reals, dagger, sites_first
from qgibbs.support.deadline import check_time

_PRECISION = 1e-10
_ATTEMPTS = 6


def split(isometry: Matrix) -> Routine:
    """[U₀C; U₁S]·V as V, an Ry on the new qubit for each basis state, and then U₀ or U₁.

    With U₀ ⊕ U₁ = A·(D ⊕ D†)·B that is three unitaries and two multiplexed rotations: 16, 72, 316
    and 1,332 CX on 2, 3, 4 and 5 qubits.
    """
    half, random = isometry.shape[1], np.random.default_rng(0)
    size = half.bit_length() - 1
    unitary = np.hstack([isometry, null_space(dagger(isometry))])
    (upper, lower), angles, (first, _) = cossin(unitary, half, half, separate=True)

    # CZ serves as well as CX between rotations about Y, and the last one can go into U₁.
    *rotations, last = _multiplexed("ry", 2 * angles)
    branching = [op for each in rotations for op in _with_cz(each)]
    lower = lower * (-1) ** (np.arange(half) >> last.qubits[0] & 1)

    squares, after = schur(upper @ dagger(lower), output="complex")
    phases = np.angle(squares.diagonal())
    before = np.exp(0.5j * phases)[:, None] * dagger(after) @ lower

    # Phases commute with both rotations. Random ones make each unitary generic.
    one, two = np.exp(2j * np.pi * random.random((2, half, 1)))
    v, b, a = (
        _synthesised(each, random)(*range(size))
        for each in (one * first, two * before / one.T, after / two.T)
    )
    return Routine(size + 1, [v, *branching, b, *_multiplexed("rz", -phases), a])


def _multiplexed(axis: str, angles: Reals) -> list[Gate]:
    row = multiplexer_row(angles)
    body = multiplexer(axis, len(angles).bit_length() - 1, 0).body
    return [
        each if each.slot is None else gate(axis, *each.qubits, angle=float(row[each.slot]))
        for each in body
        if isinstance(each, Gate)
    ]


def _with_cz(each: Gate) -> list[Operation]:
    return controlled_letter("Z", *each.qubits) if each.name == "cx" else [each]


def _synthesised(unitary: Matrix, random: np.random.Generator) -> Routine:
    """Qiskit rounds two-qubit blocks that are within 3e-5 of a special one.

    Random one-qubit gates before the unitary move the blocks, and another order of the qubits
    gives others, so try those until none is rounded.
    """
    size = len(unitary).bit_length() - 1
    state = random_statevector(len(unitary), seed=random)
    attempts = []
    for attempt in range(_ATTEMPTS):
        check_time()
        turns = [random_unitary(2, seed=random).data for _ in range(size)]
        circuit = QuantumCircuit(size)
        for qubit, turn in enumerate(turns):
            circuit.compose(qs_decomposition(turn), [qubit], inplace=True)
        rest = unitary @ dagger(reduce(np.kron, turns[::-1]))
        order = np.roll(range(size), attempt).tolist()
        states = sites_first(order, size).ravel()
        circuit.compose(qs_decomposition(rest[np.ix_(states, states)]), order, inplace=True)
        miss = np.linalg.norm(Statevector(state).evolve(circuit).data - unitary @ state.data)
        attempts.append((miss, circuit))
        if miss <= _PRECISION:
            break
    return from_circuit(min(attempts, key=lambda each: each[0])[1])
