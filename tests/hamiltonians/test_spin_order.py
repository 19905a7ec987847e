import itertools

import networkx as nx
import numpy as np
import openfermion as of
import pytest

from qgibbs.hamiltonians.loading import read
from qgibbs.hamiltonians.modes import Modes
from qgibbs.hamiltonians.spin_order import find_modes

PLANE = nx.convert_node_labels_to_integers(nx.grid_2d_graph(2, 3))


def hop(p, q, amplitude=-1.0, kind=0):
    """With `kind` 1 it makes a pair."""
    term = of.FermionOperator(((p, 1), (q, kind)), amplitude)
    return term + of.hermitian_conjugated(term)


def density(p, q, strength):
    return of.FermionOperator(((p, 1), (p, 0), (q, 1), (q, 0)), strength)


def total(terms):
    return sum(terms, of.FermionOperator())


def hubbard(u=4.0, t=-1.0, v=0.0, pairing=0.0, flip=0.0, field=0.0, graph=PLANE):
    terms = [density(2 * i, 2 * i + 1, u) + hop(2 * i, 2 * i + 1, pairing, 1) for i in graph]
    terms += [hop(2 * i, 2 * i, field * (i + 1)) for i in graph]
    for (i, k), spin in itertools.product(graph.edges, (0, 1)):
        p, q = 2 * i + spin, 2 * k + spin
        terms += [hop(p, q, t), hop(p, q ^ 1, flip * (-1) ** spin)]
        terms += [density(p, q, v), density(p, q ^ 1, v)]
    return total(terms)


def molecule(irreps):
    """Random integrals that are positive, as a repulsion's are, and keep a point symmetry."""
    random, size = np.random.default_rng(len(irreps)), len(irreps)
    products = np.bitwise_xor.outer(irreps, irreps)
    factors = random.normal(size=(12, size, size))
    factors += factors.swapaxes(1, 2)
    factors[0] += 10 * np.eye(size)  # Coulomb integrals exceed those of exchange
    factors *= products == np.arange(12)[:, None, None] % 4
    two = np.einsum("kpq,krs->prsq", factors, factors)
    one, two = of.chem.molecular_data.spinorb_from_spatial(factors[0], two)
    return of.get_fermion_operator(of.InteractionOperator(0.3, one, two / 2))


def spinless(graph, v=1.0, pairing=0.0):
    edges = nx.convert_node_labels_to_integers(graph).edges
    return total(hop(p, q) + density(p, q, v) + hop(p, q, pairing, 1) for p, q in edges)


SPINFUL = {
    "hubbard": hubbard,
    "two sites": lambda: hubbard(graph=nx.path_graph(2)),
    "free": lambda: hubbard(u=0),
    "attractive": lambda: hubbard(u=-3),
    "atomic": lambda: hubbard(t=0),
    "extended": lambda: hubbard(v=1),
    "complex": lambda: hubbard(t=np.exp(0.4j)),
    "zeeman": lambda: hubbard(field=0.3),
    "s-wave": lambda: hubbard(u=0, pairing=0.5j),
    "impurity": lambda: hubbard(u=0, graph=nx.path_graph(4)) + density(0, 1, 4),
    "h2": lambda: molecule([0, 1]),
    "molecule": lambda: molecule([0, 1, 0, 2]),
}
ONLY_IN_ORDER = {
    "spin-orbit": lambda: hubbard(flip=0.4),
    "free spin-orbit": lambda: hubbard(u=0, flip=0.4j),
    "only v": lambda: hubbard(u=0, v=1),
    "v over u": lambda: hubbard(u=1, v=2),
}


def moved(operator, places):
    return of.reorder(operator, lambda mode, _: int(places[mode]), len(places))


def found(operator):
    return find_modes(read(operator).terms)


@pytest.mark.parametrize("name", [*SPINFUL, *ONLY_IN_ORDER])
def test_both_numberings_of_spins_are_found(name):
    size = of.count_qubits(operator := (SPINFUL | ONLY_IN_ORDER)[name]())
    assert found(operator) == Modes.alternating(size)
    assert found(of.reorder(operator, of.up_then_down)) == Modes.blocked(size)


@pytest.mark.parametrize("name", [x for x in SPINFUL if x != "atomic"])
def test_shuffled_modes_get_their_spins_and_sites(name):
    size = of.count_qubits(operator := SPINFUL[name]())
    for seed in range(3):
        places = np.random.default_rng(seed).permutation(size)
        modes = found(moved(operator, places))
        spins, sites = (np.array(x)[places].reshape(-1, 2) for x in (modes.spins, modes.sites))
        assert spins.tolist() in ([[0, 1]] * len(spins), [[1, 0]] * len(spins))
        if name != "free":  # there any symmetry of the lattice pairs the modes as well
            assert (sites[:, 0] == sites[:, 1]).all()


@pytest.mark.parametrize(("v", "pairing"), [(1, 0), (0, 0), (0, 1), (1, 0.5j)])
@pytest.mark.parametrize(
    "graph",
    [
        *map(nx.path_graph, (2, 5, 6)),
        *map(nx.cycle_graph, (4, 8)),
        *(nx.grid_2d_graph(*shape) for shape in ((2, 4), (4, 2), (4, 3))),
        nx.grid_2d_graph(4, 3, periodic=True),
    ],
)
def test_lattices_without_spin_get_none(graph, v, pairing):
    assert found(spinless(graph, v, pairing)) == Modes.spinless(len(graph))


def test_a_ladder_that_interacts_only_on_its_rungs_has_no_spin_if_they_hop():
    ladder = hubbard(graph=nx.path_graph(4)) + total(hop(p, p + 1, 0.1) for p in range(0, 8, 2))
    assert not found(ladder).has_spin


def test_syk_has_no_spin():
    random = np.random.default_rng(0)
    terms = {each: random.normal() for each in itertools.combinations(range(8), 4)}
    assert found(of.MajoranaOperator.from_dict(terms)) == Modes.spinless(4)


@pytest.mark.parametrize("text", ["I1", "Z0 + Z3", "X0 + Z1", "X0 X1 X2 X3", "Z0 Z1 Z2 Z3"])
def test_terms_that_show_nothing_are_spinless(text):
    assert not find_modes(read(text).terms).has_spin
