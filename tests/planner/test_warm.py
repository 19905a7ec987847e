import numpy as np
import pytest
from qiskit import qasm2

import qgibbs
from qgibbs import thresholds
from qgibbs.simulation.dense import SKIPPING_SHARE
from tests import dense
from tests.circuits import product_formula
from tests.cycles import state_of


@pytest.fixture(scope="module")
def warm():
    return qgibbs.compile(dense.COMPLEX_2, 1.5, initial="warm", epsilon=0.03)


@pytest.fixture
def without_cycles(monkeypatch):
    monkeypatch.setattr("qgibbs.planner.warming._suit_cycles", lambda _: False)


def distance(state, sampler):
    gibbs = dense.gibbs(dense.matrix(sampler.hamiltonian), sampler.beta)
    return dense.distance(state, gibbs)


def test_cycles_come_first_and_the_papers_steps_last(warm):
    cold = qgibbs.compile(dense.COMPLEX_2, 1.5, epsilon=0.03)
    first, last = warm.stages
    assert (first.name, last.name) == ("bath cycles", "steps for epsilon 0.03")
    assert (last.steps, last.sweeps) == (warm.steps, warm.plan.sweeps)
    assert last.sweeps >= 1
    assert (warm.plan.initial, warm.plan.verdict, cold.plan.initial) == (
        "warm",
        "verified",
        "mixed",
    )
    assert [each.sweeps for each in cold.stages] == [cold.plan.sweeps]

    resources, costs = warm.resources(), [each.cx for each in warm.resources().per_stage]
    assert resources.sweep_cx == cold.resources().sweep_cx
    assert costs == [x.sweeps * sum(step.counts().cx for step in x.steps) for x in warm.stages]
    assert resources.total_cx == 2 + sum(costs) <= cold.resources().total_cx / 2


def test_each_stage_leaves_the_error_that_is_reported(warm, tmp_path):
    first, last = warm.stages
    assert distance(state_of(warm.circuit(0), 2), warm) == pytest.approx(first.error, abs=1e-4)
    qgibbs.export(warm.circuit(), tmp_path / "warm.qasm", qasm_version=2)
    exported = qasm2.load(tmp_path / "warm.qasm")
    assert exported.count_ops()["cx"] == warm.resources().total_cx
    leak = warm.plan.budget.leak
    assert last.error - 2 * leak <= distance(state_of(exported, 2), warm) <= last.error <= 0.03


def test_every_engine_runs_the_earlier_stages(warm):
    hamiltonian = dense.matrix(dense.COMPLEX_2)
    start, end = (np.trace(state_of(warm.circuit(x), 2) @ hamiltonian).real for x in (0, None))
    for engine in ("aer", "operator", "mpdo", "shots"):
        result = warm.run(engine=engine, seed=1)
        assert result.history[0].energy == pytest.approx(start, abs=1e-5)
        assert result.history[-1].energy == pytest.approx(end, abs=1e-5 + 4 * (result.leak or 0))
        assert result.qubits == warm.circuit().num_qubits
    result = warm.run(0, engine="mps", shots=200, seed=1)
    assert abs(result.energy - start) < 4 * result.energy_error < abs(start) / 2


def test_looser_steps_make_stages(without_cycles):
    cold, warm = (qgibbs.compile("tfim:2", 1, epsilon=1e-4, initial=x) for x in ("mixed", "warm"))
    errors = [stage.error for stage in warm.stages]
    assert len(errors) > 2
    assert errors[0] > errors[-2] > errors[-1]
    assert warm.resources().total_cx < 0.6 * cold.resources().total_cx
    result = warm.run(engine="operator")
    assert result.distance + result.leak == pytest.approx(warm.plan.budget.total, rel=1e-6)
    assert result.distance + result.leak <= 1e-4

    circuit, cost = warm.circuit(1), warm.resources(1).in_all
    assert (cost.cx, cost.depth) == (circuit.count_ops()["cx"], circuit.depth())


def test_patches_can_start_warm():
    warm = qgibbs.compile("tfim:3", 2, method="patch", initial="warm")
    cold = qgibbs.compile("tfim:3", 2, method="patch")
    assert distance(state_of(warm.circuit(), 3), warm) <= 0.02
    assert warm.resources().total_cx < cold.resources().total_cx


def test_a_users_oracle_is_not_replaced_by_cycles():
    evolution = product_formula(dense.COMPLEX_2)
    sampler = qgibbs.compile(dense.COMPLEX_2, 0.5, evolution=evolution, initial="warm", epsilon=0.1)
    assert all(stage.name.startswith("steps") for stage in sampler.stages)


@pytest.mark.usefixtures("briefly_tuned")
def test_monte_carlo_follows_stages_of_commuting_steps():
    sampler = qgibbs.compile("mfim:7,h=0,g=0.4", 0.7, initial="warm", epsilon=0.002)
    assert len(sampler.stages) > 1
    exact, sampled = (
        sampler.run(engine="operator"),
        sampler.run(engine="monte-carlo", shots=20_000, seed=1),
    )
    assert abs(sampled.history[0].energy - exact.history[0].energy) < 4 * sampled.energy_error
    assert abs(sampled.energy - exact.energy) < 4 * sampled.energy_error


@pytest.mark.parametrize(
    ("largest_dense", "verify", "verdict", "basis"),
    [(7, False, "verified", "measured"), (0, True, "verified", "estimated")],
)
@pytest.mark.usefixtures("briefly_tuned")
def test_the_whole_system_is_followed_through_the_stages(
    monkeypatch, largest_dense, verify, verdict, basis
):
    """As a density matrix, and as the train that a longer chain would need."""
    monkeypatch.setattr(thresholds, "LARGEST_DENSE", largest_dense)
    sampler = qgibbs.compile("mfim:7", 0.4, initial="warm", epsilon=0.1, verify=verify)
    first, last = sampler.stages
    assert (sampler.plan.verdict, first.name, first.basis) == (verdict, "bath cycles", basis)
    result = sampler.run(engine="operator" if basis == "measured" else "mpdo")
    assert result.history[0].distance == pytest.approx(first.error, rel=0.01)
    assert result.distance_bounds[1] == pytest.approx(last.error, abs=2 * SKIPPING_SHARE * 0.1)


@pytest.mark.usefixtures("briefly_tuned")
def test_an_extrapolated_warm_start_holds(only_probes):
    sampler = qgibbs.compile("mfim:14", 0.4, initial="warm", epsilon=0.1)
    assert sampler.plan.verdict == "expected"
    assert {stage.basis for stage in sampler.stages} == {"extrapolated"}
    assert sampler.run().distance_bounds[1] <= 0.1


def test_only_compile_starts_warm():
    with pytest.raises(qgibbs.InputError, match="initial"):
        qgibbs.analyze("tfim:2", 1, initial="warm")
