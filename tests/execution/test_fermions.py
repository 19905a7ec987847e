"""Every engine on gathered steps and in a sector, against dense fermions."""

import pickle
import warnings
from functools import cache

import numpy as np
import pytest
from qiskit_aer.noise import NoiseModel

import qgibbs
from qgibbs import InputError
from qgibbs.execution.states import gibbs_state
from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.sector import Sector
from qgibbs.simulation import blocks
from qgibbs.simulation.thermodynamics import Exact, exact_curve
from tests import dense, fermions

BETA = 0.5
# A chain of five shuffled modes, with complex hopping and pairing.
BONDS = [(2, 0), (0, 4), (4, 1), (1, 3)]
HOPS = [x for n, bond in enumerate(BONDS) for x in fermions.hop(-np.exp(0.9j * n), *bond)]
CHAIN = [*HOPS, *((0.4 * p - 0.7, [(p, 1), (p, 0)]) for p in range(5))]
PAIRED = [*CHAIN, (0.6, [(4, 1), (1, 1)]), (0.6, [(1, 0), (4, 0)])]


@cache
def followed(particles):
    """A sampler, with its state from its local steps as sums of Majoranas, and the Gibbs state."""
    terms, is_in = PAIRED, np.ones(32, dtype=bool)
    if particles:
        terms, is_in = CHAIN, fermions.in_sector(5, [range(5)], particles)
    with warnings.catch_warnings(action="ignore", category=qgibbs.ConvergenceWarning):
        sampler = qgibbs.compile(
            fermions.text(terms), BETA, radius=1, epsilon=0.1, particles=particles
        )
    assert any(step.is_gathered for step in sampler.steps)
    state = np.diag(is_in / is_in.sum())
    kraus = [[fermions.lifted(k, x.sites, 5) for k in x.local.kraus()] for x in sampler.steps]
    for each in 2 * kraus:
        state = dense.apply(each, state)
    hamiltonian = fermions.matrix(terms, 5)
    return sampler, hamiltonian, state / state.trace(), fermions.canonical(hamiltonian, BETA, is_in)


def mean(matrix, state):
    return np.trace(matrix @ state).real


def local_distance(difference):
    """On each bond, from the means of its Majoranas."""
    units = np.eye(16).reshape(16, 4, 4)
    parts = [
        np.reshape(
            [np.trace(fermions.lifted(x, sorted(bond), 5) @ difference) for x in units], (4, 4)
        )
        for bond in BONDS
    ]
    return max(np.abs(np.linalg.eigvalsh(each)).sum() / 2 for each in parts)


@pytest.mark.parametrize(
    ("engine", "particles", "shots"),
    [
        ("aer", None, None),
        *(("operator", n, None) for n in (None, 2)),
        ("mpdo", None, None),
        *((x, n, k) for x, k in (("trajectories", 400), ("mps", 60)) for n in (None, 2)),
    ],
)
def test_engines_follow_steps_on_modes(engine, particles, shots):
    sampler, hamiltonian, state, gibbs = followed(particles)
    far = fermions.hop(1j, 2, 4)
    result = sampler.run(
        2, engine=engine, shots=shots, seed=1, observables={"far": fermions.text(far)}
    )
    slack = 1e-4 if engine != "aer" else 0.01  # the gates keep what leaks
    assert result.energy == pytest.approx(
        mean(hamiltonian, state), abs=slack + 4 * result.energy_error
    )
    assert result.exact_energy == pytest.approx(mean(hamiltonian, gibbs))
    variance = mean(hamiltonian @ hamiltonian, gibbs) - mean(hamiltonian, gibbs) ** 2
    assert result.exact_heat_capacity == pytest.approx(BETA**2 * variance)
    found, matrix = result.observables["far"], fermions.matrix(far, 5)
    assert found.value == pytest.approx(mean(matrix, state), abs=slack + 4 * found.error)
    assert found.exact == pytest.approx(mean(matrix, gibbs))
    if particles:
        assert (result.observables["N"].value, result.observables["N"].exact) == pytest.approx(
            (2, 2), abs=1e-4
        )
    if shots is None:
        assert result.local_distance == pytest.approx(local_distance(state - gibbs), abs=slack)
        variance = mean(hamiltonian @ hamiltonian, state) - mean(hamiltonian, state) ** 2
        assert result.heat_capacity.value == pytest.approx(BETA**2 * variance, abs=slack)
    if engine in ("aer", "operator"):
        assert dense.distance(result.state, state) < slack
        assert result.distance == pytest.approx(dense.distance(state, gibbs), abs=slack)


def test_noise_on_gathered_steps_is_modelled_or_refused():
    sampler, _, state, gibbs = followed(None)
    low, high = sampler.run(2, engine="mpdo", noise=1e-6).distance_bounds
    assert low <= dense.distance(state, gibbs) <= high < 0.5
    with pytest.raises(InputError, match=r"gather fermionic modes.*jumps=XZ"):
        sampler.run(2, engine="mpdo", noise=NoiseModel())


@pytest.mark.parametrize("engine", ["mpdo", "monte-carlo"])
def test_engines_without_sectors_name_one_that_has_them(engine):
    with pytest.raises(InputError, match="number of particles; use engine=operator"):
        followed(2)[0].run(engine=engine)


@pytest.mark.parametrize("particles", [None, 1])
def test_shots_run_the_gathering_and_the_start(particles):
    terms = [*fermions.hop(1j, 0, 2), (0.8, [(1, 1), (1, 0)]), (0.3, [(2, 1), (2, 0)])]
    options = {"method": "patch", "radius": 1, "epsilon": 0.1, "particles": particles}
    sampler = qgibbs.compile(fermions.text(terms), BETA, **options)
    assert any(step.is_gathered for step in sampler.steps)
    is_in = fermions.in_sector(3, [range(3)], 1) | (particles is None)
    gibbs = fermions.canonical(fermions.matrix(terms, 3), BETA, is_in)
    clean, noisy = (sampler.run(1, shots=2000, noise=x, seed=1) for x in (None, 1e-3))
    assert dense.distance(clean.state, sampler.run(1, engine="operator").state) < 1e-3
    for result in (clean, noisy):
        assert result.distance == pytest.approx(dense.distance(result.state, gibbs))


def test_spins_with_a_fixed_magnetisation_run_as_gates():
    sampler = qgibbs.compile("heisenberg:3,h=0.3", BETA, particles=1, epsilon=0.1)
    is_in = fermions.in_sector(3, [range(3)], 1)
    gibbs = fermions.canonical(dense.matrix(sampler.hamiltonian), BETA, is_in)
    result = sampler.run(engine="aer")
    assert result.distance == pytest.approx(dense.distance(result.state, gibbs))
    assert (result.verdict, result.observables["N"].value) == ("verified", pytest.approx(1))


def test_monte_carlo_takes_majorana_jumps():
    terms = [(1.5, [(p, 1), (p, 0), (q, 1), (q, 0)]) for p, q in BONDS] + CHAIN[len(HOPS) :]
    sampler = qgibbs.compile(fermions.text(terms), 1, radius=1)
    assert any(step.is_gathered for step in sampler.steps)
    result, hamiltonian = (
        sampler.run(engine="monte-carlo", shots=4000, seed=1),
        fermions.matrix(terms, 5),
    )
    assert result.energy == pytest.approx(mean(hamiltonian, dense.gibbs(hamiltonian)), abs=0.06)


def test_a_small_sector_of_many_qubits_runs_in_its_own_basis():
    hops = -np.eye(24, k=1) * np.exp(0.3j)
    terms = [x for p in range(23) for x in fermions.hop(hops[p, p + 1], p, p + 1)]
    levels = np.linalg.eigvalsh(hops + hops.conj().T)
    with warnings.catch_warnings(action="ignore", category=qgibbs.ConvergenceWarning):
        sampler = qgibbs.compile(fermions.text(terms), 0.2, particles=1, radius=1, epsilon=0.2)
    result = pickle.loads(pickle.dumps(sampler.run()))
    assert (result.engine, result.state) == ("operator", None)
    assert result.exact_energy == pytest.approx(np.average(levels, weights=np.exp(-0.2 * levels)))
    assert result.distance + result.leak == pytest.approx(sampler.plan.budget.total, abs=1e-3)
    assert result.magnetisations().value.sum() == pytest.approx(22)


def test_free_fermions_on_a_plane_are_diagonalised_by_their_number():
    bonds = [(p, p + 1) for p in range(11) if p % 4 < 3] + [(p, p + 4) for p in range(8)]
    hops, terms = np.zeros((6, 6)), []
    for p, q in (each for each in bonds if each[1] < 6):
        hops[p, q] = hops[q, p] = -1 - 0.1 * p
        terms += [
            x for spin in (0, 1) for x in fermions.hop(hops[p, q], 2 * p + spin, 2 * q + spin)
        ]
    levels, orbitals = np.linalg.eigh(hops)
    filled, exact = (
        1 / (1 + np.exp(2 * levels)),
        Exact(load(fermions.text(terms)), 2, may_sample=True),
    )
    capacity = 8 * levels**2 @ (filled * (1 - filled))
    assert exact.values == pytest.approx((2 * levels @ filled, capacity, 0, 0))
    hop = load(fermions.text(fermions.hop(0.5, 0, 8)), num_qubits=12)
    assert gibbs_state(exact).estimate(hop) == pytest.approx(
        (orbitals[0] * filled @ orbitals[4], 0)
    )


@pytest.mark.parametrize("beta", [0, 6])
def test_random_vectors_stay_in_a_sector_far_above_the_ground_state(monkeypatch, beta):
    terms = fermions.plane(2, 4, seed=2)[0] + [(3, [(p, 1), (p, 0)]) for p in range(8)]
    operator, matrix = load(fermions.text(terms)), fermions.matrix(terms, 8)
    energy = mean(matrix, fermions.canonical(matrix, beta, fermions.in_sector(8, [range(8)], 4)))
    sector = Sector((tuple(range(8)),), (4,))
    for quantity in ("energy", operator):
        assert exact_curve(operator, quantity, sector)(beta) == pytest.approx(energy)
    monkeypatch.setattr(blocks, "LARGEST_SECTOR", 0)
    found = Exact(operator, beta, may_sample=True, sector=sector).values
    assert 0 < found.energy_error < 0.02
    assert found.energy == pytest.approx(energy, abs=4 * found.energy_error)
    assert Exact(operator, beta, sector=sector).values.energy is None
