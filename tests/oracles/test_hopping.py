"""Product formulas for hopping fermions, as gates, against dense exponentials of their layers."""

import itertools
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from qiskit.quantum_info import PauliList, SparsePauliOp, Statevector
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

from qgibbs.gates.circuits import to_circuit
from qgibbs.gates.cz_networks import cz_network
from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.sector import Sector
from qgibbs.oracles.formulas import STRANG, Formula
from qgibbs.oracles.hopping import HopLayering, best_layering
from qgibbs.oracles.product_formula import GivenFormula
from qgibbs.oracles.splitting import Splitting
from qgibbs.resources.cliffordt.census import Censuses

UNEVEN = Formula((0.31, 0.22), (0.4, -0.15, 0.2, -0.3))
STEP = 0.3


def lowering(mode, size):
    string = "Z" * mode
    ends = [(string + "X", range(mode + 1), 0.5), (string + "Y", range(mode + 1), 0.5j)]
    return SparsePauliOp.from_sparse_list(ends, size)


def fermions(hops, repulsions=(), pairs=(), seed=None):
    """From entries (mode, mode, amplitude). A seed shuffles the modes."""
    size = 1 + max(max(a, b) for a, b, _ in [*hops, *repulsions])
    places = range(size) if seed is None else np.random.default_rng(seed).permutation(size)
    down = [lowering(each, size) for each in places]
    up, half = [x.adjoint() for x in down], SparsePauliOp("I" * size, 0.5)
    parts = [t * (up[a] @ down[b]) for a, b, t in hops] + [d * (up[a] @ up[b]) for a, b, d in pairs]
    parts += [x.adjoint() for x in parts]
    parts += [u * ((up[a] @ down[a] - half) @ (up[b] @ down[b] - half)) for a, b, u in repulsions]
    return SparsePauliOp.sum(parts).simplify()


def bonds_of(points, steps=((1, 0), (0, 1))):
    pairs = itertools.product(enumerate(points), repeat=2)
    return [(a, b) for (a, p), (b, q) in pairs if (q[0] - p[0], q[1] - p[1]) in steps]


def grid(rows, columns):
    return list(itertools.product(range(rows), range(columns)))


def diamond(radius):
    span = range(-radius, radius + 1)
    return [(x, y) for x in span for y in span if abs(x) + abs(y) <= radius]


def hubbard(points, seed=None):
    hops = [(2 * a + s, 2 * b + s, -1) for a, b in bonds_of(points) for s in (0, 1)]
    return fermions(hops, [(2 * x, 2 * x + 1, 4) for x in range(len(points))], seed=seed)


def drawn(bonds, seed):
    random = np.random.default_rng(seed)
    return [(a, b, complex(*random.normal(size=2))) for a, b in bonds]


def gauged(bonds):
    """Complex and uneven, but with no flux and of rank 1 on each plaquette."""
    factors = np.linspace(0.7, 1.3, 9) * np.exp(1j * np.arange(9) ** 2)
    return [(a, b, factors[a] * factors[b].conj()) for a, b in bonds]


LADDER, RING = bonds_of(grid(2, 3)), [(0, 1), (1, 2), (0, 2)]
FIELDS = SparsePauliOp(["IIIIII", "IIZIII", "ZIIZIZ"], [0.7, -0.4, 0.3])
CASES = {
    "plaquettes": fermions(gauged(LADDER), [(0, 4, 1.3), (2, 3, -0.8)], seed=1) + FIELDS,
    "flux": fermions(drawn(LADDER, 2), [(0, 4, 1.3), (1, 3, 0.5)], seed=2),
    "pairing": fermions(
        drawn(LADDER[1:], 3), [(0, 4, 1.3), (1, 4, 0.6)], drawn(LADDER[:5], 4), seed=3
    ),
    "triangles": fermions(
        drawn([*RING, (3, 4), (4, 5), (3, 5)], 5), [(0, 3, 2), (1, 5, 1)], seed=5
    ),
    "unlike parts": fermions(drawn([(0, 1), (1, 2), (2, 3), (4, 5)], 6), [(0, 6, 2)], seed=6),
    "all pairs": fermions(drawn(itertools.combinations(range(6), 2), 7), seed=7),
    "star": fermions(gauged(bonds_of(diamond(1))), [(x, 5, 1 + x) for x in range(5)], seed=8),
    "t-V": fermions(drawn(LADDER, 8), [(a, b, 1 + a / 3) for a, b in LADDER], seed=4),
    "free": fermions(gauged(bonds_of(grid(2, 2))), seed=9),
    "reversible": hubbard(grid(1, 3), seed=10),
}


def stepping(hamiltonian, formula, steps=1, nodes=2):
    evolution = GivenFormula(hamiltonian, STEP, formula).under_register(2 * STEP * steps, nodes)
    assert isinstance(evolution.splitting.layering, HopLayering)
    return evolution


def swept(evolution, fractions):
    layers = [evolution.hamiltonian[x].to_matrix() for x in evolution.splitting.layering.terms]
    assert_allclose(sum(layers), evolution.hamiltonian.to_matrix(), atol=1e-12)
    sweeps = [(x, layer) for n, x in enumerate(fractions) for layer in layers[:: (-1) ** n]]
    factors = [expm(-1j * STEP * fraction * layer) for fraction, layer in sweeps]
    return reduce(lambda before, factor: factor @ before, factors, np.eye(len(layers[0])))


def step_of(evolution, formula):
    processor = swept(evolution, formula.processor)
    return processor.conj().T @ swept(evolution, formula.palindrome) @ processor


def random_state(size):
    vector = np.random.default_rng(0).normal(size=(2**size, 2)) @ [1, 1j]
    return vector / np.linalg.norm(vector)


def applied(routine, vector):
    return Statevector(vector).evolve(to_circuit(routine)).data


@pytest.mark.parametrize("name", CASES)
def test_the_gates_and_the_matrix_are_the_product_of_the_layers(name):
    formula = STRANG if name in ("free", "all pairs") else UNEVEN
    evolution = stepping(CASES[name], formula)
    size, step = evolution.hamiltonian.num_qubits, step_of(evolution, formula)
    assert_allclose(evolution.splitting.matrix(STEP), step, atol=1e-11)
    state = random_state(size)
    assert_allclose(applied(evolution._plain(2), state), step @ step @ state, atol=1e-11)
    backwards, forwards = (state := random_state(size + 1)).reshape(2, -1)
    expected = np.concatenate([step.conj().T @ backwards, step @ forwards])
    assert_allclose(applied(evolution._routine(), state), expected, atol=1e-11)
    controlled = applied(evolution._routine(1), np.kron(state, [0.6, 0.8]))
    assert_allclose(controlled, np.kron(state, [0.6, 0]) + np.kron(expected, [0, 0.8]), atol=1e-11)
    exact = expm(-1j * STEP * evolution.hamiltonian.to_matrix())
    assert np.linalg.norm(step - exact, 2) <= evolution.splitting.error(STEP) + 1e-11


@pytest.mark.parametrize("strings", [["XZZ"], ["XZXI", "YZYI", "ZIII", "IIZI"]])
@pytest.mark.parametrize("name", CASES)
def test_any_operator_of_the_strings_may_come_between_the_legs(name, strings):
    formula = UNEVEN if name in ("plaquettes", "pairing") else STRANG
    evolution = stepping(CASES[name], formula)
    size, step = evolution.hamiltonian.num_qubits, step_of(evolution, formula)
    strings = PauliList([each.rjust(size, "I") for each in strings])
    jump = expm(1j * SparsePauliOp(strings, np.arange(1, len(strings) + 1)).to_matrix())
    opening, legs = evolution._pass(strings, 3)
    found = expected = random_state(size)
    for routine in [opening, *legs]:
        found = jump @ applied(routine, found)
    for routine in reversed([opening, *legs]):
        found = Statevector(found).evolve(to_circuit(routine).inverse()).data
    vectors = evolution.spectrum[1]
    passed = vectors @ evolution._as_passed(jump) @ vectors.conj().T
    for time in range(-1, 3):
        there = np.linalg.matrix_power(step, time)
        expected = there.conj().T @ passed @ there @ expected
    assert_allclose(found, expected, atol=1e-10)


def test_a_diamond_with_cut_plaquettes_has_the_right_signs():
    bonds = bonds_of(diamond(2))
    hamiltonian = fermions([(a, b, -1) for a, b in bonds], [(0, 7, 1.5), (3, 5, 0.7)], seed=1)
    evolution = stepping(hamiltonian, STRANG)
    splitting, expected = evolution.splitting, random_state(13)
    found = applied(evolution._plain(1), expected)
    for layer, fraction in splitting.stages:
        terms = evolution.hamiltonian[splitting.layering.terms[layer]].to_matrix(sparse=True)
        expected = expm_multiply(-1j * STEP * fraction * terms, expected)
    assert_allclose(found, expected, atol=1e-11)


@settings(max_examples=20, deadline=None)
@given(st.integers(0, 2**32), st.booleans())
def test_every_layer_conserves_the_particles_of_each_spin(seed, scatters):
    random = np.random.default_rng(seed)
    spins = np.split(random.permutation(6), [random.integers(2, 5)])
    bonds = [x for own in spins for x in itertools.combinations(own.tolist(), 2)]
    bonds = [bonds[0], *(x for x in bonds[1:] if random.random() < 0.7)]
    hamiltonian = fermions(drawn(bonds, seed), [(0, 5, 1.0), (1, 3, -0.6)])
    if scatters:  # a molecule's term, which leaves the hops without tiles
        a, b, c, d = (lowering(mode, 6) for own in spins for mode in own[:2])
        term = (0.3 + 0.4j) * (a.adjoint() @ b @ c.adjoint() @ d)
        hamiltonian += term + term.adjoint()
    hamiltonian = load(hamiltonian.simplify())
    layering = best_layering(hamiltonian)
    for terms, own in itertools.product(layering.terms, spins):
        number = SparsePauliOp.from_sparse_list([("Z", [x], 1) for x in own], 6)
        layer = hamiltonian[terms]
        assert_allclose((layer @ number - number @ layer).simplify().coeffs, 0, atol=1e-12)
    splitting = Splitting(layering, UNEVEN)
    sector = Sector(tuple(tuple(own.tolist()) for own in spins), (1, 2))
    whole = sector.restricted(splitting.matrix(STEP))
    assert_allclose(splitting.matrix(STEP, sector), whole, atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_a_network_of_cz_gives_their_signs_with_no_more_cx(seed):
    upper = np.triu(np.random.default_rng(seed).random((8, 8)) < 0.3 + 0.2 * seed, 1)
    bits = np.arange(256)[:, None] >> np.arange(8) & 1
    network, state = cz_network(upper | upper.T), random_state(8)
    assert_allclose(applied(network, state), (-1) ** (bits @ upper * bits).sum(axis=1) * state)
    assert network.counts.cx <= upper.sum() - (seed > 1)


@pytest.mark.parametrize("model", ["heisenberg:3x3", "xxz:5", "tfim:4", "X0 Z1 X2 + X1 Z2 X3 + Z1"])
def test_spins_keep_their_layers(model):
    assert not isinstance(best_layering(load(model)), HopLayering)


@pytest.mark.parametrize("seed", [None, 1])
def test_both_spins_get_the_same_tiles_so_that_a_step_conserves_the_total_spin(seed):
    down = [
        lowering(each, 8)
        for each in (np.random.default_rng(seed).permutation(8) if seed else range(8))
    ]
    flip = SparsePauliOp.sum(
        [down[2 * x].adjoint() @ down[2 * x + 1] for x in range(4)]
    ).to_matrix()
    step = stepping(hubbard(grid(1, 4), seed), STRANG).splitting.matrix(STEP)
    assert_allclose(step @ flip, flip @ step, atol=1e-12)


@pytest.mark.parametrize("seed", [None, 1, 2])
@pytest.mark.parametrize(("points", "most"), [(diamond(2), 220), (diamond(3), 510)])
def test_a_plane_takes_two_layers_of_hops_in_any_order_of_its_modes(points, most, seed):
    evolution = stepping(hubbard(points, seed), STRANG)
    assert len(evolution.splitting.layering.terms) == 3
    size = 2 * len(points)
    leg = evolution._pass(PauliList(("X" + "Z" * (size // 2)).rjust(size, "I")), 12)[1][6]
    assert leg.counts.cx <= most
    census = Censuses(keeps_angles=True).of([leg])
    assert sum(uses * n for shape, uses in census.items() for _, n in shape.groups) <= 10
