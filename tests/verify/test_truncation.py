import pytest

import qgibbs
from qgibbs.hamiltonians import load
from tests import dense
from tests.dense import COMPLEX_5


def final_distance(sampler, sweeps=None):
    gibbs = dense.gibbs(dense.matrix(sampler.hamiltonian), sampler.beta)
    result = sampler.run(sweeps, engine="operator")
    return dense.distance(result.state, gibbs) + result.leak


def test_on_a_small_system_the_truncation_error_is_measured():
    with pytest.warns(qgibbs.ConvergenceWarning, match="from truncation; raise the radius"):
        sampler = qgibbs.compile(COMPLEX_5, 2, method="patch", radius=1, epsilon=0.005)
    budget = sampler.plan.budget
    assert budget.basis == "measured"
    assert budget.total == pytest.approx(final_distance(sampler), rel=1e-6)
    assert budget.truncation == pytest.approx(final_distance(sampler, 200), abs=0.005)


@pytest.mark.filterwarnings("ignore:at radius")
@pytest.mark.parametrize(("model", "beta"), [("tfim:8", 1), ("heisenberg:8", 0.25)])
def test_the_extrapolated_error_is_generous_but_not_wildly(model, beta):
    sampler = qgibbs.compile(model, beta, method="patch", radius=1)
    assert sampler.plan.budget.probe_qubits == 6
    assert 1 < sampler.plan.budget.truncation / final_distance(sampler) < 4


@pytest.mark.parametrize(("model", "radius"), [("tfim:8", 2), ("toric:2", 1), ("mfim:8,h=0", 1)])
def test_the_planners_radius_ends_within_epsilon(model, radius):
    sampler = qgibbs.compile(model, 0.5)
    assert sampler.plan.radius == radius
    assert final_distance(sampler) <= 0.02


def test_the_radius_grows_as_the_temperature_falls():
    hot, cold = (qgibbs.compile("tfim:40", beta, epsilon=0.1) for beta in (0.2, 1))
    assert hot.plan.radius < cold.plan.radius
    assert max(len(step.sites) for step in cold.steps) == 2 * cold.plan.radius + 1


def test_a_radius_that_reaches_every_term_changes_nothing():
    whole, given = (qgibbs.compile("tfim:3", 1, radius=radius) for radius in (None, 2))
    assert (whole.plan.radius, given.plan.radius) == (None, 2)
    assert (whole.plan.budget, whole.resources()) == (given.plan.budget, given.resources())


def test_a_given_radius_on_a_large_system_warns_that_steps_are_planned_for_a_block():
    with pytest.warns(qgibbs.ConvergenceWarning, match="planned for 16 sites, so lower epsilon"):
        sampler = qgibbs.compile("tfim:400,h=0", 0.3, radius=1)
    assert sampler.plan.budget.truncation < 1e-9


def test_the_mixing_rate_is_what_a_sweep_removes():
    sampler = qgibbs.compile(load("0.5*Z0"), 1, method="patch", jumps="X", rate=0.2, epsilon=0.1)
    up, down = 0.2 * dense.glauber(1) ** 2, 0.2 * dense.glauber(-1) ** 2
    assert sampler.plan.mixing_rate == pytest.approx(up + down)


@pytest.mark.parametrize("method", ["lcu", "patch"])
@pytest.mark.usefixtures("without_long_fits")
def test_a_quantum_region_is_seen_although_the_probe_is_in_a_classical_one(method):
    ising = "-2.5*Z2 - 0.05*Z4 Z5" + "".join(f" - 0.1*Z{n} Z{n + 1} - 0.01*X{n}" for n in range(4))
    exchange = "".join(f" + {p}{n} {p}{n + 1}" for n in (5, 6) for p in "XYZ")
    sampler = qgibbs.compile(ising + exchange, 0.5, method=method, epsilon=0.03)
    assert sampler.plan.radius > 1
    assert final_distance(sampler) <= 0.03


def test_a_rate_that_is_too_low_is_called_so():
    with pytest.warns(qgibbs.ConvergenceWarning, match="raise the rate"):
        qgibbs.compile("Z0", 1, method="patch", rate=1e-9)


@pytest.mark.parametrize(("hamiltonian", "jumps"), [("Z9", "X0"), ("Z20", "Z")])
@pytest.mark.usefixtures("only_probes")
def test_a_probe_without_terms_is_scaled_by_its_qubits(hamiltonian, jumps):
    with pytest.warns(qgibbs.ConvergenceWarning, match="not ergodic"):
        assert qgibbs.compile(hamiltonian, 1, jumps=jumps).plan.sweeps == 2
