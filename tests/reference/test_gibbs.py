import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from qgibbs import InputError, filters
from qgibbs.reference import Reference
from tests import dense
from tests.dense import COMPLEX_3
from tests.strategies import hamiltonians


@pytest.mark.parametrize(("size", "beta"), [(2, 1), (3, 0.1), (4, 1), (7, 500)])
def test_the_ising_energy_is_that_of_free_fermions(size, beta):
    modes = np.linalg.svd(np.eye(size) + np.eye(size, k=1), compute_uv=False)
    energy = Reference(f"tfim:{size}", beta=beta).energy
    assert energy == pytest.approx(-modes @ np.tanh(beta * modes), abs=1e-12)


@given(hamiltonians(), st.floats(0, 1.5), st.floats(0.05, 0.9))
def test_the_maps_follow_their_definitions_and_make_a_balanced_channel(hamiltonian, beta, rate):
    reference, h = Reference(hamiltonian, beta=beta), beta * dense.matrix(hamiltonian)
    jump = dense.pauli("YXZ"[: hamiltonian.num_qubits])
    assert_allclose(reference.state, dense.gibbs(h), atol=1e-12)
    assert_allclose(reference.s(jump), jump / 2 - dense.reweigh(h, jump), atol=1e-12)

    accept = reference.reweigh(jump, filters.metropolis)
    accept *= rate**0.5 / dense.norm(accept)
    reject = reference.reject(dense.gram(accept))
    assert_allclose(reject, dense.reject(h, dense.gram(accept)), atol=1e-8)
    assert_allclose(dense.gram(accept) + dense.gram(reject), np.eye(len(h)), atol=1e-12)
    assert reference.balance_residual([accept, reject]) < 1e-12


@pytest.mark.parametrize("strength", [0.5, 0.99])
def test_k_keeps_its_digits_at_low_temperature(strength):
    reference = Reference("tfim:3", beta=12)
    decay = dense.gram(reference.reweigh(dense.pauli("IYI"), filters.glauber))
    decay *= strength / dense.norm(decay)

    def function(f, hermitian):
        values, vectors = mpmath.eigh(hermitian)
        return vectors * mpmath.diag([f(value) for value in values]) * vectors.H

    with mpmath.workdps(120):
        root = function(mpmath.exp, mpmath.matrix(-6 * dense.tfim(3)))
        kept = mpmath.eye(8) - mpmath.matrix((decay + decay.conj().T) / 2)
        exact = function(mpmath.sqrt, root * kept * root) * root**-1
    assert_allclose(reference.reject(decay), np.array(exact.tolist(), dtype=complex), atol=1e-12)


def test_the_balance_residual_bounds_the_drift_of_an_unbalanced_channel():
    reference = Reference(COMPLEX_3, beta=1)
    kraus = [0.6 * dense.pauli("IXI"), 0.8 * np.eye(8)]
    after = dense.evolve(dense.superoperator(kraus), reference.state, 1)
    assert 0.1 < 2 * dense.distance(after, reference.state) <= reference.balance_residual(kraus)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Reference(np.array([[0, 1], [0, 0]]), beta=1), "Hermitian"),
        (lambda: Reference("tfim:30", beta=1), "GB of memory"),
        (lambda: Reference("Z0", beta=1).reject(np.eye(2)), "lower the rate"),
        (lambda: Reference("Z0", beta=1).s(np.eye(4)), "shape"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()
