import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from qiskit import transpile
from qiskit.quantum_info import DensityMatrix, Kraus, SparsePauliOp, partial_trace
from qiskit.quantum_info import random_density_matrix as random_state

import qgibbs
from qgibbs.api import DEFAULTS, problem_of
from qgibbs.encodings import from_circuit
from qgibbs.hamiltonians import load
from qgibbs.oracles import JumpOracle
from qgibbs.sampler.sweep import KrausMap
from qgibbs.support.arrays import embedded
from tests import dense
from tests.circuits import lowering, product_formula
from tests.dense import COMPLEX_5
from tests.readings import columns, kraus
from tests.strategies import weights

pytestmark = pytest.mark.filterwarnings("ignore:at radius")

terms = st.lists(st.integers(0, 4), min_size=1, max_size=3, unique=True).flatmap(
    lambda sites: st.tuples(
        st.text("XYZ", min_size=len(sites), max_size=len(sites)), st.just(sites), weights
    )
)


def neighbourhoods(hamiltonian, radius, jumps="XZ"):
    return problem_of(load(hamiltonian), 1, DEFAULTS | {"jumps": jumps}).neighbourhoods(radius)


@given(st.lists(terms, min_size=1, max_size=7), st.integers(0, 2))
def test_a_neighbourhood_moves_its_jump_as_all_the_terms_within_the_radius_do(listed, radius):
    hamiltonian = load(SparsePauliOp.from_sparse_list(listed, 5))
    for near, sites, jump in neighbourhoods(hamiltonian, radius, "Y0,X3 Z4").places:
        within = dense.within_radius(hamiltonian, jump.sites, radius)
        moved = dense.reweigh(dense.matrix(near.hamiltonian), near.jump.matrices()[0])
        expected = dense.reweigh(within, jump.matrices()[0])
        assert_allclose(embedded(moved[None], sites, 5)[0], expected, atol=1e-10)


@pytest.mark.parametrize("count", [2, 9])
def test_a_channel_on_some_sites(count):
    random, state = np.random.default_rng(0), random_state(16, seed=1)
    operators = random.normal(size=(count, 4, 4, 2)) @ [1, 1j]
    expected = state.evolve(Kraus(list(operators)), [1, 3]).data
    assert_allclose(KrausMap(operators, (1, 3))(state.data), expected, atol=1e-12)


@pytest.mark.parametrize(("count", "size"), [(2, 4), (2, 7), (9, 7)])
@pytest.mark.parametrize("is_even", [False, True])
def test_a_channel_that_keeps_the_parity_under_x_on_all_qubits(count, size, is_even):
    operators = np.random.default_rng(0).normal(size=(count, 4, 4, 2)) @ [1, 1j]
    operators = operators + (-1) ** np.arange(count)[:, None, None] * operators[:, ::-1, ::-1]
    state = random_state(2**size, seed=1).data
    state = state + is_even * state[::-1, ::-1]
    expected = DensityMatrix(state).evolve(Kraus(list(operators)), [1, 3]).data
    assert_allclose(KrausMap(operators, (1, 3))(state), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("small", "large"),
    [
        ("tfim:12", "tfim:300"),
        ("heisenberg:6x6", "heisenberg:12x12"),
        ("toric:5", "toric:9"),
        ("tfim:4x4,heavyhex", "tfim:6x6,heavyhex"),
    ],
)
def test_the_number_of_neighbourhoods_does_not_grow_with_the_lattice(small, large):
    assert len(neighbourhoods(small, 1).distinct) == len(neighbourhoods(large, 1).distinct) < 40


def test_neighbourhoods_with_other_couplings_are_not_shared():
    assert len(neighbourhoods("Z0 Z1 + Z1 Z2 + 1.0000001*Z2 Z3 + Z3 Z4", 1, "X").distinct) == 5


@pytest.mark.parametrize("method", ["lcu", "patch"])
@pytest.mark.usefixtures("only_probes")
def test_a_bulk_step_costs_the_same_on_20_sites_and_on_1000(method):
    small, large = (qgibbs.compile(f"tfim:{n}", 1, method=method, radius=1) for n in (20, 1000))

    def bulk(sampler):
        return [step.counts().gates for step in sampler.steps if step.jump in ("X10", "Z10")]

    assert len(bulk(small)) == 2
    assert bulk(small) == bulk(large)
    assert len({step.local for step in large.steps}) == 6


@pytest.mark.parametrize("method", ["lcu", "patch"])
@pytest.mark.usefixtures("only_probes")
def test_disjoint_steps_run_side_by_side_on_ancillas_that_are_reused(method):
    depths = []
    for size in (9, 27):
        sampler = qgibbs.compile(f"tfim:{size}", 0.3, method=method, radius=1, epsilon=0.1)
        circuit, resources = sampler.circuit(1), sampler.resources(1)
        assert (circuit.num_qubits, circuit.count_ops()) == (
            resources.qubits,
            resources.total.gates,
        )
        ancillas = sampler.steps[2].counts().qubits - size
        assert circuit.num_qubits <= size + ancillas * (size // 3 + 1)
        depths.append(circuit.depth() / max(x.depth() for x in sampler._chain.circuits.values()))
    assert max(depths) < 6.2


def test_the_whole_circuit_is_the_steps_in_their_order():
    sampler = qgibbs.compile(COMPLEX_5, 1, method="patch", radius=1)
    circuit, expected = sampler.circuit(1), np.eye(32) / 32
    for step in sampler.steps:
        expected = dense.apply(kraus(step.circuit(), 5), expected)
    assert circuit.num_qubits == 7
    state = partial_trace(DensityMatrix(circuit), [5, 6]).data
    assert dense.distance(state, expected) < 1e-10
    for engine in ("aer", "operator"):
        assert dense.distance(sampler.run(1, engine=engine).state, expected) < 1e-10


@pytest.mark.parametrize("is_plain", [False, True])
def test_lcu_steps_of_a_radius_as_gates(is_plain):
    sampler = qgibbs.compile(COMPLEX_5, 0.7, radius=1, epsilon=0.05, plain=is_plain)
    result, budget = sampler.run(engine="aer"), sampler.plan.budget
    assert dense.distance(result.state, dense.gibbs(dense.matrix(COMPLEX_5), 0.7)) <= budget.total
    assert 0 < budget.truncation < budget.total <= 0.05

    step = next(step for step in sampler.steps if step.jump == "Z4")
    assert step.sites == (0, 1, 4)
    gates = columns(step.circuit(), 5)[:32]
    assert_allclose(gates, step.kraus()[0], atol=1e-9)
    near = 0.7 * dense.within_radius(COMPLEX_5, [4], 1)
    late = step.local.whole.passes.times.mean() if sampler.plan.fused else 0
    jump = dense.heisenberg(near, dense.pauli("ZIIII"), late)
    assert dense.norm(gates - dense.patch_pair(near, jump, sampler.plan.rate)[0]) < 0.05
    plain = transpile(
        step.circuit(), basis_gates=["cx", "u"], optimization_level=0, qubits_initially_zero=False
    )
    assert plain.count_ops()["cx"] == step.counts().cx


def test_your_own_jumps_move_with_their_neighbourhoods():
    down = from_circuit(lowering(), 1, oracle="lowering")
    pairs = itertools.product(range(5), (down, down.adjoint()))
    jumps = [JumpOracle(each, [site]) for site, each in pairs]
    sampler = qgibbs.compile(COMPLEX_5, 0.4, radius=1, jumps=jumps, epsilon=0.05)
    assert all(step.counts().queries["lowering"] for step in sampler.steps)
    step = next(step for step in sampler.steps if step.sites == (0, 3))
    assert_allclose(columns(step.circuit(), 5)[:32], step.kraus()[0], atol=1e-9)
    state = sampler.run(engine="operator").state
    assert dense.distance(state, dense.gibbs(dense.matrix(COMPLEX_5), 0.4)) <= 0.05


def test_your_own_evolution_cannot_be_cut():
    with pytest.raises(qgibbs.InputError, match="cannot be cut to a radius"):
        qgibbs.compile(COMPLEX_5, 1, radius=1, evolution=product_formula(COMPLEX_5))
