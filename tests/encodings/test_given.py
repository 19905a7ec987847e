import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import PermutationGate, SwapGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, random_clifford
from scipy.linalg import block_diag

from qgibbs import InputError
from qgibbs.encodings import from_circuit, qsvt
from qgibbs.hamiltonians import load
from qgibbs.polynomials import Polynomial
from tests.circuits import lowering, opaque, product_formula, scrambler
from tests.readings import assert_readings_agree


def assert_encodes_its_corner(circuit):
    encoding, block = from_circuit(circuit, 2), Operator(circuit).data[:4, :4]
    assert_readings_agree(encoding, block)
    assert_readings_agree(encoding.controlled(), block_diag(np.eye(4), block))


@given(st.integers(0, 1000), st.booleans())
def test_any_circuit_and_its_controlled_form(seed, conjugated):
    circuit = random_circuit(3, 4, max_operands=3, seed=seed)
    if conjugated:
        outer = random_circuit(3, 2, max_operands=2, seed=seed + 1)
        circuit = outer.compose(circuit).compose(outer.inverse())
    assert_encodes_its_corner(circuit)


def test_operations_that_are_no_gates():
    circuit = QuantumCircuit(3)
    circuit.append(SwapGate().control(annotated=True), [2, 0, 1])
    circuit.barrier()
    assert_encodes_its_corner(circuit)
    circuit.append(clifford := random_clifford(2, seed=1), [0, 1])
    assert Operator(from_circuit(circuit, 2).matrix()).equiv(clifford.to_operator())
    circuit = scrambler(3)
    circuit.append(PermutationGate([2, 0, 1]), range(3))
    assert_encodes_its_corner(circuit)


@pytest.mark.parametrize(
    "options",
    [{}, {"coupling_map": [[0, 1], [1, 2], [2, 3]], "initial_layout": [3, 0, 1]}],
    ids=str,
)
def test_a_transpiled_circuit_keeps_the_swaps_that_went_into_its_layout(options):
    circuit = scrambler(3)
    circuit.swap(0, 2)
    circuit.swap(0, 1)
    transpiled = transpile(circuit, basis_gates=["u", "cx"], seed_transpiler=1, **options)
    assert transpiled.layout.final_index_layout() != [0, 1, 2]
    assert_readings_agree(from_circuit(transpiled, 3), Operator(circuit).data)


def test_only_the_rotations_of_a_product_formula_are_controlled():
    step = from_circuit(product_formula(load("X0 Z1 X2 + Z0 Z1 + 0.5*Z2"))(0.1), 3)
    assert step.controlled().counts().cx == step.counts().cx + 2 * 3


def test_an_opaque_gate_is_counted_and_emitted_under_its_name():
    box = from_circuit(opaque("box", 3, 0.5), 2, oracle="mine")
    transformed = qsvt(box, Polynomial([0, 0, 0, 0, 0, 0.5])).controlled()
    counts, circuit = transformed.counts(), transformed.circuit()
    assert counts.queries == {"mine": 5}
    assert counts.gates == dict(circuit.count_ops())
    assert [counts.gates[name] for name in ("box", "box_dg", "c_box")] == [2, 2, 1]
    assert [(len(each.qubits), each.params) for each in circuit.get_instructions("c_box")] == [
        (4, [0.5])
    ]
    with pytest.raises(InputError, match="'box' is opaque"):
        transformed.matrix()


def with_instruction(add):
    circuit = QuantumCircuit(1, 1)
    add(circuit)
    return from_circuit(circuit, 1)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: from_circuit("x", 1), "must be a QuantumCircuit"),
        (lambda: from_circuit(lowering(), 3), "no room"),
        (lambda: from_circuit(lowering(), 1, alpha=0), "above 0"),
        (lambda: from_circuit(lowering(), 1, work=1).matrix(), "does not return its work qubits"),
        (lambda: from_circuit(scrambler(2), 1, self_inverse=True).matrix(), "does not undo itself"),
        (lambda: from_circuit(scrambler(40), 1).matrix(), "too large to simulate"),
        (lambda: from_circuit(opaque("cx", 2), 1), "a name of its own"),
        (lambda: with_instruction(lambda c: c.measure(0, 0)), "has a measure"),
        (lambda: with_instruction(lambda c: c.initialize([0, 1], 0)), "has a reset"),
        (lambda: with_instruction(lambda c: c.rx(Parameter("a"), 0)), "unbound"),
        (
            lambda: with_instruction(
                lambda c: c.append(Gate("a", 1, []).inverse(annotated=True), [0])
            ),
            "a Gate of its own",
        ),
        (lambda: qsvt(np.eye(2), Polynomial([0, 1])), "expected a block-encoding"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()
