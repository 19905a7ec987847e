"""The kernel of S as a series that lists nothing, and its circuits."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import jv

from qgibbs import TooLargeError, filters
from qgibbs.encodings import Pauli
from qgibbs.filters.integral import listed
from qgibbs.filters.kernel import KernelSeries, quadrature_error
from qgibbs.oracles import ProductFormula, Qubitization
from qgibbs.sampler import reweigh
from tests import dense
from tests.dense import COMPLEX_2, COMPLEX_3

TARGETS = st.sampled_from([filters.s, filters.s_plus, filters.s_minus])


@given(TARGETS, st.integers(10, 13), st.sampled_from([None, 0.01]), st.integers(2, 6))
def test_a_mixture_has_the_weights_of_the_cells(target, bits, start, exponentials):
    series = KernelSeries(target, 3 / 2**bits, 2**bits, start, exponentials)
    cells, nu = series.cells(np.arange(series.nodes // 2)), np.linspace(-300, 300, 41)
    assert series.mixture is not None
    assert (series.weights <= cells * (1 + 1e-9)).all()
    assert (series.weights >= cells * (1 - 2 * quadrature_error(exponentials))).all()
    assert_allclose(
        series(nu), np.exp(1j * np.outer(nu, series.times)) @ series.coefficients, 1e-9, 1e-12
    )
    sizes = np.abs(series.coefficients)
    assert series.alpha == pytest.approx(sizes.sum())
    assert series._moment == pytest.approx(sizes @ np.abs(series.times))
    for time in (0.0005, 0.02, 1.0):
        assert sizes[np.abs(series.times) > time].sum() <= series.beyond(time) + 1e-12


@given(TARGETS, st.integers(1, 9), st.floats(0.3, 3), st.floats(0.1, 30))
def test_the_midpoint_rule_is_within_its_bound(target, bits, end, scale):
    series = KernelSeries(target, 2 * end / 2**bits, 2**bits)
    h, jump = scale * dense.matrix(COMPLEX_2), dense.pauli("IY")
    miss = dense.reweigh(h, jump, lambda nu: series(np.array(nu)) - target(np.array(nu)))
    assert dense.norm(miss) <= series.error(np.ptp(np.linalg.eigvalsh(h))) + 1e-14


@pytest.mark.parametrize(("norm", "epsilon"), [(19, 1e-3), (19, 1e-9), (1e6, 1e-5), (1e12, 0.1)])
def test_the_truncated_integral_meets_its_theorem_at_any_norm(norm, epsilon):
    series = filters.truncated_integral(filters.s, norm=norm, epsilon=epsilon)
    assert series.nodes > 2**17
    assert series.alpha <= math.log1p(2 * norm / (math.pi * epsilon)) / math.pi
    nu = 2 * norm * np.geomspace(1e-3 / norm, 1, 200)
    assert epsilon / 100 < np.abs(series(nu) - np.tanh(nu / 4) / 2).max()
    assert np.abs(series(nu) - np.tanh(nu / 4) / 2).max() <= series.error(2 * norm) <= epsilon


def test_its_preparation_grows_as_a_logarithm_and_its_matrix_is_read_without_listing():
    h, jump, preparing = dense.matrix(COMPLEX_3), dense.pauli("IXI"), []
    for epsilon in (1e-4, 1e-8):
        series = filters.truncated_integral(filters.s_minus, norm=3, epsilon=epsilon)
        formula = ProductFormula(COMPLEX_3, max_step=1)
        encoding = reweigh(Pauli("IXI"), series, formula)
        evolving = 2 * formula.under_register(series.spacing, series.nodes).counts().cx
        preparing.append(encoding.counts().cx - evolving)
        if epsilon > 1e-5:  # a finer step is I to rounding
            assert dense.norm(encoding.matrix() - dense.reweigh(h, jump)) <= epsilon
    assert series.nodes > 1e10
    assert 0 < preparing[0] < preparing[1] < 8 * preparing[0]  # twice the bits, cubed
    with pytest.raises(TooLargeError, match="listing"):
        series.coefficients  # noqa: B018


def test_a_short_integral_is_listed():
    series = filters.truncated_integral(filters.s_plus, norm=1, epsilon=0.2)
    assert type(series) is filters.Series
    long = filters.truncated_integral(filters.s_plus, norm=3, epsilon=0.003)
    assert np.abs(long.coefficients - listed(long).coefficients).sum() < 0.02 * 0.003


@pytest.mark.parametrize("tau", [2e4, 3e5])
def test_a_degree_that_is_only_counted_leaves_the_stated_tail(tau):
    evolution = Qubitization("Z0", error=1e-8).under_register(2 * tau, 2)
    degree = evolution.counts().queries["hamiltonian"] // 2
    tail = 2 * np.abs(jv(np.arange(degree + 1, degree + 2000), tau)).sum()
    assert 1e-11 < tail <= evolution.error <= 1.001e-8
    with pytest.raises(TooLargeError, match="can only be counted"):
        evolution.matrix()
