"""`like=`, and samplers of steps that were built by hand."""

import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

import qgibbs
from qgibbs import Sampler, models
from qgibbs.hamiltonians import load
from qgibbs.oracles import ProductFormula, Simulation
from qgibbs.sampler import fused_step
from tests import dense
from tests.readings import kraus

TILTED = "0.7 X0 Y1 + 0.4 Z0 - {} Y1"


@pytest.fixture(scope="module")
def small():
    return qgibbs.compile("tfim:3", 1)


@pytest.fixture
def without_search(monkeypatch):
    def refuse(*_):
        raise AssertionError("there was a search")

    return lambda: monkeypatch.setattr("qgibbs.planner.choosing.make_plan", refuse)


def distance_of_gates(sampler):
    size = sampler.hamiltonian.num_qubits
    state = np.eye(2**size) / 2**size
    for stage in sampler.stages:
        channel = dense.sweep([kraus(step.circuit(), size) for step in stage.steps])
        state = dense.evolve(channel, state, stage.sweeps)
    return dense.distance(state, dense.gibbs(sampler.beta * dense.matrix(sampler.hamiltonian)))


def test_a_derivative_with_one_recipe_is_that_of_the_gibbs_state(small):
    moved = qgibbs.compile("tfim:3,h=1.01", 1, like=small)
    before, after = (
        each.run(engine="operator", observables={"x": "X0 + X1 + X2"}).observables["x"]
        for each in (small, moved)
    )
    assert after.value - before.value == pytest.approx(after.exact - before.exact, rel=0.05)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"order": 2},
        {"plain": True},
        {"reject": "qsvt"},
        {"time": "continuous"},
        {"construction": "fourier"},
        {"method": "patch"},
        {"method": "bath"},
        {"initial": "warm"},
        {"jumps": ["X0", "Z0 + X1", "Z1"]},
    ],
    ids=str,
)
def test_every_kind_of_recipe_serves_a_nearby_problem(options, without_search):
    first = qgibbs.compile(TILTED.format(0.3), 1, epsilon=0.05, **options)
    without_search()
    same = qgibbs.compile(TILTED.format(0.3), 1, like=first)
    assert same.circuit(1) == first.circuit(1)
    assert same.plan.budget.total == pytest.approx(first.plan.budget.total, abs=1e-4)
    near = qgibbs.compile(TILTED.format(0.31), 0.98, like=first, epsilon=0.1)
    assert near.plan.verdict == "verified"
    assert [x.sweeps for x in near.stages] == [x.sweeps for x in first.stages]
    # A patch is synthesised anew, and may come out a few gates shorter.
    assert near.resources().total_cx == pytest.approx(first.resources().total_cx, rel=0.1)
    assert near.plan.budget.total != first.plan.budget.total


def test_the_verdict_is_that_of_the_new_gates():
    first = qgibbs.compile(TILTED.format(0.3), 0.3)
    with pytest.warns(qgibbs.ConvergenceWarning, match="misses epsilon"):
        colder = qgibbs.compile(TILTED.format(0.3), 1.2, like=first)
    budget = colder.plan.budget
    assert (colder.plan.verdict, colder.plan.sweeps) == ("missed", first.plan.sweeps)
    assert budget.total - 2 * budget.leak - 1e-9 <= distance_of_gates(colder) <= budget.total + 1e-9


def test_a_keyword_counts_even_at_its_default():
    first = qgibbs.compile("tfim:2", 1, epsilon=0.2, target="local")
    assert qgibbs.compile("tfim:2", 1, like=first).plan.epsilon == 0.2
    with pytest.warns(qgibbs.ConvergenceWarning):
        strict = qgibbs.compile("tfim:2", 1, like=first, epsilon=0.02)
    assert (strict.plan.epsilon, strict.plan.target) == (0.02, "local")


def test_a_larger_lattice_gets_the_same_steps_and_no_more_sweeps(without_search):
    first = qgibbs.compile("tfim:12", 0.2, epsilon=0.1, target="local")
    without_search()
    larger = qgibbs.compile("tfim:30", 0.2, like=first)
    assert (larger.plan.verdict, larger.plan.sweeps) == ("verified", first.plan.sweeps)
    assert {x.counts().cx for x in larger.steps} == {x.counts().cx for x in first.steps}
    with pytest.warns(qgibbs.ConvergenceWarning):
        whole = qgibbs.compile("tfim:30", 0.2, like=first, target="global", epsilon=0.02)
    assert whole.plan.verdict == "missed"


def test_a_radius_that_covered_a_small_system_cuts_a_larger_one():
    first = qgibbs.compile("tfim:3", 0.3, radius=2, epsilon=0.1)
    larger = qgibbs.compile("tfim:8", 0.3, like=first, epsilon=0.5)
    assert max(len(step.sites) for step in larger.steps) == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate": 0.1}, "like keeps the sampler's rate"),
        ({"method": "patch"}, "like keeps the sampler's method"),
        ({"jumps": "XY"}, "like keeps the sampler's jumps"),
        ({"initial": "warm"}, "like keeps the sampler's initial"),
        ({"evolution": "qsvt"}, "an evolution of the kind trotter"),
        ({"like": 3}, "like must be a sampler"),
    ],
)
def test_like_refuses_what_would_change_the_recipe(small, options, message):
    with pytest.raises(qgibbs.InputError, match=message):
        qgibbs.compile("tfim:3", 1, **{"like": small} | options)


def test_patches_refuse_a_rate_that_no_channel_has():
    first = qgibbs.compile("tfim:2", 0.2, method="patch")
    with pytest.raises(qgibbs.InputError, match="probability above 1; plan afresh"):
        qgibbs.compile("tfim:2", 3, like=first)


def test_patches_that_nearly_always_accept_are_judged_as_their_gates_are():
    first = qgibbs.compile(TILTED.format(0.3), 1, method="patch", epsilon=0.1)
    with pytest.warns(qgibbs.ConvergenceWarning, match="those of like"):
        reused = qgibbs.compile("tfim:4,h=2", 0.6, like=first, epsilon=0.04)
    assert reused.plan.verdict == "missed"
    assert reused.plan.budget.total == pytest.approx(reused.run(engine="operator").distance)


@pytest.mark.filterwarnings("ignore::qgibbs.ConvergenceWarning")
@pytest.mark.parametrize("size", [2, 5])
def test_bath_cycles_pass_to_another_size(size):
    first = qgibbs.compile("tfim:3", 0.4, method="bath")
    reused = qgibbs.compile(f"tfim:{size}", 0.4, like=first)
    assert reused.plan.budget.total == pytest.approx(reused.run(engine="operator").distance)


@pytest.mark.parametrize("options", [{"evolution": "qsvt"}, {"closure": "sqrt"}], ids=str)
def test_steps_pickle_after_they_have_been_counted(options):
    first = qgibbs.compile(TILTED.format(0.3), 0.5, epsilon=0.1, **options)
    sampler = Sampler.from_steps(TILTED.format(0.3), 0.5, first.steps, epsilon=0.1)
    total = sampler.resources().total_t
    assert pickle.loads(pickle.dumps(sampler)).resources().total_t == total


def test_listed_jumps_do_not_pass_to_more_qubits():
    first = qgibbs.compile("tfim:2", 0.3, jumps=["X0", "Z0", "X1", "Z1"], epsilon=0.1)
    with pytest.raises(qgibbs.InputError, match="give jumps of the same kind"):
        qgibbs.compile("tfim:3", 0.3, like=first)


def steps_for(hamiltonian, beta, **options):
    formula = ProductFormula(beta * load(hamiltonian), max_step=0.15)
    return [fused_step(jump, formula, nodes=5, **options) for jump in ("X0", "Z0", "X1", "Z1")]


def test_hand_built_steps_run_count_and_export(tmp_path):
    hamiltonian = TILTED.format(0.3)
    steps = steps_for(hamiltonian, 0.8)
    sampler = Sampler.from_steps(hamiltonian, 0.8, [*steps, steps[0]], sweeps=8)
    distance, budget = distance_of_gates(sampler), sampler.plan.budget
    assert (sampler.plan.verdict, sampler.plan.method) == ("verified", "custom")
    assert budget.total - 2 * budget.leak - 1e-4 <= distance <= budget.total
    assert sampler.run(engine="aer").distance == pytest.approx(distance, abs=1e-6)
    gates = sampler.circuit(1).count_ops()
    assert gates["cx"] == sampler.resources(1).total_cx
    assert gates["reset"] == sampler._chain.counts(1).gates["reset"]
    qgibbs.export(sampler.circuit(1), tmp_path / "chain.qasm")
    assert (tmp_path / "chain.qasm").read_text().count("\ncx ") == gates["cx"]
    assert "your own steps" in str(sampler)


def test_without_sweeps_the_fewest_that_do_are_taken():
    steps = steps_for("tfim:2", 0.5)
    sweeps = Sampler.from_steps("tfim:2", 0.5, steps).plan.sweeps
    with pytest.warns(qgibbs.ConvergenceWarning):
        fewer = Sampler.from_steps("tfim:2", 0.5, steps, sweeps=sweeps - 1)
    assert fewer.plan.budget.total > 0.0198


def test_steps_for_another_temperature_miss():
    with pytest.warns(qgibbs.ConvergenceWarning, match="misses epsilon"):
        sampler = Sampler.from_steps("tfim:2", 1, steps_for("tfim:2", 0.5), sweeps=20)
    assert sampler.plan.verdict == "missed"


def test_an_opaque_evolution_is_not_verified():
    def evolve(time):
        circuit = QuantumCircuit(2)
        circuit.append(Gate("mine", 2, [time]), [0, 1])
        return circuit

    evolution = Simulation(0.5 * models.tfim(2), evolve, max_step=0.1)
    steps = [fused_step(jump, evolution, nodes=5) for jump in ("X0", "Z0", "X1", "Z1")]
    plan = Sampler.from_steps("tfim:2", 0.5, steps, sweeps=12).plan
    assert plan.verdict == "expected"
    assert "opaque" in plan.assumptions[0]


def test_steps_too_large_to_follow_get_no_claim():
    steps = [fused_step("X5", ProductFormula(0.5 * models.tfim(18), max_step=0.3), nodes=3)]
    with pytest.warns(qgibbs.ConvergenceWarning, match="built by hand"):
        sampler = Sampler.from_steps("tfim:18", 0.5, steps, sweeps=3)
    assert sampler.plan.verdict == "unknown"
    assert sampler.resources().sweep_cx == steps[0].counts().cx
    with pytest.raises(qgibbs.TooLargeError, match="give sweeps"):
        Sampler.from_steps("tfim:18", 0.5, steps)
    with pytest.raises(qgibbs.InputError, match="no recipe"):
        qgibbs.compile("tfim:18", 0.5, like=sampler)


@pytest.mark.parametrize(
    ("steps", "sweeps", "message"),
    [
        ([], 1, "at least one step"),
        ([QuantumCircuit(2)], 1, "step 0 is a QuantumCircuit"),
        (None, 1, "step 0 is a NoneType"),
        ("small", 1, "acts on 3 qubits and H on 2"),
        ([], 0, "sweeps must be a whole number"),
    ],
)
def test_bad_steps_are_refused(small, steps, sweeps, message):
    with pytest.raises(qgibbs.InputError, match=message):
        Sampler.from_steps("tfim:2", 1, small.steps if steps == "small" else steps, sweeps=sweeps)
