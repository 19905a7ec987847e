"""K by unitary repair of √(I − D), against the paper's formula."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm

import qgibbs
from qgibbs import InputError, filters
from qgibbs.encodings import Pauli, stack
from qgibbs.hamiltonians import load
from qgibbs.oracles import ProductFormula
from qgibbs.planner.families.polar import PolarFamily
from qgibbs.sampler import Step, repaired_reject, reweigh
from qgibbs.sampler.complement import ROOT_ALPHA, root_polynomial
from tests import dense
from tests.dense import COMPLEX_1, COMPLEX_2, COMPLEX_3
from tests.readings import assert_readings_agree, fixed_point_of_gates, kraus

SERIES = filters.fit_series(filters.s_minus, bandwidth=8, nodes=32)


def accept_of(hamiltonian, label, decay, series=SERIES, max_step=0.01):
    formula = ProductFormula(hamiltonian, max_step=max_step, order=4 if max_step < 0.1 else 2)
    unscaled = reweigh(Pauli(label), series, formula)
    return decay**0.5 / dense.norm(unscaled.matrix()) * unscaled, formula


@given(st.floats(0.01, 4), st.floats(1e-4, 0.99), st.integers(1, 30), st.booleans())
def test_a_root_is_bounded_and_within_its_error(alpha, decay, half, weighted):
    root = root_polynomial(alpha, decay, 2 * half, (3.0, 1.0, 0.1) if weighted else ())
    x = np.linspace(0, min(1, decay**0.5 / alpha), 2001)
    assert root.peak < ROOT_ALPHA
    assert np.abs(root(x) - np.sqrt(1 - (alpha * x) ** 2)).max() <= root.error + 1e-13


def test_each_round_comes_closer_to_k_and_keeps_the_trace():
    accept, formula = accept_of(COMPLEX_3, "IXI", 0.6)
    decay = dense.gram(accept.matrix())
    built = [
        repaired_reject(accept, SERIES, formula, rounds=rounds, error=1e-7, decay=0.6).matrix()
        for rounds in range(4)
    ]
    misses = [dense.norm(each - dense.reject(dense.matrix(COMPLEX_3), decay)) for each in built]
    assert_allclose(built[0], sqrtm(np.eye(8) - decay), atol=1e-7)
    assert all(np.divide(misses[1:], misses[:-1]) < 0.15)
    for each in built:
        assert_allclose(dense.gram(each) + decay, np.eye(8), atol=3e-7)


def test_a_step_leaks_the_square_of_the_error():
    accept, formula = accept_of(COMPLEX_2, "IX", 0.6)
    reject = repaired_reject(accept, SERIES, formula, rounds=1, error=1e-3, decay=0.6)
    kept = sum(map(dense.gram, Step(accept, [reject]).kraus()))
    assert dense.norm(kept - np.eye(4)) < 4e-6


def test_the_gates_give_k_and_not_the_square_root_of_what_is_left():
    series = filters.fit_series(filters.s_minus, bandwidth=4.2, nodes=4)
    accept, formula = accept_of(COMPLEX_2, "IX", 0.5, series, max_step=0.1)
    reject = repaired_reject(accept, series, formula, rounds=1, error=2e-3, decay=0.5)
    accepted, rejected, *_ = kraus(Step(accept, [reject]).circuit(), 2)
    decay = dense.gram(accept.matrix())
    assert dense.norm(accepted - accept.matrix()) < 2e-3
    assert dense.norm(rejected - dense.reject(dense.matrix(COMPLEX_2), decay)) < 6e-3
    assert dense.norm(rejected - sqrtm(np.eye(4) - decay)) > 2e-2


def test_two_rounds_gate_by_gate():
    series = filters.fit_series(filters.s_minus, bandwidth=2, nodes=2)
    accept, formula = accept_of(COMPLEX_1, "X", 0.3, series, max_step=1)
    step = repaired_reject(accept, series, formula, rounds=2, error=0.02, decay=0.3).dilation()
    assert_readings_agree(step, step.matrix())


def test_a_dilation_gate_by_gate():
    series = filters.fit_series(filters.s_minus, bandwidth=2, nodes=2)
    formula = ProductFormula(COMPLEX_1, max_step=1)
    accept = reweigh(stack([0.4 * Pauli("X"), 0.5j * Pauli("Y")]), series, formula)
    reject = repaired_reject(accept, series, formula, rounds=1, error=1e-3, decay=0.3)
    assert_readings_agree(reject, reject.matrix())
    assert_readings_agree(reject.dilation(), reject.dilation().matrix())
    assert_allclose(Step(accept, [reject]).kraus()[2], reject.matrix(), atol=1e-3)


def test_the_uses_of_the_jump_do_not_depend_on_the_size():
    def uses(size):
        formula = ProductFormula(f"tfim:{size}", max_step=0.1)
        accept = 0.5 * reweigh(Pauli("X".rjust(size, "I")), SERIES, formula)
        reject = repaired_reject(accept, SERIES, formula, rounds=1, error=0.02)
        return Step(accept, [reject]).counts().queries["pauli"]

    assert uses(4) == uses(60) == 3 * 2 + 3 * 2  # a root of degree 2 and a reflection, amplified


@pytest.mark.parametrize(
    ("hamiltonian", "options"),
    [(load("tfim:2"), {}), (COMPLEX_2, {}), (COMPLEX_2, {"jumps": "+-Z"})],
    ids=["tfim", "complex", "dilations"],
)
def test_the_fixed_point_of_the_gates(hamiltonian, options):
    sampler = qgibbs.compile(hamiltonian, beta=1, epsilon=0.01, reject="qsvt", **options)
    assert (sampler.plan.form, sampler.plan.rounds, sampler.plan.period) == ("repair", 1, None)
    gibbs = dense.gibbs(dense.matrix(hamiltonian))
    assert dense.distance(fixed_point_of_gates(sampler), gibbs) < 0.01


@pytest.mark.parametrize(
    ("hamiltonian", "beta", "epsilon", "rounds"),
    [("tfim:3,h=0", 1, 0.02, 0), ("tfim:3", 3, 0.02, 1), ("tfim:3", 2, 1e-7, 2)],
)
def test_the_planner_takes_the_rounds_that_it_needs(hamiltonian, beta, epsilon, rounds):
    sampler = qgibbs.compile(hamiltonian, beta, epsilon=epsilon, reject="qsvt")
    result = sampler.run(engine="operator")
    gibbs = dense.gibbs(dense.matrix(load(hamiltonian)), beta)
    assert (sampler.plan.form, sampler.plan.rounds) == ("repair", rounds)
    assert dense.distance(result.state, gibbs) + result.leak <= epsilon


def test_a_fit_on_the_probe_serves_a_larger_system(monkeypatch):
    monkeypatch.setattr(
        PolarFamily, "candidates", None
    )  # no polar form could win, so none is built
    sampler = qgibbs.compile("tfim:7", 1, reject="qsvt")
    result = sampler.run(engine="operator")
    assert dense.distance(result.state, dense.gibbs(dense.tfim(7))) + result.leak <= 0.02
    assert sampler.resources().total_cx < 1e6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rounds": -1}, "rounds"),
        ({"rounds": 13}, "above the limit of 12"),
        ({"decay": 1}, "below 1"),
        ({"decay": 0.9999, "error": 1e-9}, "needs a degree above 200"),
        ({"series": filters.fit_series(filters.s, bandwidth=2, nodes=2)}, "series for s_minus"),
    ],
)
def test_refusals(options, message):
    accept, formula = accept_of(COMPLEX_1, "X", 0.7)
    usual = {"series": SERIES, "formula": formula, "rounds": 1, "decay": 0.7}
    with pytest.raises(InputError, match=message):
        repaired_reject(accept, **usual | options)
