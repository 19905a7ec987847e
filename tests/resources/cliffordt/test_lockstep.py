"""Routines side by side: the circuit with phasing against the plain one, and against its count."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, random_statevector
from qiskit_aer import AerSimulator

from qgibbs.gates.circuits import to_circuit
from qgibbs.gates.routine import Routine, gate
from qgibbs.resources.cliffordt.blocks import Block, Member
from qgibbs.resources.cliffordt.census import Censuses
from qgibbs.resources.cliffordt.phasing import weigher, weighers
from qgibbs.resources.cliffordt.sequences import t_gates
from qgibbs.resources.cliffordt.writing import Writer
from tests.clifford_t import CLIFFORD_T, layers

ANGLES = [0.3, -0.3, 0.3, 1.1, 0.0, math.pi / 4, -math.pi / 2, 11 * math.pi / 4]


def side_by_side(routines, spare=math.inf):
    members, first = [], 0
    for each in routines:
        members.append(Member(each, range(first, first := first + each.width + each.work)))
    return Block(members, Censuses(keeps_angles=True).of(routines), first, spare)


def written(block, *, measured, error=None):
    bits = block.pool * measured
    return Writer(block.first_free + block.pool, error, bits).circuit(block)


def after(circuit, state, seed=0):
    """With any further qubits in |0>."""
    run = circuit.copy_empty_like()
    run.global_phase = 0
    run.set_statevector(np.pad(state.data, (0, 2**circuit.num_qubits - state.dim)))
    run.compose(circuit, inplace=True)
    run.global_phase = 0
    run.save_statevector()
    result = AerSimulator(method="statevector").run(run, shots=1, seed_simulator=seed).result()
    return np.exp(1j * circuit.global_phase) * result.get_statevector().data


@st.composite
def routines(draw, nested=True):
    qubit, body = st.integers(0, 1), []
    for _ in range(draw(st.integers(1, 5))):
        match draw(st.sampled_from(["turn", "turns", "fixed", "cx", *["call"] * nested])):
            case "turn" | "turns" as kind:
                axis, angle = (
                    draw(st.sampled_from(["rz", "ry", "p"])),
                    draw(st.sampled_from(ANGLES)),
                )
                qubits = [draw(qubit)] if kind == "turn" else [0, 1]
                body += [gate(axis, each, angle=angle) for each in qubits]
            case "fixed":
                body.append(gate(draw(st.sampled_from(["h", "s", "t", "tdg", "y"])), draw(qubit)))
            case "cx":
                body.append(gate("cx", *draw(st.permutations([0, 1]))))
            case "call":
                call = draw(routines(nested=False))(*draw(st.permutations([0, 1])))
                call = call.repeated(draw(st.integers(0, 3)))
                body.append(call.inverse() if draw(st.booleans()) else call)
    component = draw(st.sampled_from([None, None, "named"]))
    return Routine(2, body, phase=draw(st.floats(-1, 1)), component=component)


@settings(max_examples=60)
@given(
    kinds=st.lists(routines(), min_size=1, max_size=2),
    copies=st.integers(1, 3),
    spare=st.sampled_from([math.inf, math.inf, 2, 1, 0]),
    measured=st.booleans(),
)
def test_the_circuit_is_the_plain_one_and_has_the_counted_gates(kinds, copies, spare, measured):
    block = side_by_side([kinds[0]] * copies + kinds[1:], spare)
    circuit, plain = written(block, measured=measured), QuantumCircuit(block.first_free)
    for routine, qubits, _ in block.members:
        plain.compose(to_circuit(routine), qubits, inplace=True)
    state = random_statevector(2**block.first_free, seed=1)
    expected = np.pad(state.evolve(plain).data, (0, 2**circuit.num_qubits - state.dim))
    assert_allclose(after(circuit, state, seed=copies), expected, atol=1e-12)

    adders, uses = block.adders.total(), circuit.count_ops()
    assert set(uses) <= {*CLIFFORD_T, "rz", "measure", "if_else"}
    assert t_gates(circuit) == block.exact_t + adders * (4 if measured else 8)
    assert uses.get("measure", 0) == adders * measured
    angles = sorted(abs(each.params[0]) for each in circuit.data if each.name == "rz")
    assert angles == sorted(angle for _, angle in block.rotations.elements())
    assert block.pool <= spare
    assert layers(circuit) <= block.depth(1, math.inf)


@pytest.mark.parametrize("size", range(3, 11))
@pytest.mark.parametrize("measured", [False, True])
def test_equal_rotations_give_the_phase_of_the_hamming_weight(size, measured):
    block = side_by_side([Routine(1, [gate("p", 0, angle=0.37)])] * size)
    circuit, uniform = written(block, measured=measured), Statevector.from_label("+" * size)
    phases = np.exp(0.37j * np.bitwise_count(np.arange(2**size)).astype(float))
    for seed in range(1 + measured):
        assert_allclose(after(circuit, uniform, seed)[: 2**size], phases * uniform.data, atol=1e-12)
    assert circuit.count_ops()["rz"] == size.bit_length()


@given(st.integers(3, 3000), st.integers(0, 2**32))
def test_the_adders_count_the_ones(size, seed):
    own = weigher(size)
    bits = np.random.default_rng(seed).integers(2, size=size).tolist()
    ones, bits = sum(bits), bits + [0] * len(own.adders)
    for inputs, carry in own.adders:
        bits[carry], bits[inputs[0]] = divmod(sum(bits[each] for each in inputs), 2)
    assert sum(bits[qubit] * value for qubit, value in own.bits) == ones
    assert len(own.bits) == size.bit_length()
    assert len(own.adders) <= size - size.bit_count()  # Gidney's count
    assert own.depth <= 8 * math.log2(size)


@given(st.integers(1, 500), st.integers(0, 40))
def test_phasing_keeps_within_its_ancillas_and_always_saves(size, ancillas):
    found = weighers(size, ancillas)
    assert size - sum(each.size for each in found) in (range(3) if ancillas else [size])
    for each in found:
        assert len(each.adders) <= ancillas
        # No protocol takes fewer T gates for a rotation than for two adders.
        assert len(each.adders) < 2 * (each.size - len(each.bits))


def test_synthesised_rotations_are_within_their_errors():
    block = side_by_side([Routine(1, [gate("ry", 0, angle=x)]) for x in (0.3, -0.3, 0.3, -2.0)])
    state = random_statevector(16, seed=2)
    exact, rough = (after(written(block, measured=False, error=x), state) for x in (None, 1e-4))
    assert 1e-6 < np.linalg.norm(rough - exact) <= 1e-4 * block.rotations.total()
    assert block.rotations.total() == 3
