import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qgibbs
from qgibbs import ConvergenceWarning, InputError
from qgibbs.hamiltonians import load
from tests import dense
from tests.dense import COMPLEX_2, COMPLEX_3
from tests.strategies import hamiltonians


def miss(sampler, engine="operator"):
    """A bound on the distance of the gates' state from an independently computed Gibbs state."""
    result = sampler.run(engine=engine)
    gibbs = dense.gibbs(dense.matrix(sampler.hamiltonian), sampler.beta)
    return dense.distance(result.state, gibbs) + (result.leak or 0)


def test_the_headline_plan_is_cheap():
    sampler = qgibbs.compile("tfim:3", beta=1)
    assert sampler.resources().total_cx == pytest.approx(2751, rel=0.05)
    assert miss(sampler, "aer") <= sampler.plan.budget.total <= 0.02


@pytest.mark.parametrize("beta", [0.2, 1, pytest.param(3, marks=pytest.mark.large)])
def test_a_tight_epsilon(beta):
    assert miss(qgibbs.compile("tfim:4", beta=beta, epsilon=0.002)) <= 0.002


@settings(max_examples=12)
@given(
    hamiltonians(),
    st.floats(0, 2),
    st.sampled_from([0.3, 0.02, 0.002]),
    st.sampled_from(["recursive", "taylor"]),
    st.sampled_from(["mixed", "zero"]),
)
def test_the_budget_is_what_a_run_measures(hamiltonian, beta, epsilon, reject, initial):
    sampler = qgibbs.compile(hamiltonian, beta, epsilon=epsilon, reject=reject, initial=initial)
    budget = sampler.plan.budget
    assert budget.basis == "measured"
    assert budget.total == pytest.approx(miss(sampler), abs=1e-9)
    parts = budget.mixing + budget.trotter + budget.filter + budget.reject + budget.leak
    assert budget.total <= min(epsilon, parts) + 1e-12


@pytest.mark.parametrize(
    "options",
    [
        {"filter": "metropolis"},
        {"filter": "gaussian"},
        {"filter": "gaussian", "sigma": 1.5},
        {"filter": lambda nu: np.exp(-nu / 4 + 0.1j * nu) / np.cosh(nu / 3)},
        {"series": "integral", "epsilon": 0.1},
        {"constants": "paper"},
        {"order": 3},
        {"rate": 0.1},
        {"jumps": "XYZ"},
        {"jumps": "Y0,X0 Z1"},
        pytest.param({"epsilon": 1e-7}, marks=pytest.mark.large),
    ],
    ids=lambda options: "-".join(options),
)
def test_each_option_reaches_epsilon(options):
    sampler = qgibbs.compile(COMPLEX_2, beta=1, **options)
    assert miss(sampler) <= sampler.plan.epsilon
    for name in {"series", "constants", "order", "rate", "epsilon"} & set(options):
        assert getattr(sampler.plan, name) == options[name]


def test_a_design_is_not_given_up_for_its_error_at_high_rates():
    hamiltonian = "0.17*X0 + 0.19*Z0 + 0.44*Y0"
    assert miss(qgibbs.compile(hamiltonian, beta=8, epsilon=1e-4, initial="zero")) <= 1e-4


def test_the_metropolis_filter_reaches_a_tight_epsilon_over_a_wide_band():
    assert miss(qgibbs.compile(COMPLEX_2, beta=3, filter="metropolis", epsilon=0.002)) <= 0.002


@pytest.mark.parametrize(
    ("hamiltonian", "beta", "options"),
    [
        pytest.param(COMPLEX_3, 0, {"initial": "zero"}, id="infinite temperature"),
        pytest.param("Z0 Z1 - 0.5*Z0", 1, {}, id="commuting"),
        pytest.param("heisenberg:2", 1, {}, id="degenerate"),
        pytest.param("2.5*II", 1, {"initial": "zero"}, id="only a constant"),
        pytest.param("0*Z0", 1, {}, id="zero"),
        pytest.param("0.3*Y1", 1, {}, id="an idle qubit"),
        pytest.param("X0 + Z0", 20, {}, id="cold"),
    ],
)
def test_special_hamiltonians_as_gates(hamiltonian, beta, options):
    assert miss(qgibbs.compile(hamiltonian, beta, **options), "aer") <= 0.02


def test_a_constant_shifts_the_energy_and_changes_no_gate():
    plain, shifted = (qgibbs.compile(COMPLEX_2 + c * load("II"), beta=1) for c in (0, 1e6))
    assert shifted.steps[0].circuit() == plain.steps[0].circuit()
    assert shifted.run().energy - plain.run().energy == pytest.approx(1e6, abs=1e-3)


def test_only_the_product_of_beta_and_h_matters():
    small, large = (qgibbs.compile(COMPLEX_2 * unit, beta=1 / unit) for unit in (2**-40, 2**40))
    assert small.plan == large.plan


@pytest.mark.parametrize(
    ("hamiltonian", "beta"),
    [
        ("tfim:7", 3),
        pytest.param("heisenberg:7", 1, marks=pytest.mark.large),
        ("XYZXYZX - 0.7*ZZIYYXI", 1),
    ],
)
def test_a_plan_for_seven_qubits_is_measured_on_all_of_them(hamiltonian, beta):
    sampler = qgibbs.compile(hamiltonian, beta)
    assert (sampler.plan.budget.basis, sampler.plan.budget.probe_qubits) == ("measured", 6)
    assert miss(sampler) <= sampler.plan.budget.total <= 0.02


def test_a_rate_that_misses_epsilon_is_obeyed_with_a_warning():
    with pytest.warns(ConvergenceWarning, match="lower the rate or raise the order"):
        sampler = qgibbs.compile("tfim:3", beta=1, rate=1.2, order=1, plain=True)
    assert sampler.plan.budget.total >= miss(sampler, "aer") > 0.02


def test_a_chain_that_is_stuck_behind_a_barrier_warns():
    with pytest.warns(ConvergenceWarning, match="mixes too slowly"):
        sampler = qgibbs.compile("-Z0 Z1", beta=10, initial="zero")
    assert sampler.plan.ergodic
    assert miss(sampler) > 0.4


@pytest.mark.usefixtures("briefly_measured")
def test_an_ordered_lattice_warns_that_its_sweeps_may_be_too_few():
    with pytest.warns(ConvergenceWarning, match="as in an ordered phase"):
        sampler = qgibbs.compile("tfim:5x5", beta=1, epsilon=0.2, initial="zero")
    assert sampler.plan.verdict == "unknown"


def test_a_series_too_rough_to_have_an_exact_k_still_gets_a_budget():
    assert 0 < qgibbs.compile("X0 + Z0", beta=8, epsilon=0.5).plan.budget.filter < 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"beta": -1}, "beta must be 0 or more"),
        ({"beta": float("nan")}, "beta must be a finite"),
        ({"beta": "1"}, "beta must be a finite"),
        ({"beta": 1e200}, "beyond any temperature"),
        ({"beta": 1e5}, "lower beta"),
        ({"epsilon": 0}, "impossible"),
        ({"epsilon": 1}, "impossible"),
        ({"epsilon": 1e-30}, "impossible"),
        ({"epsilon": float("nan")}, "epsilon must be a finite"),
        ({"rate": 0}, "rate must be above 0"),
        ({"rate": 5}, "use a rate under"),
        ({"rate": 1e-9}, "out of reach"),
        ({"order": 0}, "at least 1"),
        ({"order": 1.5}, "whole number"),
        ({"reject": "naive"}, "choose from recursive, taylor"),
        ({"method": "dense"}, "choose from lcu"),
        ({"schedule": "shuffled"}, "choose from sweep, random"),
        ({"sigma": 1}, "set filter to gaussian"),
        ({"constants": "paper", "reject": "taylor"}, "belong to the recursion"),
        ({"filter": np.cos}, "breaks detailed balance"),
        ({"filter": "metropolis", "series": "integral"}, "only the Glauber filter"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        qgibbs.compile("tfim:2", **{"beta": 1} | options)
