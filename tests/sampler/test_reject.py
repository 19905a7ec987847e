"""The reject operators against the paper, with filter and Trotter errors made negligible."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from qgibbs import InputError, filters
from qgibbs.encodings import Pauli
from qgibbs.oracles import ProductFormula
from qgibbs.reference import Reference
from qgibbs.sampler import recursive_reject, reweigh, taylor_reject
from tests import dense
from tests.dense import COMPLEX_3

H = dense.matrix(COMPLEX_3)
FORMULA = ProductFormula(COMPLEX_3, max_step=0.01, order=6)
SERIES = filters.fit_series(filters.s_minus, bandwidth=6, nodes=64)


def accept(rate):
    return rate**0.5 * reweigh(Pauli("IXI"), SERIES, FORMULA)


def decay(rate):
    return rate * dense.gram(dense.reweigh(H, dense.pauli("IXI")))


def recursion(rate, **options):
    rejects = recursive_reject(accept(rate), SERIES, FORMULA, **options)
    return [each.matrix() for each in [accept(rate), *rejects]]


def residual(rate, **options):
    return sum(map(dense.gram, recursion(rate, **options))) - np.eye(8)


def taylor_error(rate, order):
    reject = taylor_reject(accept(rate), SERIES, FORMULA, order=order)
    return dense.norm(reject.matrix() - dense.reject(H, decay(rate)))


@pytest.mark.parametrize("constants", ["tuned", "paper"])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_recursive_residual_falls_doubly_exponentially(order, constants):
    high, low = (dense.norm(residual(r, order=order, constants=constants)) for r in (0.8, 0.4))
    assert np.log2(high / low) == pytest.approx(2**order, abs=0.01)


@pytest.mark.parametrize(
    ("order", "constants", "factor"),
    [(1, "paper", 2), (1, "tuned", 1), (2, "paper", 16), (2, "tuned", 6.75)],
)
def test_the_residual_is_a_multiple_of_the_next_b(order, constants, factor):
    b = decay(0.5)
    for _ in range(order):
        b = dense.reweigh(H, b, lambda nu: dense.glauber(-nu)) @ dense.reweigh(H, b)
    assert_allclose(residual(0.5, order=order, constants=constants), factor * b, atol=1e-9)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_recursion_is_balanced_at_every_order(order):
    assert Reference(COMPLEX_3, beta=1).balance_residual(recursion(0.6, order=order)) < 1e-9


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
def test_each_taylor_order_gains_a_power_of_d(order):
    slope = np.log2(taylor_error(0.2, order) / taylor_error(0.1, order))
    assert slope == pytest.approx(order + 1, abs=0.1)


def test_the_highest_orders_converge():
    assert taylor_error(0.4, 24) < 1e-9
    assert dense.norm(residual(0.1, order=24)) < 1e-9


def test_k_is_not_the_square_root_of_what_is_left():
    values, vectors = np.linalg.eigh(np.eye(8) - decay(0.6))
    naive = vectors * np.sqrt(values) @ vectors.conj().T
    reject = taylor_reject(accept(0.6), SERIES, FORMULA, order=4).matrix()
    assert dense.norm(reject - naive) > 20 * taylor_error(0.6, 4)


def test_refusals():
    metropolis = filters.fit_series(filters.metropolis, bandwidth=6, nodes=4)
    with pytest.raises(InputError, match="need a series for s_minus"):
        taylor_reject(accept(0.5), metropolis, FORMULA, order=1)
    with pytest.raises(InputError, match="above the limit"):
        taylor_reject(accept(0.5), SERIES, FORMULA, order=25)
    with pytest.raises(InputError, match="subnormalisation diverges"):
        recursion(50, order=24)
    with pytest.raises(InputError, match="H acts on 3 qubits"):
        reweigh(Pauli("X"), SERIES, FORMULA)


@pytest.mark.parametrize("order", [1, 2])
def test_a_centre_lowers_the_error_and_keeps_the_balance(order):
    centre = decay(1).trace().real / 8
    assert dense.norm(residual(1, order=order, centre=centre)) < 0.6 * dense.norm(
        residual(1, order=order)
    )
    centred = recursion(1, order=order, centre=centre)
    assert Reference(COMPLEX_3, beta=1).balance_residual(centred) < 1e-8
    taylor = taylor_reject(accept(1), SERIES, FORMULA, order=order, centre=centre).matrix()
    assert dense.norm(taylor - dense.reject(H, decay(1))) < 0.6 * taylor_error(1, order)
    with pytest.raises(InputError, match="centre"):
        taylor_reject(accept(1), SERIES, FORMULA, order=order, centre=1)
