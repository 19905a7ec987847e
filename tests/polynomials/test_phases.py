"""The angles against products of 2 × 2 matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.chebyshev import chebval
from numpy.testing import assert_allclose

from qgibbs import InputError
from qgibbs.polynomials import Laurent, Polynomial, phases, sign


def response(angles, x):
    s, state = np.sqrt(1 - x**2), np.array([np.ones_like(x), np.zeros_like(x)], dtype=complex)
    for angle in angles[:-1]:
        up, down = state * np.exp([[1j * angle], [-1j * angle]])
        state = np.array([x * up + s * down, s * up - x * down])
    return (state[0] * np.exp(1j * angles[-1])).real


def random_polynomial(degree, seed):
    coefficients = np.random.default_rng(seed).normal(size=degree + 1)
    coefficients[1 - degree % 2 :: 2] = 0
    return Polynomial(0.99 * coefficients / Polynomial(coefficients).peak)


def assert_realised(polynomial):
    x = np.linspace(-1, 1, 301)
    wanted = chebval(x, polynomial.coefficients)
    assert_allclose(response(phases.qsvt_phases(polynomial), x), wanted, rtol=0, atol=1e-10)


@given(st.integers(0, 60), st.integers(0, 100))
def test_any_even_or_odd_polynomial(degree, seed):
    assert_realised(random_polynomial(degree, seed))


@pytest.mark.parametrize(("gap", "error"), [(0.3, 1e-12), (0.01, 1e-10), (0.003, 1e-3)])
def test_high_degrees_and_peaks_near_one(gap, error):
    assert_realised(sign(gap=gap, error=error))


@given(st.integers(0, 30), st.integers(0, 100), st.booleans())
def test_any_laurent_polynomial(degree, seed, is_complex):
    parts = np.random.default_rng(seed).normal(size=(2, 2 * degree + 1))
    coefficients = parts[0] + 1j * is_complex * parts[1]
    coefficients *= 0.99 / Laurent(coefficients).peak
    theta, product = 0.37 * seed, np.eye(2)
    for index, (a, b) in enumerate(phases.gqsp_angles(Laurent(coefficients))):
        signal = np.exp(0.5j * np.array([1, -1]) * (theta * bool(index) - a))
        ry = np.array([[np.cos(b / 2), -np.sin(b / 2)], [np.sin(b / 2), np.cos(b / 2)]])
        product = ry @ np.diag(signal) @ product
    wanted = coefficients @ np.exp(1j * theta * np.arange(-degree, degree + 1))
    assert abs(product[0, 0] - wanted) < 1e-10


def test_the_solvers_are_silent_and_their_results_cached(capfd):
    for degree in (9, 90):
        first = phases.qsvt_phases(random_polynomial(degree, 1000))
        assert phases.qsvt_phases(random_polynomial(degree, 1000)) is first
    assert capfd.readouterr() == ("", "")


def test_wrong_phases_from_one_solver_are_caught_and_the_other_is_tried(monkeypatch):
    solve = phases._by_newton
    monkeypatch.setattr(phases, "_by_newton", lambda polynomial: solve(polynomial) + 1e-8)
    assert_realised(random_polynomial(7, 1001))


def test_wrong_angles_from_every_solver_are_refused(monkeypatch):
    monkeypatch.setattr(phases, "_by_newton", lambda polynomial: np.full(8, np.nan))
    monkeypatch.setattr(phases, "_inverse_transform", lambda values: values)
    with pytest.raises(InputError, match="no phases reproduce"):
        phases.qsvt_phases(random_polynomial(7, 1002))
    with pytest.raises(InputError, match="no phases reproduce"):
        phases.gqsp_angles(Laurent([0.11, 0.2, 0.3j]))
