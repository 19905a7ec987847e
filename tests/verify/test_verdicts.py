import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, partial_trace

import qgibbs
from qgibbs import thresholds
from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.site_graph import SiteGraph
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.problem.boundary import Boundary
from qgibbs.reference import Reference
from qgibbs.simulation.dense import DenseFollower, SkippingFollower
from tests import dense


def two_regions(size, field=-0.3):
    """A cold ferromagnet of four sites, which mixes slowly, beside a strong field."""
    bonds = [("ZZ", [q, q + 1], -1.6 if q < 3 else -0.2) for q in range(size - 1)]
    fields = [("X", [q], -0.3 if q < 4 else -3.6) for q in range(size)]
    return SparsePauliOp.from_sparse_list([*bonds, *fields, ("Z", [0], field)], size)


@pytest.fixture
def without_doubling(monkeypatch):
    """In an ordered phase, Monte Carlo would spend seconds on ever more sweeps in vain."""
    monkeypatch.setattr(thresholds, "DOUBLINGS", (0, 0))


def final_state(sampler, count=None):
    result = sampler.run(count, engine="operator")
    return result.state, dense.gibbs(dense.matrix(sampler.hamiltonian), sampler.beta), result.leak


def final_error(sampler, count=None):
    state, gibbs, leak = final_state(sampler, count)
    return dense.distance(state, gibbs) + leak


def test_a_slow_region_is_followed_and_gets_no_sweep_too_many():
    sampler = qgibbs.compile(two_regions(7), 1)
    plan = sampler.plan
    assert (plan.verdict, plan.budget.basis) == ("verified", "measured")
    assert plan.budget.total == pytest.approx(final_error(sampler), abs=1e-4)
    assert final_error(sampler, plan.sweeps - 2) > 0.99 * 0.02 > plan.budget.total - 1e-9


@pytest.mark.usefixtures("only_probes")
def test_probes_alone_see_a_slow_region():
    sampler = qgibbs.compile(two_regions(7), 1)
    assert (sampler.plan.verdict, sampler.plan.budget.basis) == ("expected", "extrapolated")
    assert final_error(sampler) <= 0.02 < final_error(sampler, 20)


@pytest.mark.usefixtures("only_probes")
def test_probes_see_a_slow_mode_that_their_own_start_leaves_alone():
    """A field far along the chain tilts the ferromagnet, through sites that follow it closely."""
    bonds = [("ZZ", [q, q + 1], -1.5 if q < 2 else -1.0) for q in range(7)]
    hamiltonian = SparsePauliOp.from_sparse_list([*bonds, ("Z", [7], -1.0)], 8)
    sampler = qgibbs.compile(hamiltonian, 1)
    assert sampler.plan.verdict == "expected"
    assert final_error(sampler) <= 0.02


def test_steps_that_no_number_of_sweeps_can_save_are_tightened():
    hamiltonian = two_regions(7, field=-0.6)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("qgibbs.planner.tightening.MOST_TIGHTENINGS", 0)
        with pytest.warns(qgibbs.ConvergenceWarning, match="miss"):
            loose = qgibbs.compile(hamiltonian, 1.3, epsilon=0.03)
    tight = qgibbs.compile(hamiltonian, 1.3, epsilon=0.03, verify=True)
    assert tight.plan.verdict == "verified"
    assert final_error(tight) <= 0.03 < final_error(loose)


def test_a_long_chain_is_verified_by_its_bounds():
    sampler = qgibbs.compile(dense.random_chain(14, 5), 0.6, verify=True)
    plan, result = sampler.plan, sampler.run()
    assert (plan.verdict, plan.budget.basis) == ("verified", "bounded")
    assert result.distance_bounds[1] == pytest.approx(plan.budget.total, rel=1e-6)
    assert sampler.run(plan.sweeps - 1).distance_bounds[1] > 0.99 * 0.02


@pytest.mark.usefixtures("without_doubling")
def test_an_ordered_phase_is_refuted_and_its_costs_are_called_lower_estimates(command):
    status, out, err = command("estimate tfim:12x12,h=0 --beta 1")
    assert (status, out.split("Summary")[1].split()[:2]) == (0, ["verdict", "missed:"])
    assert "Monte Carlo" in err
    assert "within epsilon" not in out
    assert "in all (a lower estimate)" in out
    assert "not a bound" in out


@pytest.mark.usefixtures("without_doubling")
def test_a_sampled_plan_can_be_written_as_json(record):
    found = record("estimate tfim:5x5,h=0 --beta 1")
    assert (found["plan"]["budget"]["basis"], found["synthesis"]["fits"]) == ("sampled", False)


def test_monte_carlo_can_support_what_probes_cannot(monkeypatch):
    monkeypatch.setattr(thresholds, "RUNS", (64, 512, 2048))
    monkeypatch.setattr(thresholds, "MOST_TRANSMISSION", 0)
    plan = qgibbs.compile("tfim:5x5,h=0", 0.25, epsilon=0.05, verify=True).plan
    assert (plan.verdict, plan.budget.basis) == ("expected", "sampled")


@pytest.mark.parametrize("line", ["compile", "estimate"])
@pytest.mark.usefixtures("briefly_measured")
def test_an_unknown_plan_claims_nothing(command, record, line):
    pairs = itertools.combinations(range(18), 2)
    terms = [*(f"-0.1*Z{i}*Z{j}" for i, j in pairs), *(f"-0.3*X{i}" for i in range(18))]
    _, out, err = command(f"{line} {''.join(terms)} --beta 1 --epsilon 0.2")
    assert "unknown: no claim" in out
    assert "a lower estimate" in out
    assert "within epsilon" not in out
    assert "cuts through most of the terms" in err


@pytest.mark.parametrize(
    ("line", "verdict"),
    [
        *((f"{each} tfim:2 --beta 1", "verified") for each in ("run", "compile", "estimate")),
        ("compile tfim:2 --beta 1 --sweeps 1", "unknown"),
        ("run tfim:2 --beta 1 --sweeps 1", "missed"),
        ("run tfim:2 --beta 1 --method patch --noise 0.001 --shots 10", "unknown"),
        ("compile tfim:2 --beta 1 --jumps X", "missed"),
    ],
)
def test_json_begins_with_the_verdict_for_the_sweeps_that_were_used(record, line, verdict):
    assert next(
        iter(record(line.replace("tfim:2", "tfim:2,h=0.9") + " --initial zero").items())
    ) == (
        "verdict",
        verdict,
    )


def test_a_local_target_holds_for_every_pair_of_neighbours():
    hamiltonian = dense.random_chain(7, 1, scale=0.7)
    sampler = qgibbs.compile(hamiltonian, 1, target="local")
    state, gibbs, leak = final_state(sampler)
    pairs = [sites for _, sites, _ in hamiltonian.to_sparse_list() if len(sites) == 2]
    difference = DensityMatrix(state - gibbs)
    worst = max(
        dense.distance(partial_trace(difference, [q for q in range(7) if q not in pair]).data, 0)
        for pair in pairs
    )
    assert sampler.plan.verdict == "verified"
    assert worst + leak == pytest.approx(sampler.plan.budget.total, abs=1e-4)
    assert worst + leak <= 0.02
    assert worst < 0.8 * dense.distance(state, gibbs)


def distance_on_terms(state, gibbs, hamiltonian):
    difference, qubits = DensityMatrix(state - gibbs), set(range(hamiltonian.num_qubits))
    rests = {frozenset(qubits - set(sites)) for _, sites, _ in hamiltonian.to_sparse_list()}
    return max(dense.distance(partial_trace(difference, list(x)).data, 0) for x in rests)


def test_a_local_target_holds_on_all_the_sites_of_a_term():
    """Every two qubits of the toric code are maximally mixed, at any temperature."""
    sampler = qgibbs.compile("toric:2x2", 1, target="local")
    result = sampler.run(engine="operator")
    gibbs = dense.gibbs(dense.matrix(sampler.hamiltonian), 1)
    worst = distance_on_terms(result.state, gibbs, sampler.hamiltonian)
    assert (sampler.plan.verdict, result.local_distance) == ("verified", pytest.approx(worst))
    assert result.energy == pytest.approx(-7.20, abs=8 * 2 * 0.02)


@pytest.mark.filterwarnings("ignore::qgibbs.ConvergenceWarning")
@pytest.mark.parametrize("sites", [[1, 2, 4], range(7)])
def test_a_long_chains_local_bounds_enclose_the_distance_on_wide_terms(sites):
    wide = SparsePauliOp.from_sparse_list([("Z" * len(sites), list(sites), 1.5)], 7)
    sampler = qgibbs.compile(load("mfim:7,h=0") + wide, 0.3, target="local", epsilon=0.1)
    state, gibbs, _ = final_state(sampler, 1)
    result = sampler.run(1, engine="mpdo")
    worst, (low, high) = (
        distance_on_terms(state, gibbs, sampler.hamiltonian),
        result.local_distance_bounds,
    )
    assert 0 < low <= worst <= high
    if len(sites) == 3:
        assert result.local_distance == pytest.approx(worst, abs=1e-4)


@pytest.mark.usefixtures("only_probes")
def test_with_a_local_target_a_site_costs_the_same_at_any_size():
    short, long = (qgibbs.compile(f"tfim:{size}", 0.6, target="local") for size in (60, 240))
    assert long.plan.verdict == "expected"
    assert long.resources().total_cx / short.resources().total_cx == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("tfim:5x5", {"verify": True}, "not a chain, a ring or a narrow ladder.*Drop verify"),
        ("tfim:40", {"verify": True, "time_limit": 0.01}, "a higher time limit"),
        ("tfim:2", {"target": "pairs"}, "global"),
        ("tfim:2", {"verify": "yes"}, "True or False"),
    ],
)
def test_what_cannot_be_verified_is_refused(model, options, message):
    with pytest.raises(qgibbs.InputError, match=message):
        qgibbs.compile(model, 0.2, **options)


def test_a_follower_skips_to_any_sweep_within_its_tolerance():
    sampler = qgibbs.compile(dense.COMPLEX_3, 2, rate=0.02, epsilon=0.1)
    steps = sampler._chain.channels({each: each.kraus() for each in sampler.steps})
    start, applied = np.eye(8, dtype=complex) / 8, []
    skipping = SkippingFollower(
        start, steps, "sweep", tolerance=1e-5, spend=lambda: applied.append(1)
    )
    plain = DenseFollower(start, steps, "sweep")
    assert dense.distance(skipping.after(500).kept, plain.after(500).kept) < 1e-5
    assert len(applied) < 40


def complete_graph(size, coupling):
    bonds = [("ZZ", pair, -coupling) for pair in itertools.combinations(range(size), 2)]
    return SparsePauliOp.from_sparse_list([*bonds, *(("X", [q], -0.3) for q in range(size))], size)


@pytest.mark.usefixtures("only_probes")
def test_a_barrier_that_grows_with_the_probe_leaves_the_plan_unknown():
    with pytest.warns(qgibbs.ConvergenceWarning, match="mixing slows steeply with size"):
        plan = qgibbs.compile("tfim:18,ring,h=0.01", 1.2, epsilon=0.2, initial="zero").plan
    assert plan.verdict == "unknown"


@pytest.mark.usefixtures("briefly_measured")
def test_a_probe_with_too_many_ties_to_weigh_leaves_the_plan_unknown(monkeypatch):
    monkeypatch.setattr(thresholds, "MOST_FACTORS", 5)
    with pytest.warns(qgibbs.ConvergenceWarning, match="the rest of the system in 6 ways"):
        plan = qgibbs.compile(complete_graph(17, 0.01), 1, epsilon=0.2).plan
    assert plan.verdict == "unknown"


def test_a_boundary_responds_as_the_gibbs_state_does_to_small_fields():
    whole = dense.random_chain(8, 3, reach=2, scale=0.8)
    qubits = [2, 3, 4, 5]
    inside = [
        (letters, [qubits.index(q) for q in sites], weight)
        for letters, sites, weight in whole.to_sparse_list()
        if set(sites) <= set(qubits)
    ]
    hamiltonian = SparsePauliOp.from_sparse_list(inside, 4)
    probe = SimpleNamespace(qubits=qubits, reference=Reference(hamiltonian, 1))
    boundary = Boundary(SparseTerms.of(whole), SiteGraph.of_spins(whole), probe)
    matrix = dense.matrix(hamiltonian)
    fields = np.array([each.to_matrix() for each in boundary._factors])
    changes = [dense.gibbs(matrix - 1e-5 * f) - dense.gibbs(matrix + 1e-5 * f) for f in fields]
    assert fields.imag.any()
    assert matrix.imag.any()
    expected = np.einsum("aij,bji->ab", changes, fields) / 2e-5
    assert boundary._response == pytest.approx(expected, abs=1e-7)
