import inspect
import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx as rx
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

from qgibbs import InputError, InputWarning, TooLargeError, models
from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.interactions import ON_CELLS

pytestmark = pytest.mark.filterwarnings("ignore:A periodic side")


def terms(operator):
    return {(x, *sites): weight.real for x, sites, weight in operator.to_sparse_list()}


@pytest.mark.parametrize("name", ON_CELLS)
def test_a_function_is_the_model_of_its_name(name):
    function = getattr(models, name)
    assert function((2, 3)) == load(f"{name}:2x3")
    values = dict(zip(ON_CELLS[name].defaults, [0.3, -0.7, 1.1, 0.2], strict=False))
    assert set(values) == set(function.__kwdefaults__) - {"periodic"}
    settings = ",".join(f"{key}={x}" for key, x in values.items())
    assert function(np.int8(3), **values) == load(f"{name}:3,{settings}")


@pytest.mark.parametrize("kind", ["triangular", "honeycomb", "kagome"])
@pytest.mark.parametrize("periodic", [False, True])
def test_a_lattice_is_the_one_of_its_name(kind, periodic):
    graph = getattr(models, kind)(2, 3, periodic=periodic)
    assert models.xxz(graph) == load(f"xxz:2x3,{kind}" + ",periodic" * periodic)


def test_rings_grids_and_heavy_hexagons():
    assert models.tfim(models.ring(5)) == models.tfim(5, periodic=True) == load("tfim:5,ring")
    assert load("tfim:5,ring") == load("tfim:5,periodic")
    assert models.tfim(models.grid(3, 2, 2, periodic=True)) == load("tfim:3x2x2,periodic")
    assert models.tfim(models.heavy_hex(1, 2)) == load("tfim:1x2,heavyhex")


@pytest.mark.parametrize(
    ("kind", "down", "basis", "bond"),
    [
        ("triangular", -1 / 2 + 0.75**0.5 * 1j, [0], 1),
        ("honeycomb", 1 / 2 + 0.75**0.5 * 1j, [0, 1 / 2 + 0.75**0.5 / 3 * 1j], 3**-0.5),
        ("kagome", 1 / 2 + 0.75**0.5 * 1j, [0, 1 / 2, 1 / 4 + 0.75**0.5 / 2 * 1j], 1 / 2),
    ],
)
@pytest.mark.parametrize("periodic", [False, True])
def test_bonds_join_the_nearest_points_of_the_plane(kind, down, basis, bond, periodic):
    rows, columns = 3, 4
    points = [y * down + x + z for y in range(rows) for x in range(columns) for z in basis]
    turns = list(itertools.product([-1, 0, 1] if periodic else [0], repeat=2))
    nearest = {
        frozenset((i, k))
        for (i, p), (k, q) in itertools.combinations(enumerate(points), 2)
        if any(np.isclose(abs(p - q + a * rows * down + b * columns), bond) for a, b in turns)
    }
    edges = getattr(models, kind)(rows, columns, periodic=periodic).edge_list()
    assert (set(map(frozenset, edges)), len(edges)) == (nearest, len(nearest))


@given(st.sampled_from(["triangular", "honeycomb", "kagome"]), st.integers(1, 3), st.integers(1, 3))
def test_a_short_periodic_side_repeats_no_bond(kind, rows, columns):
    edges = getattr(models, kind)(rows, columns, periodic=True).edge_list()
    assert len({frozenset(x) for x in edges if x[0] != x[1]}) == len(edges)


@given(st.integers(0, 1000))
def test_every_way_to_give_couplings_gives_the_same_terms(seed):
    random = np.random.default_rng(seed)
    graph = nx.relabel_nodes(nx.gnm_random_graph(5, 6, seed), dict(enumerate("qbzam")))
    j = {edge: random.normal() for edge in graph.edges}
    h = {node: random.normal() for node in graph}
    nx.set_edge_attributes(graph, j, "J")
    nx.set_node_attributes(graph, h, "field")
    site = "qbzam".index
    listed = [
        (2 * letter, [site(a), site(b)], x * (0.4 if letter == "Z" else 1))
        for (a, b), x in j.items()
        for letter in "XYZ"
    ] + [("Z", [site(a)], -x) for a, x in h.items()]
    expected = terms(SparsePauliOp.from_sparse_list(listed, 5))
    for given_j, given_h in [
        ({(b, a): x for (a, b), x in j.items()}, h),
        (np.array([*j.values()]), h.values()),
        (lambda a, b: j[a, b], h.get),
        (pd.Series(j)[::-1], pd.Series(h)[::-1]),
        ("J", "field"),
    ]:
        assert terms(models.xxz(graph, j=given_j, delta=0.4, h=given_h)) == expected
    converted = rx.networkx_converter(graph, keep_attributes=True)
    assert terms(models.xxz(converted, j="J", delta=0.4, h="field")) == expected


def test_weights_multiply_one_number_and_yield_to_a_list():
    edges = [(0, 1, 0.5), (1, 2, -2)]
    ours, theirs = rx.PyGraph(), nx.Graph()
    ours.extend_from_weighted_edge_list(edges)
    theirs.add_weighted_edges_from(edges)
    for graph in (edges, ours, theirs):
        assert models.xxz(graph, j=3) == models.xxz(3, j=[1.5, -6])
        assert models.xxz(graph, j=[1, 1]) == models.xxz(3)


def test_numbered_nodes_are_sorted_and_a_lone_node_is_a_site():
    graph = nx.Graph([(7, 2), (2, 4)])
    graph.add_node(3)
    assert models.node_order(graph) == [2, 3, 4, 7]
    with pytest.warns(InputWarning, match="your node 2 is site 0"):
        hamiltonian = models.tfim(graph, h={2: 0, 3: 1, 4: 0, 7: 0})
    assert terms(hamiltonian) == {
        ("ZZ", 0, 3): -1,
        ("ZZ", 0, 2): -1,
        ("X", 1): -1,
    }
    holed = rx.generators.path_graph(4)
    holed.remove_node(0)
    with pytest.warns(InputWarning, match="your node 1 is site 0"):
        assert models.tfim(holed) == models.tfim(3)


def test_an_edge_and_its_reverse_are_one_bond():
    for graph in (CouplingMap.from_line(3), nx.path_graph(3).to_directed().edges):
        assert models.tfim(graph) == models.tfim(3)


def test_hubbard_with_its_own_hopping_on_each_bond_has_free_levels():
    hops = [0.3, -1.1, 0.7]
    single = np.zeros((3, 3))
    single[[0, 1, 2], [1, 2, 0]] = hops
    modes = np.repeat(np.linalg.eigvalsh(-single - single.T), 2)
    expected = sorted(modes @ filled for filled in itertools.product([0, 1], repeat=6))
    matrix = models.hubbard(models.ring(3), t=hops, u=0).to_matrix()
    assert np.linalg.eigvalsh(matrix) == pytest.approx(expected)


def test_the_toric_code_takes_a_coupling_for_each_star():
    stars = {x[1:]: y for x, y in terms(models.toric(2, j=[1, 2, 3, 4], k=0)).items()}
    assert stars[0, 1, 2, 5] == -1
    assert sorted(stars.values()) == [-4, -3, -2, -1]
    assert "periodic" not in inspect.signature(models.toric).parameters


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: models.tfim(0), "at least 1"),
        (lambda: models.tfim(2.5), "whole number"),
        (lambda: models.tfim("4x4"), "a tuple of sides"),
        (lambda: models.tfim(np.eye(4)), "a list of edges"),
        (lambda: models.tfim(nx.Graph()), "no nodes"),
        (lambda: models.tfim([(0, 0)]), "to itself"),
        (lambda: models.tfim([(0, 1, 1), (1, 0, 2)]), "given twice"),
        (lambda: models.tfim([(0, 1, np.nan)]), "weight of the edge"),
        (lambda: models.tfim([(0, 1)], periodic=True), "periodic is for a size"),
        (lambda: models.tfim(3, j=[1, 2, 3]), "each of the 2 bonds"),
        (lambda: models.tfim(3, h=np.eye(3)), "a flat list"),
        (lambda: models.tfim([(0, 1, "two")]), "with a weight"),
        (lambda: models.tfim(3, j=lambda edge: 1), "two nodes of a bond"),
        (lambda: models.grid(3, periodic="no"), "True or False"),
        (lambda: models.tfim(3, h={1, 2, 3}), "no order"),
        (lambda: models.tfim(3, h={0: 1}), "no value for the node 1"),
        (lambda: models.tfim(2, j={(0, 1): 1, (1, 0): 2}), "two values"),
        (lambda: models.tfim(2, j={(0, 1): 1, (1, 2): 2}), "which is no bond"),
        (lambda: models.tfim(2, j="J"), "attribute that the edge"),
        (lambda: models.tfim(2, h=1j), "finite real number"),
        (lambda: models.tfim(2, h=[1, None]), "h at the node 1"),
        (lambda: models.toric(models.ring(4)), "give it a size"),
        (lambda: load("tfim:2x2,ring"), "one size"),
        (lambda: load("tfim:4,kagome"), "rows and columns"),
        (lambda: load("tfim:2x2,kagome,honeycomb"), "keep one"),
        (lambda: load("toric:2x2,kagome"), "a torus"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_huge_lattice_is_refused_before_it_is_built():
    for build in (lambda: models.kagome(10**5, 10**5), lambda: models.tfim(10**12)):
        with pytest.raises(TooLargeError):
            build()
