import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from qiskit.quantum_info import SparsePauliOp

import qgibbs
from qgibbs.hamiltonians import load
from tests import dense
from tests.dense import COMPLEX_2, COMPLEX_3, COMPLEX_5
from tests.readings import assert_elementary, columns, kraus
from tests.strategies import hamiltonians

pytestmark = pytest.mark.filterwarnings("ignore:at radius")


def patches(hamiltonian, beta=1, **options):
    return qgibbs.compile(hamiltonian, beta, method="patch", **options)


def jump_of(step, size):
    return dense.matrix(load(step.jump, num_qubits=size))


@pytest.mark.parametrize(("hamiltonian", "cx"), [(COMPLEX_2, 16), (COMPLEX_3, 75)])
def test_the_gates_are_the_exact_pair_on_one_ancilla(hamiltonian, cx):
    sampler, size = patches(hamiltonian, 0.8, radius=2), hamiltonian.num_qubits
    for step in sampler.steps:
        circuit = step.circuit()
        assert_elementary(circuit)
        assert (circuit.num_qubits, dict(circuit.count_ops())) == (size + 1, step.counts().gates)
        assert step.counts().cx <= cx
        pair = dense.patch_pair(
            0.8 * dense.matrix(hamiltonian), jump_of(step, size), sampler.plan.rate
        )
        assert_allclose(kraus(circuit, size), pair, atol=1e-10)
        assert_allclose(step.kraus(), pair, atol=1e-10)


@settings(max_examples=10)
@given(hamiltonians(), st.sampled_from([1e-4, 0.3, 2]))
def test_random_patches_fix_the_gibbs_state_within_the_gate_limits(hamiltonian, beta):
    size, gibbs = hamiltonian.num_qubits, dense.gibbs(dense.matrix(hamiltonian), beta)
    for step in patches(hamiltonian, beta, radius=2).steps:
        assert step.counts().cx <= {1: 3, 2: 16, 3: 75}[len(step.sites)]
        assert dense.distance(dense.apply(kraus(step.circuit(), size), gibbs), gibbs) < 1e-10


def test_scattered_patches_hold_the_terms_within_the_radius():
    sampler = patches(COMPLEX_5, radius=1)
    for step in sampler.steps:
        near = dense.within_radius(COMPLEX_5, [int(step.jump[1:])], 1)
        pair = dense.patch_pair(near, jump_of(step, 5), sampler.plan.rate)
        assert_allclose(kraus(step.circuit(), 5), pair, atol=1e-10)


@pytest.mark.parametrize(
    "model",
    [
        pytest.param("toric:2,k=0.7", marks=pytest.mark.large),
        pytest.param("mfim:2x3,h=0", marks=pytest.mark.large),
        "mfim:2x2,h=0",
        "X0 Y1 Z2 - 0.6*Z0 Z1 + Z2 Z3",
    ],
)
def test_a_commuting_model_has_the_gibbs_state_as_its_fixed_point(model):
    sampler, hamiltonian = patches(model, 0.4, radius=1), load(model)
    gibbs = dense.gibbs(dense.matrix(hamiltonian), 0.4)
    result = sampler.run(80, engine="aer")
    assert dense.distance(result.state, gibbs) < 1e-9
    assert sampler.plan.budget.truncation < 1e-9


@pytest.mark.filterwarnings("ignore:.*cuts through most:qgibbs.ConvergenceWarning")
def test_a_patch_of_the_toric_code_costs_as_its_two_qubits_do():
    sampler = patches("toric:5")
    assert sampler.plan.radius == 1
    assert {len(step.sites) for step in sampler.steps} == {7}
    assert max(step.counts().cx for step in sampler.steps) <= 30
    step = sampler.steps[7].local
    assert_allclose(columns(step.circuit(), 7), step.dilation.matrix(), atol=1e-10)


def test_each_hermitian_part_of_a_jump_gets_a_step():
    sampler = patches(COMPLEX_2, jumps="+-")
    assert [step.counts().qubits for step in sampler.steps] == [3] * 4
    gibbs = dense.gibbs(dense.matrix(COMPLEX_2))
    assert dense.distance(sampler.run().state, gibbs) <= 0.02


@pytest.mark.usefixtures("without_long_fits")
def test_the_planner_widens_patches_for_a_tighter_epsilon():
    plans = [patches("tfim:4", 0.7, epsilon=epsilon).plan for epsilon in (0.1, 0.004)]
    assert [plan.radius for plan in plans] == [1, 2]
    assert all(plan.budget.total <= plan.epsilon for plan in plans)
    assert (plans[0].method, plans[0].reject, plans[0].nodes) == ("patch", "exact", None)


@pytest.mark.parametrize(
    ("hamiltonian", "options", "message"),
    [
        ("tfim:2", {"order": 2}, "no order"),
        ("tfim:2", {"reject": "qsvt"}, "no reject"),
        ("tfim:2", {"evolution": "qsvt"}, "uses no oracle"),
        ("tfim:2", {"rate": 5}, "use a rate under"),
        ("tfim:2", {"radius": -1}, "whole number"),
        ("tfim:30", {"radius": 5}, "exponential"),
        ("tfim:8x8", {"radius": 2}, "use method=lcu or a smaller radius"),
    ],
)
def test_refusals(hamiltonian, options, message):
    with pytest.raises(qgibbs.InputError, match=message):
        patches(hamiltonian, **options)


def test_too_many_different_patches_are_refused_before_any_is_synthesised(monkeypatch):
    monkeypatch.setattr("qgibbs.recipes.patches.recipe.LONGEST_SYNTHESIS", 5)
    chain = load("tfim:40")
    disordered = SparsePauliOp(chain.paulis, np.random.default_rng(0).uniform(0.5, 1, len(chain)))
    with pytest.raises(qgibbs.TooLargeError, match="80 different patches"):
        patches(disordered, radius=1)
