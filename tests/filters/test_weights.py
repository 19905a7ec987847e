import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from qgibbs import InputError, filters
from qgibbs.filters.weights import evaluate, require_balanced

NU = np.linspace(-9, 9, 37)


def test_definitions():
    assert_allclose(filters.s_plus(NU), 0.5 + filters.s(NU))
    assert_allclose(filters.s_minus(NU), 0.5 - filters.s(NU))
    assert_allclose(filters.glauber(NU), 1 / (1 + np.exp(NU / 2)))
    assert_allclose(filters.metropolis(NU) ** 2, np.minimum(1, np.exp(-NU)))
    assert_allclose(filters.gaussian(2)(NU), np.exp(-((NU + 2) ** 2) / 16))


@pytest.mark.parametrize(
    "f",
    [
        filters.glauber,
        filters.metropolis,
        filters.gaussian(0.7),
        lambda nu: np.exp(0.3j * nu) * filters.glauber(nu),
        lambda nu: 1.0 if nu < 0 else math.exp(-nu / 2),
    ],
)
def test_balanced_filters_pass_even_at_low_temperature(f):
    assert_allclose(evaluate(f, -NU), np.exp(NU / 2) * evaluate(f, NU).conj())
    require_balanced(f, 5000)


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (filters.s_plus, "breaks detailed balance"),
        (lambda nu: 1 / (1 + np.exp(nu)), "take the square root"),
        (lambda nu: 1j * filters.glauber(nu), "breaks detailed balance"),
        (lambda nu: 0, "vanishes"),
        (lambda nu: np.sqrt(nu), "not finite"),
        (lambda nu: "high", "must map a real"),
    ],
)
def test_refusals(f, message):
    with pytest.raises(InputError, match=message):
        require_balanced(f, 10)
