"""Fused steps with a second level."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qgibbs
from qgibbs import filters
from qgibbs.oracles import ProductFormula
from tests import dense
from tests.dense import COMPLEX_2, COMPLEX_3
from tests.fusing import corrected, fused, series
from tests.readings import kraus

OUTER = filters.fit_series(filters.s_minus, bandwidth=4, nodes=4)


def moved(operators, hamiltonian):
    gibbs = dense.gibbs(dense.matrix(hamiltonian))
    return dense.distance(dense.apply(operators, gibbs), gibbs)


@pytest.mark.parametrize(
    ("jumps", "nodes"),
    [("YX", 4), (["0.5*X1 + 0.5j*Y1", "0.5*X1 - 0.5j*Y1"], 2)],
    ids=["Pauli", "±"],
)
def test_the_amplified_gates_are_the_matrices(jumps, nodes):
    formula = ProductFormula(COMPLEX_2, max_step=0.2, optimised=True)
    step = corrected(formula, jumps, series(nodes, 0.4), 0.6, max(2, nodes - 1), OUTER)
    simulated, expected = kraus(step.circuit(), 2), step.encoding.matrix().reshape(-1, 4, 4)
    assert_allclose(simulated[: len(expected)], expected, atol=1e-9)
    assert dense.norm(sum(map(dense.gram, simulated[len(expected) :]))) < 1e-2
    assert len(step.kraus()) == 2 + np.size(jumps)


def test_a_step_moves_the_gibbs_state_far_less_than_with_one_level():
    formula = ProductFormula(COMPLEX_3, max_step=0.05, order=4, optimised=True)
    sums = series(9, likeness=0.05, ridge=1e-4)
    one = fused(formula, "IXI", sums, 1, completed=True)
    two = corrected(formula, "IXI", sums, 1, 6, OUTER)
    assert moved(two.kraus(), COMPLEX_3) < moved(one.kraus(), COMPLEX_3) / 5


def test_the_second_reject_is_balanced_and_completes_the_trace():
    formula = ProductFormula(COMPLEX_3, max_step=0.05, order=4, optimised=True)
    step = corrected(formula, "ZIY", series(9, ridge=1e-4), 0.8, 6, OUTER)
    accept, first, second = (each.matrix() for each in (step.accept, *step.reject))
    h, rest = dense.matrix(COMPLEX_3), np.eye(8) - dense.gram(accept) - dense.gram(first)
    assert dense.norm(second - dense.reweigh(h, second + second.conj().T)) < 1e-4
    assert dense.norm(rest - dense.gram(second)) < dense.norm(rest - 0.4**2 * np.eye(8)) / 10


@pytest.mark.parametrize(
    "hamiltonian",
    [pytest.param("tfim:3", marks=pytest.mark.large), COMPLEX_3],
    ids=["tfim", "complex"],
)
def test_a_tight_epsilon_keeps_the_rate_high(hamiltonian):
    sampler = qgibbs.compile(hamiltonian, 1, epsilon=1e-5)
    assert (sampler.plan.fused, sampler.plan.order, sampler.plan.verdict) == (True, 2, "verified")
    assert sampler.plan.rate > 0.4
    channel = dense.sweep([step.kraus() for step in sampler.steps])
    state = dense.evolve(channel, np.eye(8) / 8, sampler.plan.sweeps)
    assert dense.distance(state, dense.gibbs(dense.matrix(sampler.hamiltonian))) <= 1e-5


def test_a_loose_epsilon_needs_no_second_level():
    assert qgibbs.compile(COMPLEX_3, 1).plan.order == 1


@pytest.mark.large
def test_a_cold_system_gets_a_second_level_too():
    plan = qgibbs.compile("heisenberg:3", 3, epsilon=1e-4).plan
    assert (plan.fused, plan.order, plan.verdict) == (True, 2, "verified")
