import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from qgibbs import InputError, filters
from qgibbs.encodings import Pauli
from qgibbs.filters import Series, fit_series, truncated_integral
from qgibbs.filters.fit import Band, usual_alpha
from qgibbs.oracles import ProductFormula
from qgibbs.sampler import reweigh
from tests import dense
from tests.dense import COMPLEX_2, COMPLEX_3
from tests.readings import columns
from tests.strategies import hamiltonians


def applied(series, hamiltonian, operator):
    """Σⱼ cⱼ·e^{iHtⱼ}Ae^{−iHtⱼ}, with exact evolutions."""
    forwards = expm(1j * series.times[:, None, None] * hamiltonian)
    return np.tensordot(series.coefficients, forwards @ operator @ forwards.conj().mT, 1)


def s(nu):
    return np.tanh(nu / 4) / 2


@pytest.mark.parametrize(
    ("bandwidth", "nodes", "alpha", "error"),
    [(4, 4, 1.1, 5e-3), (7, 8, 1.1, 2e-3), (14, 16, 1.3, 1e-3), (100, 64, 2.0, 5e-3)],
)
def test_few_nodes_fit_the_glauber_filter(bandwidth, nodes, alpha, error):
    series = fit_series(filters.glauber, bandwidth=bandwidth, nodes=nodes, alpha=alpha)
    nu = np.linspace(-bandwidth, bandwidth, 4001)
    assert series.alpha <= alpha
    assert np.abs(series(nu) - dense.glauber(nu)).max() < error


@pytest.mark.parametrize("bandwidth", [0.01, 0.3, 2.7, 15, 40])
def test_more_nodes_keep_improving_the_fit_of_s(bandwidth):
    series = fit_series(filters.s, bandwidth=bandwidth, nodes=64)
    nu = np.linspace(-bandwidth, bandwidth, 4001)
    assert np.abs(series(nu) - s(nu)).max() < 1e-6 * s(bandwidth)
    assert series.alpha < 1 + np.log1p(bandwidth / 2) / np.pi  # the paper's bound for S⁻


@pytest.mark.parametrize(("f", "error"), [(filters.metropolis, 0.02), (np.tanh, 1e-6)])
def test_more_nodes_keep_improving_the_fit_of_other_filters(f, error):
    assert fit_series(f, bandwidth=7, nodes=64).error(7) < error


@pytest.mark.parametrize("bandwidth", [0.3, 2.7, 15])
def test_the_glauber_filter_needs_no_more_than_the_usual_alpha(bandwidth):
    alpha = usual_alpha(filters.glauber, Band(bandwidth))
    assert fit_series(filters.glauber, bandwidth=bandwidth, nodes=4).alpha <= alpha


@given(
    hamiltonians(),
    st.sampled_from([filters.s, filters.glauber, filters.metropolis, filters.gaussian(1)]),
    st.sampled_from([1, 2, 4, 16]),
)
def test_the_error_of_a_series_bounds_the_operator_norm(hamiltonian, f, nodes):
    h = dense.matrix(hamiltonian)
    width, jump = np.ptp(np.linalg.eigvalsh(h)), dense.pauli("XYZ"[: hamiltonian.num_qubits])
    series = fit_series(f, bandwidth=width, nodes=nodes)
    assert dense.norm(applied(series, h, jump) - dense.reweigh(h, jump, f)) <= series.error(width)


@pytest.mark.parametrize("epsilon", [1 / 3, 0.1, 0.01])
@pytest.mark.parametrize("norm", [0.5, 3, 12])
def test_the_truncated_integral_meets_its_theorem(norm, epsilon):
    series = truncated_integral(filters.s, norm=norm, epsilon=epsilon)
    assert series.alpha <= np.log(1 + 2 * norm / (np.pi * epsilon)) / np.pi
    assert series.error(2 * norm) <= epsilon
    h, jump = dense.matrix(COMPLEX_3), dense.pauli("IXI")
    h *= norm / dense.norm(h)
    assert dense.norm(applied(series, h, jump) - dense.reweigh(h, jump, s)) <= epsilon


@pytest.mark.parametrize(("f", "sign"), [(filters.s_plus, 1), (filters.s_minus, -1)])
def test_the_gates_of_the_truncated_integral_have_the_sign_of_the_definition(f, sign):
    h, jump = dense.matrix(COMPLEX_2), dense.pauli("IY")
    series = truncated_integral(f, norm=dense.norm(h), epsilon=0.05)
    encoding = reweigh(Pauli("IY"), series, ProductFormula(COMPLEX_2, max_step=0.1))
    block = encoding.alpha * columns(encoding.circuit(), 2)[:4]
    assert dense.norm(block - jump / 2 - sign * dense.reweigh(h, jump, s)) <= 0.05
    assert dense.norm(block - jump / 2 + sign * dense.reweigh(h, jump, s)) > 0.3
    assert encoding.counts().queries["pauli"] == 1


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fit_series(filters.s, bandwidth=4, nodes=6), "power of two"),
        (lambda: fit_series(filters.s, bandwidth=-1, nodes=4), "bandwidth of 0 or more"),
        (lambda: Series(filters.s, 1, [np.nan]), "finite"),
        (lambda: truncated_integral(filters.metropolis, norm=1, epsilon=0.1), "only the Glauber"),
        (lambda: truncated_integral(filters.s, norm=1, epsilon=0.5), "up to 1/3"),
        (lambda: truncated_integral(filters.s, norm=1, epsilon=1e-15), "floating point"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()
