"""Models on edge lists."""

import itertools
import re
import warnings

import pytest

from qgibbs import InputError, InputWarning
from qgibbs.hamiltonians import load
from tests.hamiltonians.molecules import thermal_energy

PATH = {"IZZ": 1, "ZZI": 1}
WEIGHTED = {"IIZZ": 0.5, "IZZI": -2}


@pytest.fixture
def lay(tmp_path):
    """The terms of a model on a graph with this text, and the warnings."""

    def laid(text, model="tfim:{},j=-1,h=0"):
        (path := tmp_path / "My Graph, 1.txt").write_text(text, encoding="utf-16")
        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
            terms = dict(load(model.format(path)).to_list())
        return terms, [str(each.message) for each in caught]

    return laid


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("3\n0 1\n1 2", PATH),
        ("0 1\n1 2", PATH),
        ("1\t2\n3\t2\n", PATH),
        ("# a path\n0 1 {}\n1 2 {}", PATH),
        ("c a path\np edge 3 2\ne 1 2\ne 2 3", PATH),
        ("source,target\n0,1\n1,2", PATH),
        ("0.0e+00 1.0e+00\n1.0e+00 2.0e+00", PATH),
        ("4 2\n1 2 0.5\n2 3 -2", WEIGHTED),
        ("MAX-CUT 4 2\n1 2 0.5\n2 3 -2", WEIGHTED),
        ("4;2;\n1;2;0,5\n2;3;-2", WEIGHTED),
        ("4,,\n0,1,0.5\n1,2,-2", WEIGHTED),
        ("4\n0 1 {'weight': 0.5}\n1 2 {'weight': -2}", WEIGHTED),
        ("J,i,j\n1,0,1\n1,1,2", PATH),
        ("a,b\n0,1\n1,2", PATH),
        ("   source  target\n0       0       1\n1       1       2", PATH),
        ("i j J\n0 1 1\n1 2 1", PATH),
        (",weight,source,target\n0,1,0,1\n1,1,1,2", PATH),
        ("3 3\n1 2\n2 3\n1 3", PATH | {"ZIZ": 1}),
        ("2 1\n0 2", {"ZZI": 1, "ZIZ": 1}),
        ("1 2\n0 1 {}\n0 2 {}", PATH | {"ZIZ": 1}),
        ("2 1 {}\n0 1 {'weight': 3}", {"ZZI": 1, "IZZ": 3}),
    ],
)
def test_edge_lists(lay, text, terms):
    assert lay(text) == (terms, [])


def test_no_first_edge_is_lost_unsaid(lay):
    pairs = list(itertools.combinations(range(4), 2))
    lists = [x for count in (2, 3, 4) for x in itertools.combinations(pairs, count)]
    for edges, first, turn in itertools.product(lists, (0, 1), (1, -1)):
        text = "\n".join("{} {}".format(*[x + first for x in y[::turn]]) for y in edges[::-1])
        terms, warnings = lay(text)
        assert len(terms) == len(edges) or "numbers of sites and edges" in warnings[0], text
    terms, (warning,) = lay("4 3\n1 2\n2 3\n1 3")
    assert (len(terms), "line 1 was read as an edge" in warning) == (4, True)


@pytest.mark.parametrize(
    "model", ["tfim:{},h=2", "mfim:{}", "heisenberg:{}", "xxz:{}", "hubbard:{}"]
)
def test_a_path_is_the_chain(lay, model):
    assert lay("1 2\n2 3", model)[0] == dict(load(model.format(3)).to_list())


def test_a_weight_multiplies_its_bond_alone(lay):
    assert lay("0 1 3", "hubbard:{},t=0.5")[0] == dict(load("hubbard:2,t=1.5").to_list())
    assert lay("0 1 3", "mfim:{}")[0] == dict(load("mfim:2,j=3").to_list())


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("0 1\n1 0\n1 2", "1 of its edges repeat"),
        ("u,v,colour\n0,1,red\n1,2,red", "column 'colour' was not read"),
        ("my graph\n0 1\n1 2", "skipped as a title"),
        ("3 2\n1 2\n2 3", "read as the numbers of sites and edges"),
    ],
)
def test_what_may_be_meant_otherwise_is_warned_of(lay, text, warning):
    terms, (message,) = lay(text)
    assert terms == PATH
    assert warning in message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 3\n1 2 1\n2 3 1", "states 3 edges but lists 2"),
        ("2\n0 1\n1 2", "states 2 sites, but its edges are on 3"),
        ("0 1 1\n1 0 2", "line 2, .* another weight"),
        ("0 1 1\n1 2", "line 2, .* no weight"),
        ("0 1\n1 1", "line 2, .* to itself"),
        ("0 1\n1 x", "line 2, .* expected an edge"),
        ("0 1\n0.5 2", "line 2, .* expected an edge"),
        ("0 1 (1.5)", "stand for a minus"),
        ("source,target,weight\n0,1,\n1,2,", "line 2, .* a cell for each name"),
        ("0 1 nan", "real and finite"),
        ("{}\n0 1", "line 1, .* expected an edge"),
        ("0 99999", "limit is 10,000"),
        ("", "no edges"),
    ],
)
def test_a_broken_graph(lay, text, message):
    with pytest.raises(InputError, match=message):
        lay(text)


@pytest.mark.parametrize("model", ["toric:{}", "tfim:{},periodic"])
def test_what_needs_a_lattice(lay, model):
    with pytest.raises(InputError, match="is for a lattice with a size"):
        lay("0 1", model)


def test_the_advice_works_and_the_graph_is_never_overwritten(command, record, tmp_path):
    (tmp_path / "edges.csv").write_text("3\n0 1\n1 2")
    status, _, error = command("show edges.csv")
    _, as_zz = re.findall(r"tfim:\S+", error)
    assert status == 2
    assert thermal_energy(record(f"show {as_zz}")["terms"]) == pytest.approx(-1.5231883119)
    assert "would be lost" in command(f"estimate {as_zz} --beta 1 -o edges.csv")[2]
    assert "nor a file of edges" in command("show tfim:lost/edges.csv")[2]
