import numpy as np
import pytest
import rustworkx as rx

from qgibbs import api, models
from qgibbs.hamiltonians import load
from qgibbs.problem.pieces import periodic_piece, with_bulk
from qgibbs.problem.problem import weight_of
from qgibbs.problem.wells import Strings, Wells


def problem_of(hamiltonian):
    return api.problem_of(load(hamiltonian), 1, api.DEFAULTS)


def bonds(problem):
    sets = {tuple(x) for _, x, _ in problem.hamiltonian.to_sparse_list() if len(x) == 2}
    graph = rx.PyGraph()
    graph.extend_from_edge_list(sorted(sets))
    return graph


@pytest.mark.parametrize(
    ("graph", "degree", "is_bipartite"),
    [
        (models.grid(40), 2, True),
        (models.grid(9, 9), 4, True),
        (models.honeycomb(6, 6, periodic=True), 3, True),
        (models.triangular(8, 8, periodic=True), 6, False),
    ],
)
def test_a_periodic_piece_has_the_neighbours_and_the_order_of_the_bulk(graph, degree, is_bipartite):
    problem = problem_of(models.heisenberg(graph))
    piece = bonds(periodic_piece(problem, graph.num_nodes() // 2, 12))
    assert piece.num_nodes() == 12
    assert 0.9 * degree <= 2 * piece.num_edges() / 12 <= degree
    assert rx.is_bipartite(piece) == is_bipartite


def test_a_joined_bond_keeps_its_direction():
    """Each qubit of the ring is once the X of a bond, and once its Y."""
    chain = " + ".join(f"0.7*X{site} Y{site + 1}" for site in range(30))
    piece = periodic_piece(problem_of(chain), 15, 12)
    terms = piece.hamiltonian.to_sparse_list()
    ends = sorted(
        (letter, qubit) for x, qubits, _ in terms for letter, qubit in zip(x, qubits, strict=True)
    )
    assert ends == sorted((letter, qubit) for letter in "XY" for qubit in range(12))
    assert weight_of(piece.terms) == pytest.approx(12 * 0.7**2)


@pytest.mark.parametrize(("model", "has_bulk"), [("tfim:30", False), ("tfim:6x6", True)])
def test_only_a_probe_that_lacks_much_coupling_gets_a_bulk(model, has_bulk):
    problem = problem_of(model)
    assert bool(with_bulk(problem, problem.probe(6)).bulk) == has_bulk


def test_ordered_spins_follow_the_couplings_and_not_a_stronger_field():
    terms = problem_of("mfim:4x4,h=5,g=0.1").terms
    spins = Wells.ordered(terms)
    assert np.abs(spins[:, 2]) == pytest.approx(1, abs=1e-3)
    energies = [terms.coeffs.real @ Strings(terms).means(sign * spins) for sign in (1, -1)]
    assert energies == pytest.approx([-24 - 1.6, -24 + 1.6], abs=0.05)
