"""The action of every kind of node is its matrix, on scattered sites of a larger system."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Operator, SparsePauliOp

from qgibbs.encodings import (
    Identity,
    Pauli,
    amplify,
    from_circuit,
    lcu,
    pauli_sum,
    qsvt,
    reflection,
    stack,
)
from qgibbs.encodings.embedding import Embedded
from qgibbs.encodings.stack import Branch
from qgibbs.oracles import ProductFormula, Qubitization
from qgibbs.oracles.formulas import PROCESSED
from qgibbs.oracles.product_formula import GivenFormula
from qgibbs.sampler import reweigh
from qgibbs.sampler.resolve import Timed, Transformed
from qgibbs.simulation.vectors.matrices import Matrices
from qgibbs.simulation.vectors.nodes import ActionReader
from tests.acting import assert_acts_as
from tests.circuits import scrambler
from tests.dense import COMPLEX_2, COMPLEX_3
from tests.strategies import labels
from tests.test_readings import (
    AMPLITUDES,
    CUBIC,
    EXAMPLES,
    FORMULA,
    SERIES,
    SQUARE,
    WAVE,
    A,
    B,
    V,
)

SITES = 3, 0, 4, 1
# Users' circuits, and nodes whose parts take qubits of the system for their labels or their times.
BY_GATES = {
    *("midpoint rule", "qubitized midpoint rule", "midpoint rule by a user's evolution"),
    *("mixture", "integral"),
    *("given", "given dilation", "GQSP", "widening product", "even QSVT of a wide block"),
    *("evolution", "fourth-order evolution", "qubitized evolution", "user's evolution"),
    "tiled evolution",
}
SHIFTED = COMPLEX_3 + SparsePauliOp("III", 0.7)
FORMULAS = {
    "long steps": ProductFormula(SHIFTED, max_step=0.015),
    "processed": GivenFormula(SHIFTED, 0.1, PROCESSED[-1]),
    "commuting": ProductFormula("0.3*X0 Y1 + Z2 - 0.4", max_step=0.1),
    "qubitized": Qubitization(SHIFTED, error=0.01),
    "inexact encoding": Qubitization(SHIFTED, error=0.01, encoding=pauli_sum(1.1 * SHIFTED)),
}


def assert_has_its_matrix(encoding):
    size = encoding.registers.inputs
    read = ActionReader(SITES[:size], 5)
    assert_acts_as(read(encoding), encoding.matrix().reshape(-1, 2**size, 2**size), read.sites)
    return read


@pytest.mark.parametrize("name", EXAMPLES)
def test_node(name):
    read = assert_has_its_matrix(EXAMPLES[name][0])
    assert any(isinstance(each, Matrices) for each in read.actions.values()) == (name in BY_GATES)


@pytest.mark.parametrize("name", FORMULAS)
def test_an_evolution_keeps_the_phase_of_a_constant(name):
    formula = FORMULAS[name]
    both_sides = Timed(Pauli("YIX"), formula.under_register(0.2, 4), AMPLITUDES, two_sided=True)
    assert_has_its_matrix(both_sides)
    assert_has_its_matrix(formula.periodic(WAVE, 12 * np.pi))


def test_a_qubitized_evolution_with_several_stretches():
    evolution = Qubitization(COMPLEX_2, error=0.01).under_register(0.02, 32)
    assert evolution.signals == 2
    assert_has_its_matrix(Timed(A, evolution, np.exp(1j * np.arange(32)) / 32**0.5, two_sided=True))


def test_labels_below_a_time_register():
    timed = Timed(stack([A, B, Pauli("ZY")]), FORMULA.under_register(0.2, 4), AMPLITUDES)
    assert_has_its_matrix(Transformed(timed, np.linspace(0.9, 0.2, 4)))


def test_dilations_with_different_labels():
    sparse, full = stack([A, V]), stack([V, V])
    assert_has_its_matrix(sparse + 1j * full)
    assert_has_its_matrix(sparse.adjoint() @ full)


def test_functions_of_h_that_a_qubit_of_the_system_selects():
    assert_has_its_matrix(FORMULA.periodic([WAVE, WAVE.shifted(1)], 4 * np.pi))


def test_a_large_circuit_runs_with_its_ancillas():
    block = 1.5 * Operator(scrambler(9)).data[:256, :128]
    encoding, sites = from_circuit(scrambler(9), 7, outputs=8, alpha=1.5), [7, 2, 0, 5, 1, 6, 4]
    assert_acts_as(ActionReader(sites, 8)(encoding), block.reshape(2, 128, 128), sites)


def _combined(operands):
    coefficients = st.complex_numbers(min_magnitude=0.1, max_magnitude=2)
    stacks = st.lists(operands, min_size=1, max_size=3).map(stack)
    pairs = st.lists(operands, min_size=2, max_size=2).map(stack)
    return st.one_of(
        st.lists(st.tuples(coefficients, operands), min_size=1, max_size=3).map(lcu),
        st.tuples(operands, operands).map(lambda x: x[0] @ x[1]),
        st.tuples(pairs, pairs).map(lambda x: x[0].adjoint() @ x[1]),
        st.tuples(pairs, st.sampled_from([0, 1])).map(lambda x: Branch(amplify(x[0]), x[1])),
        st.tuples(operands, st.sampled_from([CUBIC, SQUARE])).map(lambda x: qsvt(*x)),
        operands.map(lambda x: x.adjoint()),
        operands.map(lambda x: Embedded(x, (1, 0), 2)),
        operands.map(lambda x: reweigh(x, SERIES, FORMULA)),
        stacks.map(reflection),
    )


_leaves = labels(2).map(Pauli) | st.sampled_from([A, B, Identity(2), Pauli("Y").controlled()])


@given(_combined(_combined(_leaves) | _leaves), _combined(_leaves))
def test_random_expression(first, second):
    assert_has_its_matrix(stack([first, second]) @ second)
