"""Continuous time as gates."""

import numpy as np
import pytest
from scipy.linalg import expm

import qgibbs
from qgibbs import InputError, filters
from qgibbs.encodings import Pauli
from qgibbs.oracles import ProductFormula
from qgibbs.sampler import coherent_term, reweigh, weak_step
from tests import constructions as paper
from tests import dense
from tests.dense import COMPLEX_1, COMPLEX_2, pauli
from tests.readings import assert_readings_agree, fixed_point_of_gates, kraus

H = 3 * dense.matrix(COMPLEX_1)
FORMULA = ProductFormula(3 * COMPLEX_1, max_step=0.02)
MINUS, S = (filters.fit_series(f, bandwidth=2.7, nodes=4) for f in (filters.s_minus, filters.s))
ACCEPT = reweigh(Pauli("X"), MINUS, FORMULA)
COHERENT = coherent_term(ACCEPT, S, FORMULA)
TRANSITIONS = paper.coherent(H, pauli("X"), paper.glauber)


def test_the_coherent_term():
    target = paper.coherent_term(H, dense.gram(dense.reweigh(H, pauli("X"))))
    assert_readings_agree(COHERENT, target)
    assert dense.norm(COHERENT.matrix() - target) < 0.005 * dense.norm(target)


def test_a_weak_step_is_the_semigroup_to_first_order():
    generator = paper.lindbladian(H, TRANSITIONS)

    def error(time, coherent=COHERENT):
        step = weak_step(ACCEPT, coherent, time=time)
        return dense.norm(dense.superoperator(kraus(step.circuit(), 1)) - expm(time * generator))

    assert 3 < error(0.2) / error(0.1) < 5
    assert error(0.02) < 0.02 * 0.02 < error(0.02, -COHERENT) / 5


@pytest.mark.parametrize(
    ("plain", "step", "construction"),
    [
        (True, "weak-measurement", "coherent"),
        (True, "weak-measurement", "fourier"),
        pytest.param(True, "weak-measurement", "phase-estimation", marks=pytest.mark.large),
        pytest.param(True, "weak-measurement", "interpolated", marks=pytest.mark.large),
        (False, "heun", "coherent"),
        (False, "heun", "fourier"),
        (False, "heun", "phase-estimation"),
        (False, "heun", "interpolated"),
    ],
)
def test_the_gates_fix_the_gibbs_state(construction, plain, step):
    sampler = qgibbs.compile(
        COMPLEX_2, 0.5, epsilon=0.05, construction=construction, time="continuous", plain=plain
    )
    assert (sampler.plan.time, sampler.plan.reject) == ("continuous", step)
    gibbs = dense.gibbs(dense.matrix(COMPLEX_2), 0.5)
    assert dense.distance(fixed_point_of_gates(sampler), gibbs) < 0.05


def test_the_chain_follows_the_lindbladian_and_the_planner_skips_no_error():
    sampler = qgibbs.compile(COMPLEX_2, 1, time="continuous", initial="zero", plain=True)
    plan, h = sampler.plan, dense.matrix(COMPLEX_2)
    result = sampler.run(engine="operator")
    assert plan.sweeps > 200
    assert result.distance + result.leak == pytest.approx(plan.budget.total, abs=1e-6)
    assert plan.budget.total <= 0.02

    moves = sum(paper.coherent(h, pauli(x), paper.glauber) for x in ("IX", "IZ", "XI", "ZI"))
    early, start = plan.sweeps // 8, np.diag(np.eye(4)[0])
    exact = dense.evolve(expm(early * plan.rate * paper.lindbladian(h, moves)), start, 1)
    assert dense.distance(sampler.run(early, engine="aer").state, exact) < 0.008
    assert dense.distance(exact, dense.gibbs(h)) > 0.15


def test_it_follows_the_lindbladian_also_where_one_long_step_would_mix():
    sampler = qgibbs.compile("Z0", 0, time="continuous", initial="zero")
    time = sampler.plan.sweeps * sampler.plan.rate
    assert sampler.run().distance == pytest.approx(np.exp(-time / 2) / 2, abs=0.01)


def test_a_long_step_is_warned_about():
    with pytest.warns(qgibbs.ConvergenceWarning, match="lower the rate$"):
        qgibbs.compile(COMPLEX_2, 1, time="continuous", rate=0.5, plain=True)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: coherent_term(ACCEPT, MINUS, FORMULA), "series for filters.s"),
        (lambda: weak_step(ACCEPT, COHERENT, time=2), "a time of at most"),
        (lambda: weak_step(ACCEPT, COHERENT, time=0), "above 0"),
        (lambda: qgibbs.compile("Z0", 1, time="continuous", order=2), "takes no order"),
        (lambda: qgibbs.compile("Z0", 1, time="continuous", method="patch"), "in discrete time"),
        (lambda: qgibbs.compile("Z0", 1, time=1.5), "discrete, continuous"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()
