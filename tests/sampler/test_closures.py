"""The recursion's trace-preserving closures, and its amplified form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm

import qgibbs
from qgibbs import InputError, filters
from qgibbs.encodings import Pauli
from qgibbs.oracles import ProductFormula
from qgibbs.reference import Reference
from qgibbs.sampler import recursive_reject, reweigh
from tests import dense
from tests.dense import COMPLEX_1, COMPLEX_2

H = dense.matrix(COMPLEX_2)
FORMULA = ProductFormula(COMPLEX_2, max_step=0.01, order=6)
SERIES = filters.fit_series(filters.s_minus, bandwidth=4.2, nodes=64)


def built(rate, series=SERIES, **options):
    accept = rate**0.5 * reweigh(Pauli("IX"), series, FORMULA)
    return [accept, *recursive_reject(accept, series, FORMULA, error=1e-9, **options)]


def operators(rate, **options):
    return [each.matrix() for each in built(rate, **options)]


def trace_defect(kraus):
    return dense.norm(sum(map(dense.gram, kraus)) - np.eye(4))


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("closure", ["sqrt", "balanced"])
def test_a_closure_is_the_papers_operator_and_preserves_the_trace(closure, order):
    b = 0.15 * dense.gram(dense.reweigh(H, dense.pauli("IX")))
    for _ in range(order):
        b = dense.gram(dense.reweigh(H, b))
    rest = 4 ** (2**order - 1) * b
    last = sqrtm(np.eye(4) - rest) if closure == "sqrt" else dense.reject(H, rest)
    closed = operators(0.15, order=order, closure=closure)
    assert_allclose(closed[-1], 2 ** (-order / 2) * last, atol=1e-8)
    assert trace_defect(closed) < 1e-8
    assert trace_defect(operators(0.15, order=order, constants="paper")) > 1e-6


def test_only_the_second_closure_is_balanced():
    residual = Reference(COMPLEX_2, beta=1).balance_residual
    assert residual(operators(0.24, order=1, closure="balanced")) < 1e-8
    assert residual(operators(0.24, order=1, closure="sqrt")) > 1e-5


def test_amplified_levels_are_the_same_operators_at_a_bounded_alpha():
    series = filters.fit_series(filters.s_minus, bandwidth=4.2, nodes=64, alpha=2)
    options = {"order": 4, "constants": "paper"}
    plain, amplified = (built(0.3, series, amplified=each, **options) for each in (False, True))
    assert plain[4].alpha > 100
    for level in range(1, 5):
        assert amplified[level].alpha <= 1.5 * 2 ** (-level / 2) + 1e-9
        assert_allclose(amplified[level].matrix(), plain[level].matrix(), atol=1e-8)


@pytest.mark.parametrize(
    "options",
    [{"closure": "sqrt"}, {"closure": "balanced"}, {"amplified": True, "order": 2}],
    ids=str,
)
def test_the_gates_reach_the_gibbs_state(options):
    sampler = qgibbs.compile(COMPLEX_1, beta=1.5, **options)
    plain = qgibbs.compile(COMPLEX_1, beta=1.5, order=sampler.plan.order, rate=sampler.plan.rate)
    assert sampler.steps[0].counts().queries["jump"] > plain.steps[0].counts().queries["jump"]
    state = sampler.run(engine="aer").state
    assert dense.distance(state, dense.gibbs(dense.matrix(COMPLEX_1), 1.5)) < 0.02


def test_the_planner_lowers_the_rate_until_amplified_levels_hold():
    assert qgibbs.compile("tfim:2", beta=0.5, amplified=True, order=4).plan.budget.total <= 0.02


def test_the_balanced_closure_refuses_a_wide_spectrum():
    with pytest.raises(InputError, match="use the sqrt closure"):
        qgibbs.compile("tfim:30", beta=1, closure="balanced", radius=4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"closure": "exact"}, "choose from sqrt, balanced"),
        ({"closure": "sqrt", "constants": "tuned"}, "leave constants out"),
        ({"closure": "sqrt", "reject": "taylor"}, "belong to the recursion"),
        ({"amplified": True, "reject": "qsvt"}, "belong to the recursion"),
        ({"amplified": "yes"}, "True or False"),
        ({"order": 2, "reject": "qsvt"}, "has no order"),
        ({"closure": "sqrt", "order": 1, "rate": 1.2}, "alpha below 1"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        qgibbs.compile(COMPLEX_2, beta=1, **options)
