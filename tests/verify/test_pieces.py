import pytest

import qgibbs
from qgibbs import Sampler, thresholds
from qgibbs.hamiltonians import load
from qgibbs.oracles import ProductFormula
from qgibbs.sampler import fused_step
from qgibbs.verify import pieces, steps, train, trajectories
from tests import dense

pytestmark = pytest.mark.filterwarnings("ignore::qgibbs.ConvergenceWarning")
TWISTED = " + ".join(  # a complex ladder of seven qubits, with no symmetry
    [f"0.5*X{q} Y{q + 1} + {0.3 + 0.05 * q}*Z{q} Z{q + 2}" for q in range(5)]
    + [f"0.4*Y{q} + {0.1 * q}*X{q}" for q in range(1, 7)]
)


@pytest.fixture
def by_vectors(monkeypatch):
    """Seven qubits are planned as twelve are, so that a density matrix can check the verdict."""
    monkeypatch.setattr(thresholds, "LARGEST_DENSE", 6)
    monkeypatch.setattr(train, "obstacle", lambda _: "too large")
    monkeypatch.setattr(steps.StepsCase, "_outgrows_probes", True)
    monkeypatch.setattr(pieces, "_MOST_BATCHES", (4, 4))
    monkeypatch.setattr(trajectories, "_MOST_BATCHES", 8)


@pytest.mark.usefixtures("by_vectors")
@pytest.mark.parametrize(
    ("hamiltonian", "options"),
    [
        (TWISTED, {}),
        (TWISTED, {"target": "local", "initial": "zero", "verify": True}),
        ("mfim:7,h=0.8,g=0.3", {"schedule": "random", "epsilon": 0.05}),
    ],
)
def test_what_trajectories_expect_holds_on_the_density_matrix(hamiltonian, options):
    sampler = qgibbs.compile(hamiltonian, 0.6, **options)
    plan, result = sampler.plan, sampler.run(engine="operator")
    assert (plan.verdict, plan.budget.basis) == ("expected", "sampled")
    assert "trajectories from a mixed and two ordered starts" in plan.evidence
    assert ("prove no miss" in plan.evidence) == ("verify" in options)
    distance = result.local_distance if plan.target == "local" else result.distance
    assert plan.budget.total / 8 < distance + result.leak <= plan.budget.total


@pytest.mark.usefixtures("by_vectors")
def test_ordered_starts_that_stay_apart_support_no_claim(monkeypatch):
    monkeypatch.setattr(pieces, "_MOST_SECONDS", (5, 5))
    plan = qgibbs.compile("tfim:7,ring,h=0.3", 2, epsilon=0.2).plan
    assert plan.verdict == "unknown"
    assert "are still apart" in plan.evidence
    assert plan.imbalance > 0


@pytest.mark.usefixtures("by_vectors")
def test_trajectories_prove_that_too_few_sweeps_miss():
    sampler = qgibbs.compile(TWISTED, 1, initial="zero", sweeps=1, verify=True, epsilon=0.05)
    assert (sampler.plan.verdict, sampler.plan.assumptions) == ("missed", ())
    least = float(sampler.plan.evidence.split("above ")[1].split(";")[0])
    assert 0.05 < least < sampler.run(engine="operator").distance


@pytest.mark.usefixtures("by_vectors")
@pytest.mark.parametrize(("built_for", "is_claimed"), [(0.4, True), (0.5, False)])
def test_the_imbalance_shows_hand_built_steps_for_another_temperature(built_for, is_claimed):
    hamiltonian = dense.random_chain(7, seed=0, scale=0.8)
    formula = ProductFormula(built_for * hamiltonian, max_step=0.2)
    built = [fused_step(f"{x}{q}", formula, nodes=5) for q in range(7) for x in "XZ"]
    sampler = Sampler.from_steps(hamiltonian, 0.4, built, epsilon=0.04, verify=True)
    assert (sampler.plan.verdict == "expected") == is_claimed
    assert (sampler.run(engine="operator").distance <= 0.04) == is_claimed


@pytest.mark.usefixtures("by_vectors")
@pytest.mark.parametrize("beta", [0, 0.1])
def test_hand_built_steps_that_conserve_a_parity_get_no_claim(beta):
    hamiltonian = load(" ".join(f"-X{q}*X{q + 1} - Z{q}" for q in range(6)))
    formula = ProductFormula(beta * hamiltonian, max_step=0.2)
    jumps = [*(f"Z{q}" for q in range(7)), *(f"X{q} X{q + 1}" for q in range(6))]
    built = [fused_step(jump, formula, nodes=3) for jump in jumps]
    plan = Sampler.from_steps(hamiltonian, beta, built, epsilon=0.1, initial="zero").plan
    assert (plan.verdict, "not known to be ergodic" in plan.evidence) == ("unknown", True)


def test_a_large_plane_is_judged_on_a_periodic_piece(monkeypatch):
    monkeypatch.setattr(pieces, "_MOST_BATCHES", (2, 2))
    plan = qgibbs.compile("tfim:8x8,periodic,h=2", 0.1, target="local").plan
    assert (plan.verdict, plan.budget.basis) == ("expected", "extrapolated")
    assert "on a periodic piece of 12 qubits" in plan.evidence


def test_verify_refuses_a_plane_of_more_than_sixteen_qubits():
    with pytest.raises(qgibbs.TooLargeError, match="more than 16 qubits"):
        qgibbs.compile("heisenberg:5x5,periodic", 0.1, verify=True)
