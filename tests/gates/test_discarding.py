"""The states that circuits with ancillas and resets leave, against Qiskit's density matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, partial_trace

from qgibbs import TooLargeError
from qgibbs.gates import discarding
from qgibbs.gates.discarding import spins_left, state_left
from tests import dense


def drawn(seed, size, ancillas, length):
    random, circuit = np.random.default_rng(seed), QuantumCircuit(size + ancillas)
    for kind in random.choice(["u", "u", "cx", "reset"], length):
        first, second = random.permutation(size + ancillas)[:2].tolist()
        arguments = {"u": [*random.uniform(0, 6, 3), first], "cx": [first, second]}
        getattr(circuit, kind)(*arguments.get(kind, [first]))
    return circuit, random.choice([0, 0.3, 1], size)


def expected(circuit, chances):
    weights = np.ones(1)
    for chance in np.pad(chances, (0, circuit.num_qubits - len(chances))):
        weights = np.kron([1 - chance, chance], weights)
    state = DensityMatrix(np.diag(weights)).evolve(circuit)
    return partial_trace(state, [*range(len(chances), circuit.num_qubits)]).data


@given(st.integers(0, 10**6), st.integers(2, 3), st.integers(0, 2), st.integers(0, 25))
def test_any_circuit_leaves_the_state_that_qiskit_finds(seed, size, ancillas, length):
    circuit, chances = drawn(seed, size, ancillas, length)
    assert np.allclose(state_left(circuit, chances), expected(circuit, chances))


def test_spins_are_given_only_for_a_product_state_and_then_are_right():
    products = 0
    for seed in range(150):
        circuit, chances = drawn(seed, 2, 1, 9)
        if (spins := spins_left(circuit, chances)) is not None:
            low, high = (np.eye(2) + np.tensordot(x, [*map(dense.pauli, "XYZ")], 1) for x in spins)
            assert np.allclose(np.kron(high, low) / 4, expected(circuit, chances))
            products += 1
    assert 50 < products < 140


def test_an_ancilla_is_held_only_while_it_is_in_use(monkeypatch):
    monkeypatch.setattr(discarding, "_MOST_ENTRIES", 64)
    in_turn, at_once = QuantumCircuit(30), QuantumCircuit(30)
    for ancilla in range(1, 30):
        for circuit in (in_turn, at_once):
            circuit.u(0.2, 0, 0, ancilla)
        in_turn.cx(ancilla, 0)
    at_once.cx(range(1, 30), 0)
    assert state_left(in_turn, np.zeros(1))[0, 0] == pytest.approx((1 + np.cos(0.2) ** 29) / 2)
    with pytest.raises(TooLargeError, match="reset each ancilla"):
        state_left(at_once, np.zeros(1))
