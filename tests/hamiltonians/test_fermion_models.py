import itertools

import numpy as np
import openfermion as of
import pytest

from qgibbs import models, scan
from qgibbs.errors import InputError, InputWarning
from qgibbs.hamiltonians import load, loading
from qgibbs.hamiltonians.lattices import next_bonds
from qgibbs.hamiltonians.models import described
from qgibbs.hamiltonians.modes import Modes
from tests.hamiltonians.molecules import lowering

HEIGHT = 0.75**0.5 * 1j


@pytest.mark.parametrize("periodic", [False, True])
def test_tv_is_openfermions_spinless_model(periodic):
    expected = load(of.fermi_hubbard(4, 3, 0.7, 1.3, periodic=periodic, spinless=True))
    assert models.tv((3, 4), t=0.7, v=1.3, periodic=periodic).equiv(expected)
    reading = loading.read("t-V:3x4,t=0.7,v=1.3" + ",periodic" * periodic)
    assert reading.operator.equiv(expected)
    assert reading.modes == Modes.spinless(12)


@pytest.mark.parametrize("key", ["tp", "t'", "t2"])
def test_next_nearest_hopping_against_matrices(key):
    a, expected = lowering(6), load("hubbard:3").to_matrix()
    for spin in (0, 1):
        expected += 0.3 * (a[spin].T @ a[4 + spin] + a[4 + spin].T @ a[spin])
    assert np.allclose(load(f"hubbard:3,{key}=-0.3").to_matrix(), expected)
    assert described(f"hubbard:3,{key}=1").given({"tp": 2}).settings == ["tp=2"]


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(
    ("kind", "shape", "down", "basis", "distance"),
    [
        (None, (1, 6), 9j, [0], 2),
        (None, (4, 5), 1j, [0], 2**0.5),
        ("triangular", (5, 6), HEIGHT - 1 / 2, [0], 3**0.5),
        ("honeycomb", (3, 4), HEIGHT + 1 / 2, [0, 1 / 2 + HEIGHT / 3], 1),
        ("kagome", (3, 4), HEIGHT + 1 / 2, [0, 1 / 2, 1 / 4 + HEIGHT / 2], 0.75**0.5),
    ],
)
def test_next_bonds_join_the_second_nearest_points(kind, shape, down, basis, distance, periodic):
    points = np.array([y * down + x + z for y, x in np.ndindex(shape) for z in basis])
    turns = itertools.product((-1, 0, 1) if periodic else (0,), repeat=2)
    shifts = np.array([y * shape[0] * down + x * shape[1] for y, x in turns])
    apart = abs(points[:, None, None] - points[:, None] + shifts).min(axis=-1)
    pairs, notes = next_bonds(shape, kind, periodic=periodic)
    assert sorted(map(sorted, pairs)) == np.argwhere(np.triu(np.isclose(apart, distance))).tolist()
    assert not notes


def test_next_nearest_hopping_on_small_and_edited_lattices():
    assert len(next_bonds((2, 2, 2))[0]) == 12
    assert load("hubbard:1,tp=1") == load("hubbard:1")
    assert load("hubbard:2x3,heavyhex,tp=0") == load("hubbard:2x3,heavyhex")
    with pytest.warns(InputWarning, match="are nearest ones too"):
        assert models.hubbard(3, tp=1, periodic=True) == load("hubbard:3,ring")
    graph = models.honeycomb(2, 2)
    assert models.hubbard(graph, tp=0.2) == load("hubbard:2x2,honeycomb,tp=0.2")
    graph.remove_edge(0, 1)
    for sites in (graph, [(0, 1), (1, 2)], models.heavy_hex(1, 1)):
        with pytest.raises(InputError, match="as edges with the weight tp/t"):
            models.hubbard(sites, tp=0.2)


def test_syk_against_matrices():
    chi = [each / 2**0.5 for a in lowering(3) for each in (a + a.T, 1j * (a.T - a))]
    couplings = np.random.RandomState(np.random.MT19937(5)).normal(size=15) * 2 * (6 / 6**3) ** 0.5
    products = map(np.linalg.multi_dot, itertools.combinations(chi, 4))
    expected = sum(x * y for x, y in zip(couplings, products, strict=True))
    assert np.allclose(models.syk(6, j=2, seed=5).to_matrix(), expected)
    assert models.syk(np.int8(6), j=2, seed=5) == load("syk:6,j=2,seed=5") != load("syk:6,j=2")
    assert loading.read(models.syk(4)).modes == Modes.spinless(2)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("syk:7", "counts Majorana operators.*take 8"),
        ("syk:86", "take at most 84"),
        ("syk:999999998", "take at most 84"),
        ("syk:4x4", "no lattice"),
        ("syk:8,ring", "no lattice"),
        ("syk:8,q=6", "it takes j=, seed=$"),
        ("syk:8,seed=0.5", "seed must be a whole number"),
        ("syk:8,seed=nan", "seed must be a whole number"),
        ("syk:8,j=nan", "NaN"),
        ("hubbard:3,tp=1,t2=1", "tp is set twice"),
    ],
)
def test_refusals(source, cause):
    with pytest.raises(InputError, match=cause):
        load(source)


@pytest.mark.parametrize(("model", "name"), [("syk:4", "seed"), ("t-v:2", "v")])
def test_a_scan_varies_their_parameters(model, name):
    table = scan(model, [0.1], vary={name: [1, 2]}, workers=1)
    assert len({row["exact_energy"] for row in table.records()}) == 2
