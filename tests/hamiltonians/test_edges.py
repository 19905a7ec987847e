"""Users' graphs, whose edges hold keys, text and calibrations as well as weights."""

import networkx as nx
import numpy as np
import pytest
import rustworkx as rx
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qgibbs import InputError, InputWarning, models
from qgibbs.hamiltonians.loading import read

pytestmark = pytest.mark.filterwarnings("error::qgibbs.InputWarning")
PATH, WEIGHTED = models.tfim(3), models.tfim(3, j=[0.5, -2])


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
def test_a_multigraphs_keys_are_no_weights(kind):
    graph = nx.path_graph(3, kind)
    for given in (graph, graph.edges, graph.edges(), graph.edges([0, 1], keys=True)):
        assert models.tfim(given) == PATH
    with pytest.warns(InputWarning, match="every edge has the weight 0, .* multigraph's keys"):
        models.tfim(list(graph.edges))
    nx.set_edge_attributes(graph, {(0, 1, 0): 0.5, (1, 2, 0): -2}, "weight")
    whole = graph.edges(keys=True, data=True)
    for given in (graph, whole, list(whole), graph.edges(keys=True, data="weight")):
        assert models.tfim(given) == WEIGHTED
    for given in (graph.edges, nx.Graph(graph).edges):
        with pytest.warns(InputWarning, match="leaves out its weights"):
            assert models.tfim(given) == PATH


@pytest.mark.parametrize("twice", [(0, 1), (1, 0)])
def test_parallel_edges_count_once_with_a_warning(twice):
    edges, graph = [(0, 1), twice, (1, 2)], rx.PyGraph()
    graph.extend_from_edge_list(edges)
    for given in (edges, graph, nx.MultiGraph(edges), nx.MultiGraph(edges).edges):
        with pytest.warns(InputWarning, match="1 of the graph's edges repeat"):
            assert models.tfim(given) == PATH
    with pytest.raises(InputError, match="multigraph's keys"):
        models.tfim(list(nx.MultiGraph(edges).edges))


def test_weights_that_are_text(tmp_path):
    (path := tmp_path / "edges").write_text("0 1 0.5\n1 2 -2")
    graph = rx.PyGraph.read_edge_list(str(path))
    named = nx.read_edgelist(path, nodetype=int, data=[("weight", str)])
    for given in (graph, graph.weighted_edge_list(), named):
        assert models.tfim(given) == WEIGHTED
    assert models.tfim(named, j="weight") == WEIGHTED
    graph.update_edge(0, 1, "red")
    with pytest.warns(InputWarning, match="holds 'red', which is no number"):
        assert models.tfim(graph) == models.tfim(3, j=[1, -2])


def test_numbers_that_keep_the_graphs_order_are_warned_of():
    for given in (nx.parse_edgelist(["1 2", "0 1"]), np.array([[1.0, 2.0], [0.0, 1.0]])):
        with pytest.warns(InputWarning, match=r"your node ('1'|1\.0) is site 0"):
            models.tfim(given)


def test_a_devices_links_differ_in_their_two_directions():
    links = FakeManilaV2().coupling_map
    assert links.graph.get_edge_data(0, 1) != links.graph.get_edge_data(1, 0)
    for given in (links, links.graph, links.get_edges()):
        assert models.tfim(given).equiv(models.tfim(5))
    both = nx.DiGraph([(0, 1, {"J": 1, "K": 2}), (1, 0, {"J": 3, "K": 2})])
    assert models.tfim(both, j="K") == models.tfim(2, j=2)
    with pytest.raises(InputError, match="given twice with different 'J'"):
        models.tfim(both, j="J")


@pytest.mark.parametrize(
    ("model", "build"),
    [
        ("tfim:2,ring", lambda: models.tfim(models.ring(2))),
        ("tfim:2x3,periodic", lambda: models.tfim((2, 3), periodic=True)),
        (
            "tfim:3x2,triangular,periodic",
            lambda: models.tfim(models.triangular(3, 2, periodic=True)),
        ),
    ],
)
def test_a_short_periodic_side_tells_of_its_single_bond(model, build):
    (note,) = (reading := read(model)).notes
    assert "a single bond" in note
    with pytest.warns(InputWarning, match="a single bond"):
        assert build() == reading.operator


def test_other_lattices_have_no_such_note():
    for model in ("tfim:2x2", "tfim:3x3,periodic", "tfim:2x2,kagome,periodic"):
        assert not read(model).notes
