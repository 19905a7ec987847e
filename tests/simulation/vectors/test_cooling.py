"""e^{−H/2} against dense matrices, from hot to cold."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qiskit.quantum_info import SparsePauliOp

from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.simulation.vectors import cooling, threads
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.cooling import Cooling
from tests.dense import COMPLEX_5, matrix, random_chain

SYSTEMS = {
    "complex": COMPLEX_5,
    "disordered": random_chain(7, 0, reach=2),
    "with a large constant": load("hubbard:3") + SparsePauliOp("I" * 6, 1e4),
    "of two levels": SparsePauliOp("XY"),
    "constant": SparsePauliOp("II", 3),
}


def assert_cools(hamiltonian, beta):
    """Two batches must get the same constant."""
    random, (energies, vectors) = np.random.default_rng(1), np.linalg.eigh(matrix(hamiltonian))
    cool = Cooling(SparseTerms.of(beta * hamiltonian))
    batches = [Batch.random(hamiltonian.num_qubits, random) for _ in range(2)]
    found = np.hstack([cool(each).columns for each in batches])
    root = vectors * np.exp(-beta * (energies - energies[0]) / 2) @ vectors.conj().T
    wanted = root @ np.hstack([each.columns for each in batches])
    assert_allclose(found, wanted * np.linalg.norm(found) / np.linalg.norm(wanted), atol=1e-5)
    assert 0.4 < np.linalg.norm(found) / np.sqrt(found.shape[1]) < 2.5


@pytest.mark.parametrize("beta", [0, 1e-4, 0.5, 10, 50])
@pytest.mark.parametrize("name", SYSTEMS)
def test_it_is_the_root_of_the_gibbs_state_times_a_constant(name, beta):
    assert_cools(SYSTEMS[name], beta)


def test_so_is_the_square_of_a_series(monkeypatch):
    monkeypatch.setattr(cooling, "_LEAST_KEPT", 0.5)
    assert_cools(SYSTEMS["disordered"], 10)


def test_threads_that_share_it_get_what_one_thread_gets_in_another_order(monkeypatch):
    terms, random = SparseTerms.of(3 * SYSTEMS["disordered"]), np.random.default_rng(0)
    batches = [Batch.random(7, random) for _ in range(6)]
    alone = [each.columns for each in map(Cooling(terms), reversed(batches))]
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    shared = [each.columns for each in threads.in_threads(Cooling(terms), batches)]
    assert_array_equal(shared, alone[::-1])


@pytest.mark.large
@pytest.mark.parametrize("beta", [1, 50])
def test_on_sixteen_qubits_it_agrees_with_a_product_of_fields(beta):
    """Their ground state has the least share of a random vector that there can be."""
    random = np.random.default_rng(0)
    fields, batch = random.uniform(0.3, 1, 16), Batch.random(16, random)
    terms = SparsePauliOp.from_sparse_list([("Y", [q], x) for q, x in enumerate(fields)], 16)
    found, wanted = Cooling(SparseTerms.of(beta * terms))(batch).columns, batch.columns
    for qubit, field in enumerate(fields):
        factor = np.eye(2) - np.tanh(beta * field / 2) * np.array([[0, -1j], [1j, 0]])
        wanted = (factor @ wanted.reshape(2 ** (15 - qubit), 2, -1)).reshape(wanted.shape)
    wanted *= np.linalg.norm(found) / np.linalg.norm(wanted)
    assert np.linalg.norm(found - wanted) < 2e-5 * np.linalg.norm(found)
