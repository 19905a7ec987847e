import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import Operator

from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.structure import without_constant
from qgibbs.recipes.bath.isometry import Isometry
from qgibbs.recipes.bath.pattern import Pattern
from tests import dense
from tests.cycles import defined, random_cycle
from tests.strategies import hamiltonians


@settings(max_examples=15)
@given(hamiltonians(sizes=(1, 2, 3)), st.integers(1, 3), st.integers(0, 99), st.booleans())
def test_gates_and_matrix_are_the_definition_with_its_phase(hamiltonian, slices, seed, is_sparse):
    size = hamiltonian.num_qubits
    cycle = random_cycle(hamiltonian, slices, seed, [1, not is_sparse, 1][:size])
    circuit, unitary = cycle.circuit(), defined(cycle)
    assert np.allclose(Operator(circuit).data, unitary, atol=1e-10)
    assert np.allclose(cycle.matrix(), unitary[:, : 2**size], atol=1e-10)
    assert cycle.counts().gates == circuit.count_ops()
    assert cycle.pattern.part(range(size)).hamiltonian.equiv(without_constant(hamiltonian))


@pytest.mark.parametrize("has_bath", [[1, 1, 1], [0, 1, 0]])
def test_the_gradient_is_that_of_finite_differences(has_bath):
    cycle, random = random_cycle(dense.COMPLEX_3, 3, 0, has_bath), np.random.default_rng(1)
    isometry = Isometry(cycle.pattern)
    kraus, pullback = isometry.differentiable(cycle.angles)
    weights = random.normal(size=kraus.shape) + 1j * random.normal(size=kraus.shape)
    gradient = pullback(weights)
    for _ in range(5):
        step = 1e-6 * random.normal(size=cycle.angles.shape)
        change = (isometry(cycle.angles + step) - isometry(cycle.angles - step)) / 2
        assert np.sum(gradient * step) == pytest.approx(np.sum(weights * change).real, rel=1e-6)


def test_a_part_has_the_terms_within_it_in_the_layers_of_the_whole():
    whole = Pattern.of(dense.COMPLEX_5)
    part = whole.part([0, 3, 4])
    assert part.hamiltonian.equiv(load("0.6*X1 Y0 - 0.5*Z0 Z2 + 0.3*Y0 + 0.5*Z1 + 0.35*X2"))
    layers = {term.weight: term.layer for term in whole.terms}
    assert all(term.layer == layers[term.weight] for term in part.terms)
    assert part.passes == whole.passes


@pytest.mark.parametrize("model", ["tfim", "heisenberg"])
def test_the_depth_of_a_cycle_does_not_grow_with_the_chain(model):
    short, long = (random_cycle(load(f"{model}:{n}"), 3, 0).circuit() for n in (10, 40))
    assert long.depth() == short.depth()


def test_a_coupling_takes_two_cx_and_so_does_an_ising_bond():
    assert random_cycle(load("tfim:5"), 3, 0).counts().cx == 3 * 2 * 5 + 2 * 2 * 4
