import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.chebyshev import chebval
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_unitary
from scipy.linalg import expm, polar, sqrtm

from qgibbs import InputError, polynomials
from qgibbs.encodings import Pauli, amplify_linearly, from_circuit, gqsp, pauli_sum, qsvt, stack
from qgibbs.polynomials import Laurent, Polynomial, phases
from tests import dense
from tests.dense import COMPLEX_2
from tests.readings import assert_readings_agree

H, h = pauli_sum(COMPLEX_2), dense.matrix(COMPLEX_2)
V = stack([H + 3 * Pauli("II"), Pauli("XY")])
v = np.vstack([h + 3 * np.eye(4), dense.pauli("XY")])


def random_block(inputs, outputs, seed):
    unitary, circuit = random_unitary(8, seed=seed), QuantumCircuit(3)
    circuit.unitary(unitary, range(3))
    return from_circuit(circuit, inputs, outputs=outputs), unitary.data[: 2**outputs, : 2**inputs]


@given(st.integers(1, 3), st.integers(1, 3), st.integers(0, 7), st.integers(0, 50))
def test_any_shape_and_degree(inputs, outputs, degree, seed):
    encoding, block = random_block(inputs, outputs, seed)
    coefficients = np.random.default_rng(seed).normal(size=degree + 1)
    coefficients[1 - degree % 2 :: 2] = 0
    left, values, right = np.linalg.svd(block, full_matrices=False)
    if degree % 2:
        target = left * chebval(values, coefficients) @ right
    else:
        at_zero = chebval(0, coefficients)
        target = right.conj().T * (chebval(values, coefficients) - at_zero) @ right
        target += at_zero * np.eye(2**inputs)
    transformed = qsvt(encoding, Polynomial(coefficients))
    assert_readings_agree(transformed, target)
    assert transformed.counts().queries.get("oracle", 0) == degree


@pytest.mark.parametrize("ancillas", [3, 4, 5, 6, 7, 8])
def test_projectors_on_many_ancillas(ancillas):
    encoding = Pauli("Y")
    for _ in range(ancillas):
        encoding = encoding.padded(1.1 * encoding.alpha)
    x = 1 / encoding.alpha
    assert_readings_agree(
        qsvt(encoding, Polynomial([0, 0, 0, 0.5])), (2 * x**3 - 1.5 * x) * dense.pauli("Y")
    )


def test_sign_gives_the_polar_factor_of_a_tall_block():
    isometry = qsvt(V, polynomials.sign(gap=0.3, error=1e-4))
    assert (isometry.alpha, isometry.error <= 1e-4) == (1, True)
    assert_readings_agree(isometry, polar(v)[0])


def test_square_root_of_a_positive_block():
    shifted = H + 3 * Pauli("II")
    root = qsvt(shifted, polynomials.square_root(gap=0.2, error=1e-4))
    assert root.error <= 1e-4
    assert_readings_agree(root, sqrtm((h + 3 * np.eye(4)) / shifted.alpha))


def test_a_polynomial_of_no_parity_on_a_hermitian_block():
    weight = qsvt(H, polynomials.exponential(-H.alpha, error=1e-6))
    assert (weight.alpha < 1.001, weight.error <= 2e-6) == (True, True)
    assert_readings_agree(weight, expm(-h - H.alpha * np.eye(4)))


def test_linear_amplification_keeps_the_block():
    louder = amplify_linearly(H.padded(6), 3, norm=2, error=1e-4)
    assert (louder.alpha, louder.error <= 1e-4) == (3, True)
    assert_readings_agree(louder, h)


def test_the_error_of_the_operand_is_carried():
    circuit = QuantumCircuit(2)
    circuit.ry(0.2, 1)
    nearly = from_circuit(circuit, 1, error=1 - np.cos(0.1))
    cubed = qsvt(nearly, Polynomial([0, 0, 0, 0.5]))
    assert 0.9 * cubed.error < dense.norm(cubed.matrix() - np.eye(2) / 2) <= cubed.error


def test_counting_needs_no_phases(monkeypatch):
    monkeypatch.delattr(phases, "_qsvt_phases")
    polynomial = polynomials.sign(gap=0.001, error=1e-4)
    assert qsvt(H, polynomial).counts().queries == {"pauli_sum": polynomial.degree}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: qsvt(H, [0, 1]), "takes a qgibbs.polynomials.Polynomial"),
        (lambda: qsvt(V, Polynomial([0.1, 0.2])), "no parity.*not square"),
        (lambda: gqsp(H, Laurent([0.5])), "needs a unitary"),
        (lambda: gqsp(Pauli("X"), Polynomial([0.5])), "takes a qgibbs.polynomials.Laurent"),
        (lambda: amplify_linearly(H, 1, norm=2, error=0.1), "needs an alpha above"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()
