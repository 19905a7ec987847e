"""Fused steps of continuous time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

import qgibbs
from qgibbs.oracles import ProductFormula
from qgibbs.sampler.heun import heun_step
from tests import constructions as paper
from tests import dense
from tests.dense import COMPLEX_2
from tests.fusing import fused, series
from tests.readings import kraus

H = dense.matrix(COMPLEX_2)
EXACT = ProductFormula(COMPLEX_2, max_step=0.1, order=4, optimised=True)


def built(jumps, sums, time):
    once = fused(EXACT, jumps, sums, time).dilation
    return heun_step(once.passes, once.mixer, sums.filter, "")


def lindbladian(label):
    accept = dense.reweigh(H, dense.pauli(label))
    drift = -dense.reweigh(H, dense.gram(accept))
    eye = np.eye(4)
    return dense.superoperator([accept]) + np.kron(drift, eye) + np.kron(eye, drift.conj())


def test_a_step_errs_by_the_cube_of_its_time():
    def error(time):
        channel = dense.superoperator(built("IX", series(9, ridge=1e-4), time).kraus())
        return dense.norm(channel - expm(time * lindbladian("IX")))

    assert error(0.4) < 0.01
    assert error(0.4) / error(0.2) == pytest.approx(8, rel=0.25)


@pytest.mark.parametrize(
    ("jumps", "nodes"),
    [("YX", 4), (["0.5*X1 + 0.5j*Y1", "0.5*X1 - 0.5j*Y1"], 2)],
    ids=["Pauli", "±"],
)
def test_the_amplified_gates_are_the_matrices_and_hardly_leak(jumps, nodes):
    step = built(jumps, series(nodes, 0.4), 0.3)
    simulated, expected = kraus(step.circuit(), 2), step.encoding.matrix().reshape(-1, 4, 4)
    assert_allclose(simulated[: len(expected)], expected, atol=1e-9)
    assert dense.norm(sum(map(dense.gram, simulated[len(expected) :]))) < 1e-4


def test_the_plan_is_what_the_gates_reach():
    sampler = qgibbs.compile(COMPLEX_2, 1, time="continuous")
    assert (sampler.plan.fused, sampler.plan.reject) == (True, "heun")
    assert sampler.run(engine="aer").distance == pytest.approx(sampler.plan.budget.total, rel=0.02)


@pytest.mark.parametrize(("beta", "name"), [(3, "glauber"), (1, "metropolis")])
def test_the_chain_follows_the_named_lindbladian_on_its_way(beta, name):
    sampler = qgibbs.compile("tfim:2", beta, time="continuous", rate=0.02, filter=name)
    h = beta * dense.matrix(sampler.hamiltonian)
    f, labels = getattr(paper, name), ("IX", "IZ", "XI", "ZI")
    moves = sum(paper.coherent(h, dense.pauli(each), f) for each in labels)
    exact = dense.evolve(expm(0.5 * paper.lindbladian(h, moves)), np.eye(4) / 4, 1)
    assert dense.distance(sampler.run(25, engine="operator").state, exact) < 0.015
    assert dense.distance(exact, dense.gibbs(h)) > 0.1


def test_a_conserved_jump_dephases_exactly():
    step = qgibbs.compile("Z0 Z1 + 0.3*Z0", 1, time="continuous", rate=0.3).steps[1]
    flip = dense.superoperator([dense.pauli("IZ")])
    exact = expm(0.3 / 4 * (flip - np.eye(16)))
    assert step.counts().cx == 6
    assert_allclose(dense.superoperator(kraus(step.circuit(), 2)), exact, atol=1e-9)
