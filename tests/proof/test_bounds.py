"""No true error exceeds its bound. `benchmarks/certificates.py` checks 300 cases."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

import qgibbs
from qgibbs import api, encodings
from qgibbs.filters.kernel import SHIFTS
from qgibbs.oracles import JumpOracle, Simulation
from qgibbs.oracles.commutators import _words, step_bound
from qgibbs.oracles.formulas import BOUNDED_FORMULAS
from qgibbs.oracles.splitting import Layering, Splitting
from qgibbs.proof.cone import Cone
from qgibbs.proof.growth import Growth
from qgibbs.proof.levels import Levels
from qgibbs.proof.steps import Prover
from tests import dense, proofs
from tests.readings import kraus
from tests.strategies import hamiltonians

NOISE = 1e-13  # of the dense numerics


def assert_bounded(problem, recipe, places):
    """Returns the most that was attained of each part's bound."""
    shares = {}
    for row in proofs.checked(problem, recipe, places):
        for name, (bound, truth) in row.items():
            assert truth.reached <= truth.most + NOISE <= bound + 2 * NOISE, name
            shares[name] = max(shares.get(name, 0), truth.reached / (bound or 1))
    return shares


def assert_certified(sampler, places):
    return assert_bounded(sampler._chain.problem, sampler._chain.recipe, places)


@pytest.mark.parametrize("seed", range(21))
def test_every_part_holds_on_a_seeded_hamiltonian(seed):
    assert_bounded(*proofs.seeded_case(seed, sizes=range(2, 5)), [seed, seed + 3])


@pytest.mark.parametrize(("beta", "radius"), [(0.1, 0), (0.2, 1), (0.4, 2)])
def test_the_bound_on_a_radius_holds_and_is_not_idle(beta, radius):
    hamiltonian = SparsePauliOp.from_sparse_list(
        [("ZZ", [x, x + 1], 1 - x / 20) for x in range(4)] + [("Y", [x], 0.9) for x in range(5)], 5
    )
    chain = qgibbs.compile(hamiltonian, beta, step_error=1e-6, sweeps=1)._chain
    shares = assert_bounded(chain.problem, replace(chain.recipe, radius=radius), range(10))
    assert shares["radius"] > 0.01


def test_the_bound_on_a_radius_is_that_of_the_worst_jump_whatever_was_asked_before():
    hamiltonian = dense.random_chain(9, seed=4)
    chain = qgibbs.compile(hamiltonian, 0.3, step_error=1e-4, sweeps=1, order=1)._chain
    problem, used = chain.problem, Prover(chain.problem)
    for rate in (0.01, 1e-4):
        recipe = replace(chain.recipe, radius=2, rate=rate)
        bound = used.errors(recipe).parts["radius"]
        assert bound == Prover(problem).errors(recipe).parts["radius"]
        levels = Levels.of(used.growth, rate, recipe.weights, recipe.centres)

        def first_level(jumps, recipe=recipe, levels=levels):
            cone = Cone.of(replace(problem, jumps=jumps).neighbourhoods(2), used.growth.links)
            return cone.fresh(levels, recipe.series)(0, 1.0)

        alone = [first_level([each]) for each in problem.jumps]
        assert min(alone) < first_level(problem.jumps) / 3
        assert first_level(problem.jumps) == pytest.approx(max(alone), rel=0.2)


def test_a_radius_that_the_planner_chooses_cuts_terms_and_is_bounded():
    sampler = qgibbs.compile("mfim:7,h=0.9,g=0.3", 0.1, step_error=1e-3, sweeps=1)
    assert sampler.plan.radius < 3
    assert assert_certified(sampler, [3, 6, 7])["radius"] > 1e-4


@pytest.mark.parametrize("options", [{}, {"particles": (1, 1)}])
def test_fermions_are_bounded(options):
    sampler = qgibbs.compile("hubbard:2,u=3", 0.7, step_error=1e-5, sweeps=1, **options)
    assert assert_certified(sampler, range(len(sampler.steps)))["in all"] > 1e-3


def test_a_stated_error_of_a_simulation_is_carried_through_beta():
    meant = SparsePauliOp("Z", 0.6)

    def evolve(time):
        """Exactly, for a field that is tilted by 1e-4."""
        circuit = QuantumCircuit(1)
        circuit.rx(-1e-4 / 0.6, 0)
        circuit.rz(1.2 * time, 0)
        circuit.rx(1e-4 / 0.6, 0)
        return circuit

    own = Simulation(meant, evolve, max_step=0.02, error=lambda time: 1e-4 * time)
    sampler = qgibbs.compile(meant, 3, evolution=own, step_error=1e-4, sweeps=1)
    assert assert_certified(sampler, range(2))["evolution"] > 0.02


def stated(operator, wrong, error):
    """An encoding of `wrong` that passes for one of the operator."""
    whole = encodings.pauli_sum(wrong)
    work = whole.counts().qubits - whole.registers.width
    own = {"work": work, "alpha": whole.alpha, "error": error, "self_inverse": True}
    return encodings.from_circuit(whole.circuit(), operator.num_qubits, **own)


def test_a_stated_error_of_a_block_encoding_is_carried_through_beta():
    own = stated(dense.COMPLEX_2, dense.COMPLEX_2 + SparsePauliOp("XZ", 1e-4), 1e-4)
    sampler = qgibbs.compile(dense.COMPLEX_2, 3, evolution=own, step_error=1e-4, sweeps=1)
    assert assert_certified(sampler, range(4))["evolution"] > 0.02


def test_a_stated_error_of_a_jump_is_a_part_of_its_own():
    meant = SparsePauliOp(["X", "Y"], [0.6, 0.8])
    oracle = stated(meant, meant + SparsePauliOp("Z", 1e-5), 1e-5)
    jumps = [JumpOracle(oracle, [0], operators=meant), "Z0", "X1", "Z1"]
    with warnings.catch_warnings(action="ignore"):  # they are not plainly ergodic
        sampler = qgibbs.compile(dense.COMPLEX_2, 1, jumps=jumps, step_error=1e-4, sweeps=1)
    recipe, whole = sampler._chain.recipe, dense.matrix(dense.COMPLEX_2)
    pair = (np.kron(np.eye(2), x) for x in (dense.matrix(meant), oracle.matrix()))
    moved = proofs.distance(*(proofs.operators(whole, [x], recipe, dense.glauber) for x in pair))
    (bound,) = [x.bound for x in sampler.plan.certificate.parts if x.name == "jump"]
    assert bound / 100 < moved.reached <= moved.most <= bound


@pytest.mark.filterwarnings("ignore::qgibbs.ConvergenceWarning")
def test_a_jump_that_is_only_nearly_self_adjoint_pays_for_it():
    exact = encodings.from_circuit(encodings.Pauli("X").circuit(), 1, error=1e-4)
    jump = JumpOracle(exact + 3.9e-4j * encodings.Pauli("Y"), [0])
    sampler = qgibbs.compile("Z0", 1, jumps=[jump], step_error=1e-3, sweeps=1)
    gibbs, (step,) = dense.gibbs(dense.pauli("Z")), sampler.steps
    (bound,) = [x.bound for x in sampler.plan.certificate.parts if x.name == "jump"]
    assert bound / 30 < 2 * dense.distance(dense.apply(step.kraus(), gibbs), gibbs) < bound


@pytest.mark.filterwarnings("ignore::qgibbs.ConvergenceWarning")
def test_a_unitary_jump_with_a_stated_error_may_have_a_bound_above_its_alpha():
    hadamard = QuantumCircuit(1)
    hadamard.h(0)
    jump = JumpOracle(encodings.from_circuit(hadamard, 1, error=1e-6), [0])
    plan = qgibbs.compile("Z0", 1, jumps=[jump], step_error=1e-4, sweeps=1).plan
    assert plan.step_error <= 1e-4
    assert plan.rate > 0.01


def test_adjoint_oracles_cost_nothing_more():
    lowering = 0.5 * encodings.Pauli("X") + 0.5j * encodings.Pauli("Y")
    jumps = [*(JumpOracle(x, [0]) for x in (1j * lowering, lowering.adjoint())), "Z0"]
    sampler = qgibbs.compile(dense.COMPLEX_1, 1, jumps=jumps, step_error=1e-6, sweeps=1)
    assert sum(x.bound for x in sampler.plan.certificate.parts if x.name == "jump") < 1e-13


def test_the_gates_of_a_step_are_within_its_error_of_a_balanced_channel():
    sampler = qgibbs.compile(dense.COMPLEX_2, 1, step_error=0.05, sweeps=1)
    step, whole = sampler.steps[0], dense.matrix(dense.COMPLEX_2)
    channel = proofs.exact_channel(whole, [dense.pauli("IX")], sampler.plan.certificate)
    gates = kraus(step.circuit(), 2)
    np.testing.assert_allclose(gates[:2], step.kraus(), atol=1e-9)
    assert 1e-6 < proofs.choi_distance(gates, channel) <= sampler.plan.step_error
    assert dense.norm(gates[0]) > 0.2  # it is no idle step


@given(hamiltonians((2, 3, 4)), st.floats(0.05, 6), st.sampled_from(["X0", "0.5*Z1 + 2*Y0 X1"]))
def test_the_norms_of_the_levels_hold(hamiltonian, beta, jump):
    arguments = api.DEFAULTS | {"jumps": [jump]}
    problem = api.problem_of(hamiltonian, beta, arguments)
    growth, whole = Growth.of(problem), dense.matrix(problem.hamiltonian)
    levels = Levels.chosen(growth, 0.1 / growth.norm**2, 2)
    operand = nested = dense.matrix(problem.jumps[0].operators[0])
    for bound in growth.commutators(5):
        assert dense.norm(nested) <= bound * (1 + 1e-12)
        nested = whole @ nested - nested @ whole
    for number, weight in enumerate(levels.weights):
        for index in (0, 5, 20):
            turn = expm(SHIFTS[index] * whole)
            grown = dense.norm(turn @ operand @ np.linalg.inv(turn))
            assert grown <= np.exp(levels.shifted[number][index]) * (1 + 1e-6)
        level = dense.reweigh(whole, operand) / weight
        assert dense.norm(level) <= levels.norms[number] + NOISE
        centre = levels.centres[min(number + 1, 2)]
        operand = dense.gram(level) - centre * np.eye(len(level))


@given(hamiltonians((2, 3, 4)), st.sampled_from(BOUNDED_FORMULAS), st.floats(0.02, 0.5))
def test_the_bound_on_a_product_formula_holds(hamiltonian, formula, step):
    hamiltonian = hamiltonian + dense.random_chain(hamiltonian.num_qubits, 0)
    layering = Layering(hamiltonian := hamiltonian.simplify())
    found = Splitting(layering, formula).matrix(step) - expm(-1j * step * dense.matrix(hamiltonian))
    assert dense.norm(found) <= step_bound(layering, formula)(step) + NOISE


@pytest.mark.parametrize("formula", BOUNDED_FORMULAS)
def test_a_formula_has_its_order_and_a_bound_that_is_nearly_attained(formula):
    words = _words(formula, 3, formula.order + 1)
    assert all(words[x][0].max() < 1e-15 for x in words if x <= formula.order)
    hamiltonian = SparsePauliOp(["X", "Z"], [1, 0.05])
    layering, step = Layering(hamiltonian), 0.01 * formula.order
    found = Splitting(layering, formula).matrix(step) - expm(-1j * step * dense.matrix(hamiltonian))
    assert 1 <= step_bound(layering, formula)(step) / dense.norm(found) < 30


def test_many_layers_have_a_bound_without_words():
    hamiltonian = qgibbs.models.syk(10, seed=1)
    layering, formula = Layering(hamiltonian), BOUNDED_FORMULAS[2]
    bound = step_bound(layering, formula)
    assert not bound.leading.any()
    found = Splitting(layering, formula).matrix(0.1) - expm(-0.1j * dense.matrix(hamiltonian))
    assert NOISE < dense.norm(found) <= bound(0.1) < 0.1
