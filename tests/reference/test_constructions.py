"""The balanced maps against the paper's definitions, examples and limits."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.special import erfc
from scipy.stats import unitary_group

from qgibbs import InputError, TooLargeError
from qgibbs.filters.constructions import CONSTRUCTIONS, FOR_ANY_JUMPS, WITH_SIGMA
from qgibbs.reference import BalancedMap, Reference
from tests import constructions as paper
from tests import dense
from tests.dense import COMPLEX_2, COMPLEX_3, pauli

H2 = dense.matrix(COMPLEX_2)
FLIP = np.array([[0.0, 1], [1, 0]])


def transitions(hamiltonian, jumps, beta=1, **options):
    balanced = BalancedMap(Reference(hamiltonian, beta=beta), jumps, **options)
    return dense.superoperator(balanced.kraus())


def random_matrices(random, count, size):
    return (random.normal(size=(count, size, size, 2)) @ [1, 1j]) / size


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
@given(
    levels=st.lists(st.sampled_from([-1.0, 0.0, 1.0]) | st.floats(-2, 2), min_size=2, max_size=6),
    beta=st.floats(0, 2),
    sigma=st.floats(0.2, 4),
    seed=st.integers(0, 1000),
)
@example(levels=[-1, 0, 0, 0, 1, 1, 2, 2], beta=1, sigma=1, seed=0)
@example(levels=[0, 1e-12, 1e-10, 1e-8, 1], beta=1, sigma=1, seed=0)
def test_every_construction_is_balanced(construction, levels, beta, sigma, seed):
    random, size = np.random.default_rng(seed), len(levels)
    vectors = unitary_group.rvs(size, random_state=random)
    h = vectors * levels @ vectors.conj().T
    first, second, third = random_matrices(random, 3, size)
    jumps = [
        first + first.conj().T,
        second,
        third if construction in FOR_ANY_JUMPS else second.conj().T,
    ]
    sigma = sigma if construction in WITH_SIGMA else None
    reference = Reference(h, beta=beta)
    balanced = BalancedMap(reference, jumps, construction=construction, sigma=sigma)
    channel, lindbladian = balanced.channel(), balanced.lindbladian()

    whole, generator = paper.by_rows(channel.matrix()), paper.by_rows(lindbladian.matrix())
    moves = dense.superoperator(balanced.kraus())
    assert dense.norm(moves) > 1e-4
    for each in (moves, whole, generator):
        tilted = paper.discriminant(beta * h, each)
        assert dense.norm(tilted - tilted.conj().T) < 1e-10
    assert_allclose(paper.decay(whole), np.eye(size), atol=1e-10)
    assert_allclose(whole, dense.superoperator(channel.kraus()), atol=1e-10)
    assert_allclose(generator, paper.lindbladian(beta * h, moves), atol=1e-10)
    assert max(channel.balance_residual, lindbladian.balance_residual) < 1e-10


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
@pytest.mark.parametrize("beta", [30, 1e4])
def test_balance_holds_where_the_powers_of_rho_overflow(construction, beta):
    reference = Reference(COMPLEX_3, beta=beta)
    channel = BalancedMap(reference, construction=construction).channel()
    assert channel.balance_residual < 1e-10
    assert dense.distance(channel(reference.state), reference.state) < 1e-12
    second = np.sort(np.linalg.eigvals(channel.matrix()).real)[-2]
    assert channel.gap == pytest.approx(1 - second, rel=1e-4)


@pytest.mark.parametrize("construction", paper.LINEAR)
@pytest.mark.parametrize(("filter", "sigma"), [("glauber", 0.6), ("metropolis", 1.7)])
def test_a_linear_construction_is_its_sum_or_integral(construction, filter, sigma):
    jump = pauli("YX") + 0.4 * pauli("IZ")
    literal = paper.LINEAR[construction](0.8 * H2, jump, getattr(paper, filter), sigma)
    options = {"sigma": sigma} if construction in WITH_SIGMA else {}
    built = transitions(COMPLEX_2, [jump], 0.8, construction=construction, filter=filter, **options)
    assert_allclose(built, literal, atol=1e-9)


def test_davies_keeps_equal_energy_changes_together_and_needs_no_coherent_term():
    h, jump = dense.tfim(3), pauli("IYZ")
    balanced = BalancedMap(Reference(h, beta=1), [jump], construction="davies")
    assert_allclose(
        dense.superoperator(balanced.kraus()), paper.davies(h, jump, paper.glauber), atol=1e-7
    )
    assert_allclose(balanced.lindbladian().coherent_term(), 0, atol=1e-13)


@pytest.mark.parametrize("eps", [0, 0.3, 2])
def test_example_metropolis(eps):
    reference, t = Reference(f"{-eps}*Z0", beta=1), 0.7
    chain = BalancedMap(reference, [FLIP], construction="classical-metropolis").lindbladian()
    down, up = np.exp(eps), np.exp(-eps)
    assert_allclose(chain.populations(), [[-(up**2), 1], [up**2, -1]], atol=1e-14)
    fading = np.exp(-2 * t * np.cosh(eps) ** 2 * (1 - np.tanh(eps)))
    expected = np.array([[down, down], [up, up]]) + fading * np.array([[up, -down], [-up, down]])
    assert_allclose(expm(t * chain.populations()), expected / 2 / np.cosh(eps))


@pytest.mark.parametrize("eps", [0, 1e-6, 0.3])
def test_example_davies(eps):
    built = transitions(-eps * pauli("Z"), "X", construction="davies", filter="metropolis")
    expected = np.kron(FLIP, FLIP)
    if eps:
        expected = np.zeros((4, 4))
        expected[0b11, 0b00], expected[0b00, 0b11] = np.exp(-2 * eps), 1
    assert_allclose(built, expected, atol=1e-14)


@pytest.mark.parametrize("eps", [0, 1e-6, 0.3])
def test_example_coherent(eps):
    built = transitions(-eps * pauli("Z"), "X", filter="metropolis")
    assert_allclose(built, dense.superoperator([np.array([[0, 1], [np.exp(-eps), 0]])]), atol=1e-14)


def test_the_interpolation_runs_from_davies_to_coherent():
    def between(sigma):
        return transitions(COMPLEX_2, "X0", construction="interpolated", sigma=sigma)

    davies, coherent = (f(H2, pauli("IX"), paper.glauber) for f in (paper.davies, paper.coherent))
    assert_allclose(between(1e-3), davies, atol=1e-7)
    assert_allclose(between(1e5), coherent, atol=1e-9)
    assert min(dense.norm(between(1) - davies), dense.norm(between(1) - coherent)) > 0.02


def test_the_kraus_ranks_of_the_first_table():
    """One generic jump has a Kraus operator for each Bohr frequency, or for each pair of levels."""

    def rank(construction, jumps):
        balanced = BalancedMap(Reference(COMPLEX_2, beta=3), jumps, construction=construction)
        rows = balanced.kraus().reshape(-1, 16)
        assert balanced.kraus_rank == np.linalg.matrix_rank(rows, tol=1e-7)
        return balanced.kraus_rank

    one, other = "X0 + 0.5*Z1 + 0.3*Y0 Y1", "Y0 + 0.7*X1"
    assert (rank("coherent", one), rank("coherent", [one, other])) == (1, 2)
    for construction in ("davies", "fourier", "interpolated"):
        assert rank(construction, one) == 13
        assert rank(construction, [one, other, "Z0 + 1", "Z0 Z1", "Y1"]) == 16
    assert rank("phase-estimation", one) == 16

    moves = [np.outer(*np.eye(4)[[i, j]]) for i, j in [(0, 1), (1, 0), (1, 3), (3, 1)]]
    classical = Reference("Z0 + 0.3*Z0 Z1", beta=1)
    assert BalancedMap(classical, moves, construction="classical-glauber").kraus_rank == 4


def noisy(nu, sigma):
    root = 2 * np.sqrt(2) * sigma
    return (np.exp(-nu) * erfc((sigma**2 - 2 * nu) / root) + erfc((sigma**2 + 2 * nu) / root)) / 2


@pytest.mark.parametrize(
    ("construction", "sigma", "rule"),
    [
        ("classical-metropolis", None, lambda p, r: np.minimum(1, r)),
        ("classical-glauber", None, lambda p, r: 1 / (1 + 1 / r)),
        ("classical-noisy", 0.1, lambda p, r: noisy(-np.log(r), 0.1)),
        ("classical-noisy", 6, lambda p, r: noisy(-np.log(r), 6)),
        ("classical-hastings", None, lambda p, r: np.minimum(1, p.T * r / p)),
    ],
)
def test_a_classical_chain_follows_its_rule(construction, sigma, rule):
    energies, proposals = (
        np.array([0.5, -1, 0.5, 2, 0]),
        np.random.default_rng(0).random((5, 5)) / 12,
    )
    if construction != "classical-hastings":
        proposals += proposals.T
    expected = proposals * rule(proposals, np.exp(-np.subtract.outer(energies, energies)))
    expected += np.diag(1 - expected.sum(axis=0))
    reference = Reference(np.diag(energies), beta=1)
    balanced = BalancedMap(reference, [np.sqrt(proposals)], construction=construction, sigma=sigma)
    assert_allclose(balanced.channel(rate=1).populations(), expected, atol=1e-13)


def test_the_inverse_metropolis_rule_is_its_three_maps():
    jumps = random_matrices(np.random.default_rng(1), 2, 4)
    both, own = paper.symmetrised(jumps)
    undone = [dense.reweigh(own, x, lambda nu: paper.metropolis(-nu) ** 0.5) for x in both]
    literal = sum(paper.coherent(H2, each, paper.glauber) for each in undone)
    assert_allclose(
        transitions(COMPLEX_2, jumps, construction="inverse-metropolis"), literal, atol=1e-9
    )


def test_without_degeneracy_haar_is_hastings_between_measurements():
    jumps = [0.5 * pauli("IX") + 0.5j * pauli("IY"), pauli("ZI") + 0.3j * pauli("XX")]
    energies, vectors = np.linalg.eigh(H2)
    p = sum(np.abs(vectors.conj().T @ each @ vectors) ** 2 for each in jumps)
    moves = np.minimum(p, p.T * np.exp(-np.subtract.outer(energies, energies)))
    kraus = [
        np.sqrt(moves[i, j]) * np.outer(vectors[:, i], vectors[:, j].conj())
        for i, j in np.ndindex(4, 4)
    ]
    written = "0.5*X0 + 0.5j*Y0, Z1 + 0.3j*X0 X1"
    built = transitions(COMPLEX_2, written, construction="haar", filter="metropolis")
    assert_allclose(built, dense.superoperator(kraus), atol=1e-12)


def test_haar_averages_over_the_bases_of_a_degenerate_level():
    """Measuring a qubit along a random axis shrinks its Bloch vector to a third."""
    draws = [
        transitions(
            np.zeros((2, 2)), [np.eye(2)], construction="haar", filter="metropolis", seed=seed
        )
        for seed in range(60)
    ]
    depolarising = np.eye(4) / 3 + np.outer(*2 * [np.eye(2).ravel()]) / 3
    assert (
        dense.norm(np.mean(draws, axis=0) - depolarising) < 0.04 < dense.norm(draws[0] - draws[1])
    )


@pytest.mark.parametrize(
    ("jumps", "options", "message"),
    [
        ("X", {"construction": "glauber"}, "choose from coherent"),
        ("X", {"construction": "davies", "sigma": 1}, "sigma is the width"),
        ("X", {"construction": "fourier", "sigma": 11}, "stalls"),
        ("X", {"construction": "interpolated", "sigma": 0}, "above 0"),
        ("X", {"construction": "classical-glauber", "filter": "gaussian"}, "no filter"),
        ("X", {"filter": lambda nu: 0.5}, "breaks detailed balance"),
        ("X0 + 1j*Y0", {"construction": "davies"}, "choose from inverse-metropolis, haar"),
        ([np.eye(2, k=1)], {}, "not self-adjoint"),
        ("X0 + 1j*Y0", {"construction": "inverse-metropolis"}, "eigenstate of full rank"),
        ("X0 + 1j*Y0", {"construction": "haar"}, "accepts none"),
        ([np.eye(3)], {}, r"shape \(2, 2\)"),
        ([FLIP, "X0"], {}, "finite matrices"),
        ([0 * FLIP], {}, "none that is zero"),
    ],
)
def test_refusals(jumps, options, message):
    with pytest.raises(InputError, match=message):
        BalancedMap(Reference("Z0", beta=1), jumps, **options).kraus()


def test_a_construction_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr("qgibbs.support.limits.available_memory", lambda: 10**9)
    with pytest.raises(TooLargeError, match="Kraus operators of dimension 256"):
        BalancedMap(Reference("tfim:8", beta=1), "X0", construction="davies").channel()
