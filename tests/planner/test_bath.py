import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from qiskit import QuantumCircuit, transpile

import qgibbs
from qgibbs.execution.noise import read_noise
from qgibbs.hamiltonians import load
from qgibbs.problem.target import Target
from qgibbs.recipes.bath.faults import Faults, damaged
from qgibbs.recipes.bath.misfit import Misfit, _as_read
from qgibbs.recipes.bath.pattern import Pattern, sorted_into_kinds
from qgibbs.recipes.bath.rings import Rings
from tests import dense
from tests.cycles import random_cycle, state_of
from tests.strategies import hamiltonians


def distance(sampler, sweeps=None):
    state = state_of(sampler.circuit(sweeps), sampler.hamiltonian.num_qubits)
    gibbs = dense.gibbs(dense.matrix(sampler.hamiltonian), sampler.beta)
    return dense.distance(state, gibbs)


@pytest.mark.parametrize(
    ("hamiltonian", "most"), [("tfim:3", 120), ("heisenberg:3", 400), (dense.COMPLEX_3, 400)]
)
def test_the_gates_reach_epsilon_and_stay_at_the_floor(hamiltonian, most):
    sampler = qgibbs.compile(hamiltonian, 1, method="bath")
    plan, resources = sampler.plan, sampler.resources()
    assert (plan.verdict, plan.budget.basis) == ("verified", "measured")
    assert distance(sampler) == pytest.approx(plan.budget.total, abs=1e-9)
    assert distance(sampler, 40) == pytest.approx(plan.budget.floor, abs=1e-4)
    assert max(plan.budget.total, plan.budget.floor) <= 0.02
    assert resources.total_cx <= most

    (step,), (stage,) = sampler.steps, sampler.stages
    assert (stage.steps, stage.sweeps) == ([step], plan.sweeps)
    gates = transpile(step.circuit(), basis_gates=["cx", "u"], optimization_level=0)
    assert (gates.num_qubits, gates.count_ops()["cx"]) == (6, resources.sweep_cx)


@settings(max_examples=6)
@given(hamiltonians(sizes=(1, 2, 3)))
def test_the_verdict_is_true_of_any_small_hamiltonian(hamiltonian):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qgibbs.ConvergenceWarning)
        sampler = qgibbs.compile(hamiltonian, 1.5, method="bath", epsilon=0.03)
    assert sampler.plan.verdict == "verified"
    assert distance(sampler) <= 0.03


@pytest.mark.parametrize("options", [{"beta": 0}, {"initial": "zero"}, {"target": "local"}])
def test_other_starts_and_targets(options):
    sampler = qgibbs.compile(dense.COMPLEX_2, **{"beta": 1, "method": "bath"} | options)
    assert sampler.plan.verdict == "verified"
    assert distance(sampler) <= 0.02


@pytest.mark.usefixtures("briefly_tuned")
def test_a_floor_above_epsilon_is_missed_with_the_way_out():
    with pytest.warns(qgibbs.ConvergenceWarning, match="floor of .* above epsilon.*initial=warm"):
        sampler = qgibbs.compile("tfim:2", 1, method="bath", epsilon=1e-9)
    assert sampler.plan.verdict == sampler.run().verdict == "missed"
    assert sampler.plan.budget.floor > 1e-9


@pytest.mark.parametrize(
    "option",
    [
        *({"radius": 1}, {"rate": 0.5}, {"jumps": "Y"}, {"jumps": [dense.COMPLEX_2]}),
        *({"reject": "qsvt"}, {"time": "continuous"}, {"schedule": "random"}, {"initial": "warm"}),
    ],
)
def test_options_of_the_papers_steps_are_refused(option):
    with pytest.raises(qgibbs.InputError, match=f"{next(iter(option))}.*drop it"):
        qgibbs.compile("tfim:2", 1, method="bath", **option)


def test_every_engine_gives_the_same_energy():
    start = QuantumCircuit(3)
    start.ry(0.4, 1)
    sampler = qgibbs.compile(dense.COMPLEX_3, 1, method="bath", initial=start)
    exact = np.trace(state_of(sampler.circuit(), 3) @ dense.matrix(dense.COMPLEX_3)).real
    for engine in ("aer", "operator", "mpdo"):
        assert sampler.run(engine=engine).energy == pytest.approx(exact, abs=1e-5)
    for engine, shots in (("shots", 4000), ("mps", 150)):
        result = sampler.run(engine=engine, shots=shots, seed=1)
        assert abs(result.energy - exact) < 4 * result.energy_error < 0.5
    with pytest.raises(qgibbs.InputError, match="not reduce to a classical chain"):
        sampler.run(engine="monte-carlo")


def test_the_mpdo_engine_follows_the_noisy_gates():
    sampler = qgibbs.compile(dense.COMPLEX_3, 1, method="bath", initial="zero")
    state = state_of(sampler.circuit(), 3, read_noise(0.01))
    exact = np.trace(state @ dense.matrix(dense.COMPLEX_3)).real
    assert sampler.run(engine="mpdo", noise=0.01).energy == pytest.approx(exact, abs=1e-5)
    assert abs(sampler.run().energy - exact) > 0.02


@pytest.mark.usefixtures("briefly_tuned")
def test_a_long_chain_is_expected_and_can_be_verified():
    options = {"beta": 0.3, "method": "bath", "epsilon": 0.1}
    expected, verified = (qgibbs.compile("mfim:14", verify=x, **options) for x in (False, True))
    assert (expected.plan.verdict, verified.plan.verdict) == ("expected", "verified")
    result = expected.run()
    assert result.engine == "mpdo"
    assert result.distance_bounds[1] <= 0.1
    assert verified.run().distance_bounds[1] == pytest.approx(verified.plan.budget.total, rel=0.02)


@pytest.mark.usefixtures("briefly_tuned")
def test_nine_sites_go_through_a_train_and_agree_with_it():
    chain = " + ".join(f"0.4*X{q} Y{(q + 4) % 9} + 0.3*Z{q}" for q in range(9) if q != 2)
    sampler = qgibbs.compile(chain, 0.5, method="bath", epsilon=0.2)
    result = sampler.run(engine="operator", observables=["Z0", "Z2"])
    train = sampler.run(engine="mpdo")
    assert "compressed tensor train" in result.notes[-1]
    assert result.energy == pytest.approx(train.energy, abs=1e-4)
    assert train.distance_bounds[0] <= result.distance <= train.distance_bounds[1]


@pytest.mark.parametrize(
    ("model", "beta", "reason"),
    [
        ("tfim:6x6", 0.1, "leaves out .* of its sites' coupling"),
        ("tfim:40,h=0.3", 2, "correlations reach"),
    ],
)
@pytest.mark.usefixtures("briefly_tuned")
def test_what_probes_cannot_show_is_not_expected(model, beta, reason):
    with pytest.warns(qgibbs.ConvergenceWarning, match=reason):
        sampler = qgibbs.compile(model, beta, method="bath", epsilon=0.4, target="local")
    assert sampler.plan.verdict == "unknown"


def test_sites_are_sorted_into_kinds_only_where_a_few_will_do():
    def kinds(fields):
        terms = [f"Z{q} Z{q + 1}" for q in range(len(fields) - 1)]
        terms += [f"{field}*X{q}" for q, field in enumerate(fields)]
        return sorted_into_kinds(Pattern.of(load(" + ".join(terms)))).kinds.tolist()

    assert kinds([1, 1.1, 0.9, 1, 1]) == [0] * 5
    assert kinds([0.2, 0.2, 3, 3.1, 0.2]) in ([0, 0, 1, 1, 0], [1, 1, 0, 0, 1])
    assert kinds([*range(1, 20), *range(-20, 0)]) == [0] * 39


def test_a_stretch_of_a_chain_closes_into_a_ring_where_its_layers_allow():
    ising, heisenberg = (Rings(Pattern.of(load(f"{x}:20"))) for x in ("tfim", "heisenberg"))
    assert ising.around(0, 5).hamiltonian.equiv(load("tfim:5,periodic"))
    assert heisenberg.around(9, 6).hamiltonian.equiv(load("heisenberg:6,periodic"))
    assert heisenberg.around(9, 5) is None
    assert Rings(Pattern.of(load("tfim:5x5"))).around(12, 6) is None


def test_faults_are_a_relaxation_on_each_site():
    rates, state = (
        np.array([[0, 0, 0], [0.1, 0.2, 0.2]]),
        dense.gibbs(dense.matrix(dense.COMPLEX_2)),
    )
    lost = 1 - np.exp(-0.2)
    kraus = [
        np.kron(x, np.eye(2)) for x in ([[1, 0], [0, (1 - lost) ** 0.5]], [[0, lost**0.5], [0, 0]])
    ]
    assert np.allclose(damaged(state, rates), sum(x @ state @ x.T for x in kraus))
    assert np.allclose(damaged(state, rates, adjoint=True), sum(x.T @ state @ x for x in kraus))


def test_tuning_sees_crosstalk_with_either_sign_and_a_reset_even_after_extrapolation():
    cycle, none = random_cycle(dense.COMPLEX_2, 2, 0, [1, 1]), np.zeros((2, 3))
    phases, start = np.array([[0.3, 0.2], [-0.1, 0.2]]), np.diag([0.4, 0.3, 0.2, 0.1])
    faults = Faults(none, none, np.tile([0.2, 0.2, 0], (2, 1)), phases, np.zeros((2, 2)))
    kraus, gibbs = cycle.kraus(), dense.gibbs(dense.matrix(dense.COMPLEX_2))
    crosstalk = 0.3 * dense.pauli("IZ") - 0.1 * dense.pauli("ZI") + 0.2 * dense.pauli("ZZ")

    def distance(sign):
        turn, state = np.diag(np.exp(-1j * sign * np.diag(crosstalk))), start
        for _ in range(2):
            state = damaged(dense.apply(kraus @ turn, state), faults.resets)
        return dense.distance(state, gibbs)

    for is_mitigated, signs in (False, (1, -1)), (True, (0,)):
        misfit = Misfit(cycle.pattern, start, Target.GLOBAL, faults, is_mitigated)
        _, found = itertools.islice(misfit.distances(cycle.angles), 2)
        assert found == pytest.approx(max(map(distance, signs)), abs=1e-5)


def test_tuning_reads_the_energy_with_unequal_errors():
    """A 0 is read as 1 a tenth of the time, and a 1 as 0 a fifth, on site 0 alone."""
    read = _as_read(load("X0 Z1 + 2*Z1"), np.array([[0.1, 0.2], [0, 0]]))
    assert np.allclose(read, 0.7 * dense.pauli("ZX") + 2.1 * dense.pauli("ZI"))


@pytest.mark.parametrize(("is_noisy", "is_mitigated"), [(0, False), (1, False), (1, True)])
def test_the_misfit_has_the_gradient_that_it_claims(is_noisy, is_mitigated):
    cycle, random = random_cycle(dense.COMPLEX_3, 2, 0, [1, 0, 1]), np.random.default_rng(0)
    rates, pairs = random.uniform(0, 0.1, (3, 3, 3)), random.uniform(0, 0.1, (2, 3, 2))
    faults = Faults(*rates, *pairs) if is_noisy else None
    misfit = Misfit(cycle.pattern, np.eye(8) / 8, Target.LOCAL, faults, is_mitigated)
    gradient = misfit(cycle.angles, 2)[1]
    step = 1e-3 * gradient / np.linalg.norm(gradient)
    change = (misfit(cycle.angles + step, 2)[0] - misfit(cycle.angles - step, 2)[0]) / 2
    assert change == pytest.approx(np.sum(gradient * step), rel=2e-3)
