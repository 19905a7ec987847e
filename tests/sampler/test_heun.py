"""Fused steps of continuous time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

import qgibbs
from qgibbs.oracles import ProductFormula
from qgibbs.sampler.heun import heun_step
from tests import dense
from tests.dense import COMPLEX_2
from tests.fusing import fused, series
from tests.readings import kraus

H = dense.matrix(COMPLEX_2)
EXACT = ProductFormula(COMPLEX_2, max_step=0.1, order=4, optimised=True)


def built(jumps, sums, time):
    once = fused(EXACT, jumps, sums, time).dilation
    return heun_step(once.passes, once.mixer, sums, "")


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
