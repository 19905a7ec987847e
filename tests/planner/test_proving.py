"""Plans with `step_error`, as their users see them."""

import re
import warnings
from functools import partial

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import PauliEvolutionGate, RZZGate
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.linalg import expm

import qgibbs
from qgibbs import ConvergenceWarning, InputError
from qgibbs.oracles import Simulation
from qgibbs.problem.problem import Problem
from qgibbs.proof import growth
from qgibbs.support import limits
from tests import dense
from tests.dense import COMPLEX_2, COMPLEX_3


def proved(hamiltonian="tfim:3", beta=1, step_error=1e-4, sweeps=20, **options):
    return qgibbs.compile(hamiltonian, beta, step_error=step_error, sweeps=sweeps, **options)


def step_cx(sampler):
    return max(step.counts().cx for step in sampler._chain.distinct)


@pytest.mark.parametrize("hamiltonian", [COMPLEX_3, "hubbard:2", "tfim:30"])
def test_nothing_is_diagonalised_or_tried_on_a_probe(hamiltonian, monkeypatch):
    def forbidden(*arguments, **keywords):
        raise AssertionError("a matrix was used")

    for name in ("eigh", "eigvalsh", "eig", "eigvals", "svd"):
        monkeypatch.setattr(np.linalg, name, forbidden)
    monkeypatch.setattr(SparsePauliOp, "to_matrix", forbidden)
    monkeypatch.setattr(Problem, "_as_probe", forbidden)
    sampler = proved(hamiltonian)
    assert sampler.plan.verdict == "unknown"
    assert sampler.resources().total_cx > 0


def test_the_certificate_adds_up_and_says_what_is_assumed():
    plan = proved(COMPLEX_3, step_error=1e-6).plan
    found = plan.certificate
    assert 5e-7 < plan.step_error == found.step_error <= 1e-6
    assert sum(part.bound for part in found.parts) == pytest.approx(found.step_error)
    assert all(part.lemma for part in found.parts)
    assert (found.rate, found.sweeps, found.steps) == (plan.rate, 20, 120)
    assert plan.budget.total == found.drift == pytest.approx(60 * plan.step_error)
    assert (plan.budget.basis, plan.warnings) == ("proved", ())
    assert "taken to mix" in plan.assumptions[0]
    assert "taken to mix" in str(found)


def test_the_chain_drifts_from_the_gibbs_state_by_less_than_its_certificate():
    sampler = proved(COMPLEX_3, step_error=1e-3, sweeps=5)
    state = gibbs = dense.gibbs(dense.matrix(COMPLEX_3))
    for step in list(sampler.steps) * 5:
        state = dense.apply(step.kraus(), state)
    assert 1e-7 < dense.distance(state, gibbs) < sampler.plan.certificate.drift


def test_epsilon_and_the_sweeps_give_the_error_and_following_gives_a_verdict():
    sampler = proved(COMPLEX_2, step_error="auto", sweeps=300, epsilon=1e-3, verify=True)
    assert 2.5e-4 < sampler.plan.certificate.drift <= 5e-4
    assert (sampler.plan.verdict, sampler.plan.assumptions) == ("verified", ())
    assert sampler.run(engine="operator").distance < 1e-3
    with pytest.warns(ConvergenceWarning, match="Give more sweeps"):
        assert proved(COMPLEX_2, sweeps=2, verify=True).plan.verdict == "missed"


@pytest.mark.parametrize(
    ("small", "large", "beta"), [("tfim:300", "tfim:900", 1), ("hubbard:30", "hubbard:60", 0.05)]
)
def test_on_a_lattice_a_step_stops_growing(small, large, beta):
    first, second = proved(small, beta), proved(large, beta)
    assert first.plan.radius == second.plan.radius is not None
    assert step_cx(first) == step_cx(second)


def test_the_radius_follows_the_speed_of_a_chain_and_not_its_strongest_term():
    even, uneven = proved("tfim:100", 1), proved("tfim:100,j=3,h=0.1", 1)
    assert uneven.plan.radius < even.plan.radius


@pytest.mark.filterwarnings("ignore:the jumps are not known")
def test_a_cold_chain_has_a_radius_too():
    warm, cold = (proved("tfim:300", x, 1e-6, jumps=["X150"]).plan.radius for x in (2, 5))
    assert warm < cold < 150


def test_it_takes_the_cheaper_evolution():
    kinds = set()
    for hamiltonian in ("tfim:4", "syk:10"):
        free, *named = (proved(hamiltonian, evolution=x) for x in (None, "trotter", "qsvt"))
        best = min(named, key=lambda each: step_cx(each) / each.plan.rate)
        assert (free.plan.evolution, step_cx(free)) == (best.plan.evolution, step_cx(best))
        kinds.add(free.plan.evolution)
    assert kinds == {"trotter", "qsvt"}


def test_terms_that_are_too_many_to_compare_are_qubitized_and_counted_at_any_degree(monkeypatch):
    monkeypatch.setattr(growth, "_MOST_OVERLAPS", 0)
    sampler = proved(COMPLEX_3, 1e5)
    assert (sampler.plan.evolution, sampler.plan.radius) == ("qsvt", None)
    assert sampler.plan.nodes > 2**17
    assert "too many to solve for" in sampler.plan.certificate.assumptions[0]
    assert sampler.resources().total_t > 1e9
    with pytest.raises(qgibbs.TooLargeError):
        sampler.steps[0].kraus()


def test_the_least_error_that_floating_point_can_certify_is_named():
    with pytest.raises(InputError, match="floating point cannot certify") as refusal:
        proved("Z0", step_error=1e-15, order=3)
    least = float(re.search(r"can is (\S+);", str(refusal.value))[1])
    assert proved("Z0", step_error=least, order=3).plan.step_error <= least < 1e-10
    with pytest.raises(InputError, match=f"can is {least:.2g}"):
        proved("Z0", step_error=0.7 * least, order=3)


def test_steps_that_cannot_be_counted_in_the_memory_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 10**8)
    proved("tfim:400")
    with pytest.raises(qgibbs.TooLargeError, match=r"counting [0-9,]+ different steps.*lower beta"):
        proved(dense.random_chain(400, seed=1), 0.2)
    with pytest.raises(qgibbs.TooLargeError, match="different steps"):
        qgibbs.compile(dense.random_chain(400, seed=1), 0.2, like=proved("tfim:20", 0.5))


def test_what_is_given_is_kept():
    plan = proved("tfim:20", rate=0.001, order=1, radius=4, series="integral").plan
    assert (plan.rate, plan.order, plan.radius, plan.series) == (0.001, 1, 4, "integral")
    assert plan.step_error <= 1e-4
    assert "TOO FEW" in str(plan)


def test_a_short_radius_lowers_the_rate():
    free, short = proved("tfim:20"), proved("tfim:20", radius=3)
    assert short.plan.step_error <= 1e-4
    assert short.plan.rate < free.plan.rate / 5


def test_like_gives_a_certificate_of_its_own():
    first = proved("tfim:20")
    warmer = qgibbs.compile("tfim:24", 0.9, like=first)
    assert warmer.plan.rate == first.plan.rate
    assert warmer.plan.step_error < first.plan.step_error
    with pytest.warns(ConvergenceWarning, match="above step_error=0.0001"):
        assert qgibbs.compile("tfim:20", 1.3, like=first).plan.step_error > 1e-4
    with pytest.raises(InputError, match="like keeps the sampler's step_error"):
        qgibbs.compile("tfim:20", 1, like=first, step_error=1e-6)


@pytest.mark.parametrize("change", [{"beta": 2}, {"beta": 1, "sweeps": 10**4}])
def test_like_warns_of_steps_that_drift_further_than_auto_allows(change):
    first = proved("tfim:2", step_error="auto")
    assert qgibbs.compile("tfim:2", 1, like=first).plan.warnings == ()
    with pytest.warns(ConvergenceWarning, match="above step_error="):
        qgibbs.compile("tfim:2", like=first, **change)


def test_like_keeps_the_evolution_that_the_planner_chose():
    first = proved("hubbard:2", step_error=1e-8)
    assert first.plan.evolution == "qsvt"
    with pytest.raises(InputError, match="only product formulas keep the number"):
        qgibbs.compile("hubbard:2", 1, like=first, particles=2)
    with pytest.raises(InputError, match="like keeps the sampler's evolution"):
        qgibbs.compile("hubbard:2", 1, like=first, evolution="trotter")


def test_a_stated_error_is_checked_at_the_time_that_the_steps_use():
    def evolve(time):
        """As a transpiler does, it drops small rotations."""
        return PauliEvolutionGate(COMPLEX_2, time * (time > 1e-4))

    own = Simulation(COMPLEX_2, evolve, max_step=1, error=lambda time: 4 * time**2)
    assert proved(COMPLEX_2, step_error=0.01, evolution=own).plan.trotter_step > 1e-4
    with pytest.raises(InputError, match="drop small rotations"):
        proved(COMPLEX_2, step_error=1e-5, evolution=own)


def test_what_qiskit_misses_of_a_matrix_counts_on_a_system_that_is_too_large_to_check():
    def evolve(time):
        circuit = QuantumCircuit(8)
        circuit.unitary(expm(-1j * time * dense.matrix(COMPLEX_2)), [0, 1])
        return circuit

    missed = Operator(evolve(1e-5).decompose()).data - Operator(evolve(1e-5)).data
    assert qgibbs.encodings.from_circuit(evolve(1e-5), 8).error == pytest.approx(dense.norm(missed))
    whole = COMPLEX_2.expand(SparsePauliOp("I" * 6))
    own = Simulation(whole, evolve, max_step=1e-5, error=0)
    assert dense.norm(missed) > 1e-7
    with pytest.raises(InputError, match="the errors of your oracles"):
        proved(whole, evolution=own)


def test_the_rounding_of_a_simulation_keeps_its_calls_from_getting_ever_shorter():
    own = rough(error=lambda time: 4 * time**2)
    coarse, fine = (proved(COMPLEX_2, step_error=x, evolution=own).plan for x in (1e-5, 1e-9))
    assert fine.trotter_step > 1e-8
    assert fine.rate < coarse.rate / 20


def test_a_simulation_of_another_hamiltonian_is_noticed_in_any_units():
    own = Simulation("2e-10*Z0 Z1", lambda t: RZZGate(4e-10 * t), max_step=1e10, error=0)
    with pytest.raises(InputError, match="of another Hamiltonian"):
        proved("1e-10*Z0 Z1", 1e10, evolution=own)


def test_an_opaque_evolution_is_counted_and_taken_on_trust():
    own = Simulation("tfim:9", lambda t: Gate("U", 9, [t]), max_step=1, error=lambda t: t**3)
    sampler = proved("tfim:9", evolution=own)
    assert sampler.plan.trotter_step < 0.02
    assert "within the error that you stated" in sampler.plan.assumptions[0]
    assert sampler.resources().sweep.queries["simulation"] > 10**4


def test_like_refuses_what_the_certificate_would_not_cover():
    def exact(max_step):
        return Simulation("Z0 Z1", lambda t: RZZGate(2 * t), max_step=max_step, error=0)

    first = proved("Z0 Z1", evolution=exact(1))
    for options, message in [
        ({"evolution": exact(1), "radius": 3}, "drop radius"),
        ({"evolution": exact(1e-3)}, "longer than its max_step"),
        ({"evolution": exact(1), "initial": proved("Z0 Z1")}, "covers only its own steps"),
    ]:
        with pytest.raises(InputError, match=message):
            qgibbs.compile("Z0 Z1", 1, like=first, **options)


@pytest.mark.filterwarnings("ignore::qgibbs.ConvergenceWarning")
def test_a_symmetry_of_one_hamiltonian_is_none_of_the_next():
    own = {"jumps": "X0 X1 X2,X3", "radius": 0, "rate": 1e-5, "step_error": 1e-3}
    first = proved("Z0 Z1 + Z1 Z2 + X2 X3 + Z3", **own)
    assert first.plan.certificate.acceptance == 0.5
    second = qgibbs.compile("Z0 Z1 + Z1 Z2 + Z2 Z3 + Z3", 1, like=first)
    gibbs = dense.gibbs(dense.matrix(second.hamiltonian))
    for step in second.steps:
        assert 2 * dense.distance(dense.apply(step.kraus(), gibbs), gibbs) <= second.plan.step_error


def test_following_the_system_leaves_the_certificate_its_assumption():
    own = qgibbs.encodings.pauli_sum(COMPLEX_2)
    plan = proved(COMPLEX_2, evolution=own, sweeps=300, verify=True).plan
    assert (plan.verdict, plan.assumptions) == ("verified", ())
    assert "assumed   the evolution is within the error" in str(plan)


def test_a_series_of_two_times_is_built():
    sampler = proved("tfim:2", step_error=1e-2, rate=1e-3, evolution="qsvt")
    assert sampler.plan.nodes == 2
    assert dense.norm(sum(map(dense.gram, sampler.steps[0].kraus())) - np.eye(4)) < 1e-2


def test_jumps_that_are_not_plainly_ergodic_get_a_warning():
    with pytest.warns(ConvergenceWarning, match="not known to be ergodic"):
        assert proved(jumps="Z").plan.ergodic is None


def rough(max_step=1, **stated):
    return Simulation(
        COMPLEX_2, partial(PauliEvolutionGate, COMPLEX_2), max_step=max_step, **stated
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sweeps": None}, "give sweeps"),
        ({"step_error": 0}, "above 0"),
        ({"step_error": 1}, "below 1"),
        ({"step_error": "fine"}, "a number or auto"),
        ({"step_error": "auto", "sweeps": 10**13, "order": 3}, "give at most [0-9,]+ sweeps"),
        ({"method": "patch"}, "drop method, or step_error"),
        ({"reject": "qsvt"}, "drop reject, or step_error"),
        ({"initial": "warm"}, "chosen on probes"),
        ({"rate": 1}, "drop rate"),
        ({"rate": 1e160}, "drop rate"),
        ({"jumps": "1e-200*X0"}, "scale them"),
        ({"jumps": "1e99*X0"}, "scale them"),
        ({"evolution": rough(1e-12, error=0)}, "far too short"),
        ({"order": 9}, "drop order"),
        ({"radius": 0}, "beyond radius=0"),
        ({"beta": 1e20}, "lower beta"),
        ({"evolution": rough()}, "error=0 if it is exact"),
        ({"evolution": rough(error=1e-9)}, "state one that holds"),
        ({"evolution": rough(error=2)}, "the errors of your oracles"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        proved(COMPLEX_2, **options)


def test_an_estimate_has_the_certificate_beside_the_fitted_plan(command, record):
    line = "estimate tfim:2 --beta 1 --step-error 1e-5 --sweeps 30"
    found, (status, text, _) = record(line), command(line)
    with warnings.catch_warnings(action="ignore"):
        fitted = qgibbs.compile("tfim:2", 1)
    assert found["fitted"]["total_cx"] == fitted.resources().total_cx < found["total_cx"]
    assert found["synthesis"]["error"] <= found["plan"]["certificate"]["drift"] < 1e-3
    assert (status, found["verdict"], found["sweeps"]) == (0, "unknown", 30)
    assert all(x in text for x in ("Certificate", "Beside the fitted plan", "mixing is assumed"))
    assert "probe of" not in text


def test_the_other_commands_take_it(command, record):
    flags = "--beta 1 --step-error auto --sweeps 60"
    assert record(f"run tfim:2 {flags} --engine operator")["verdict"] == "verified"
    assert "  proved    every step is within" in command(f"compile tfim:2 {flags} -o plan.json")[1]
    assert record("compile plan.json --step-error auto")["plan"]["step_error"] < 1e-4
    assert "give sweeps" in command("compile tfim:2 --beta 1 --step-error 1e-3")[2]
    with pytest.raises(InputError, match="step_error gives none"):
        qgibbs.thermodynamics("tfim:2", 1, step_error=1e-3)
