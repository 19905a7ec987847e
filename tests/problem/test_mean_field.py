"""The mean-field start, as gates, against free energies from dense matrices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, partial_trace
from scipy.linalg import expm
from scipy.optimize import brentq, minimize
from scipy.special import entr, softmax

import qgibbs
from qgibbs import api, models
from qgibbs.hamiltonians.loading import read
from tests import dense, fermions


def start_of(hamiltonian, beta, **options):
    arguments = api.DEFAULTS | {"initial": "mean-field", "jumps": None} | options
    return api.problem_of(read(hamiltonian), beta, arguments).start


def by_gates(start):
    circuit = start.circuit([start.num_qubits] * start.num_qubits)
    return partial_trace(
        DensityMatrix(circuit), [*range(start.num_qubits, circuit.num_qubits)]
    ).data


def free_energy(state, hamiltonian):
    return np.vdot(state, hamiltonian).real - entr(np.linalg.eigvalsh(state).clip(0)).sum()


def least_among(operators, hamiltonian, tries=4):
    """The least free energy of the Gibbs state of any real sum of the operators."""

    def of(weights):
        levels, vectors = np.linalg.eigh(np.tensordot(weights, operators, 1))
        return free_energy(vectors * softmax(-levels) @ vectors.conj().T, hamiltonian)

    starts = np.random.default_rng(0).normal(size=(tries, len(operators)))
    return min(minimize(of, each).fun for each in starts)


@settings(max_examples=5)
@given(st.integers(0, 1000), st.sampled_from([0.5, 3]))
def test_no_product_state_has_a_lower_free_energy(seed, beta):
    hamiltonian = dense.random_chain(3, seed, ring=True, scale=0.7)
    start, matrix = start_of(hamiltonian, beta), beta * dense.matrix(hamiltonian)
    fields = [dense.pauli("I" * q + x + "I" * (2 - q)) for q in range(3) for x in "XYZ"]
    assert np.allclose(by_gates(start), start.density_matrix())
    assert free_energy(by_gates(start), matrix) <= least_among(fields, matrix) + 1e-4


@pytest.mark.parametrize("coupling", [1, -1])
def test_a_large_plane_gets_one_domain_with_the_textbook_moment(coupling):
    spins = start_of(f"tfim:12x12,periodic,j={coupling}", 0.5).spins
    field = brentq(lambda x: 4 * np.tanh(0.5 * x) - x, 1, 5)
    pattern = (np.sign(coupling) ** np.add.outer(range(12), range(12))).ravel()
    assert spins[:, 0] == pytest.approx(0.25)
    assert spins[:, 2] * pattern * np.sign(spins[0, 2]) == pytest.approx((field**2 - 1) ** 0.5 / 4)


def test_rough_couplings_that_hide_an_order_leave_no_wall():
    random = np.random.default_rng(0)
    signs, bonds = random.choice([-1, 1], 400), models.grid(20, 20).edge_list()
    terms = [("ZZ", [a, b], -signs[a] * signs[b] * random.uniform(0.3, 3)) for a, b in bonds]
    spins = start_of(SparsePauliOp.from_sparse_list(terms, 400), 2).spins
    assert abs(np.sign(spins[:, 2]) @ signs) == 400


def test_a_triangular_antiferromagnet_gets_three_sublattices():
    graph = models.triangular(6, 6, periodic=True)
    spins = start_of(models.heisenberg(graph), 3).spins
    assert [spins[a] @ spins[b] for a, b in graph.edge_list()] == pytest.approx([-0.5] * 108, 1e-3)


def test_it_takes_a_few_gates_a_site():
    circuit = start_of("mfim:30", 1).circuit(range(30, 60))
    assert dict(circuit.count_ops()) == {"u": 60, "cx": 30, "reset": 30}


@pytest.mark.parametrize("pairing", [0, 0.4])
def test_for_free_fermions_it_is_the_gibbs_state(pairing):
    terms = [x for x in fermions.plane(2, 2, 3, pairing)[0] if len(x[1]) == 2]
    start = start_of(fermions.text(terms), 1.3)
    gibbs = dense.gibbs(fermions.matrix(terms, 4), 1.3)
    assert dense.distance(by_gates(start), gibbs) < 1e-6
    part = partial_trace(DensityMatrix(gibbs), [0, 3]).data
    assert dense.distance(start.on([1, 2]).density_matrix(), part) < 1e-6


def test_no_gaussian_state_has_a_lower_free_energy():
    terms, _ = fermions.plane(1, 3, 1, pairing=0.3)
    matrix, own = 2 * fermions.matrix(terms, 3), [fermions.majorana(x, 3) for x in range(6)]
    bilinears = [1j * a @ b for n, a in enumerate(own) for b in own[:n]]
    found = free_energy(by_gates(start_of(fermions.text(terms), 2)), matrix)
    assert found == pytest.approx(least_among(bilinears, matrix, tries=2), abs=1e-4)


def test_a_cold_mott_insulator_gets_its_sublattices():
    hamiltonian = models.hubbard(models.grid(4, 4), u=8)
    shifted = api.grand_canonical(read(hamiltonian), 4)
    moments = np.subtract(*start_of(shifted, 3).spins[:, 2].reshape(16, 2).T).reshape(4, 4) / 2
    assert abs((moments * (-1) ** np.add.outer(range(4), range(4))).mean()) > 0.8


def test_with_fixed_particles_it_is_the_best_determinant():
    terms = [x for x in fermions.plane(2, 2, 5)[0] if len(x[1]) == 2]
    is_in, matrix = fermions.in_sector(4, [range(4)], [2]), fermions.matrix(terms, 4)
    state = by_gates(start_of(fermions.text(terms), 1, particles=2))
    assert dense.distance(state, fermions.canonical(matrix, 300, is_in)) < 1e-6


def test_with_fixed_particles_spins_get_the_basis_state_of_least_energy():
    assert start_of("heisenberg:6", 1, particles=3).occupied in ([0, 2, 4], [1, 3, 5])


def test_a_plan_from_it_is_true_as_gates_and_can_be_analysed():
    sampler = qgibbs.compile(dense.COMPLEX_2, 1, initial="mean-field", method="patch")
    circuit = sampler.circuit()
    state = partial_trace(DensityMatrix(circuit), [*range(2, circuit.num_qubits)]).data
    gibbs = expm(-dense.matrix(dense.COMPLEX_2))
    assert sampler.plan.initial == "mean-field"
    assert dense.distance(state, gibbs / gibbs.trace()) <= sampler.plan.budget.total + 1e-9 < 0.02
    near, far = (qgibbs.analyze("mfim:2,g=2", 1, initial=x) for x in ("mean-field", "mixed"))
    assert near.mixing_time < far.mixing_time
