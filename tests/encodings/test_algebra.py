import numpy as np
import pytest
from numpy.testing import assert_allclose

from qgibbs import InputError, TooLargeError
from qgibbs.encodings import Identity, Pauli, amplify, gram, lcu, reflection, stack
from qgibbs.encodings.lcu import Sum
from tests import dense
from tests.readings import columns

X, Z = Pauli("X"), Pauli("Z")


def shrunk(label, error):
    """An encoding of the Pauli whose block is too small by exactly its error bound."""
    return Sum(((1 - error, Pauli(label)),), error)


def test_subnormalisations():
    a, b = 2 * X - 1j * Z, 0.5 * Z
    assert (a + b).alpha == pytest.approx(3.5)
    assert (a @ b).alpha == pytest.approx(1.5)
    assert gram(a).alpha == pytest.approx(9)
    assert stack([a, 4 * X]).alpha == pytest.approx(5)


def test_identities_cancel_without_costing_subnormalisation():
    assert (Identity(1) - 0.5 * (Identity(1) + X)).alpha == pytest.approx(1)


def test_numpy_scalars_multiply():
    assert_allclose((np.float64(2) * X).matrix(), 2 * dense.pauli("X"))


@pytest.mark.parametrize(
    ("encoding", "target"),
    [
        ((10 * Z) @ shrunk("X", 0.01), 10 * dense.pauli("Z") @ dense.pauli("X")),
        (shrunk("X", 0.2) @ shrunk("X", 0.3), np.eye(2)),
        (3 * shrunk("X", 0.01) + shrunk("X", 0.02), 4 * dense.pauli("X")),
        (reflection(shrunk("X", 0.1)), (2 / 0.81 - 1) * np.eye(2)),
        (gram(shrunk("Y", 0.1)), np.eye(2)),
        (stack([shrunk("X", 0.3), shrunk("X", 0.4)]), np.vstack([dense.pauli("X")] * 2)),
        (shrunk("X", 0.1).padded(2).adjoint(), dense.pauli("X")),
    ],
)
def test_error_bounds_are_attained(encoding, target):
    assert encoding.error == pytest.approx(dense.norm(encoding.matrix() - target))


@pytest.mark.parametrize(("alpha", "uses"), [(1, 1), (1.01, 3), (2, 3), (2.01, 5), (7, 11)])
def test_amplification_is_exact_for_an_isometry_in_the_fewest_rounds(alpha, uses):
    amplified = amplify(stack([0.6 * Pauli("Y", oracle="first"), 0.8j * Z]).padded(alpha))
    isometry = np.vstack([0.6 * dense.pauli("Y"), 0.8j * dense.pauli("Z")])
    assert_allclose(columns(amplified.circuit(), 1)[:4], isometry, atol=1e-12)
    assert amplified.counts().queries["first"] == uses


def test_amplification_bounds_the_error_of_its_operand():
    amplified = amplify(shrunk("X", 0.01).padded(2))
    assert 0 < dense.norm(amplified.matrix() - dense.pauli("X")) <= amplified.error < 0.05


def test_counts_never_unroll():
    power = X + Z
    for _ in range(60):
        power = reflection(power)
    assert power.counts().queries == {"pauli": 2**61}
    with pytest.raises(TooLargeError, match="read its counts"):
        power.circuit()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: X + Pauli("XX"), "cannot add"),
        (lambda: X @ Pauli("XX"), "cannot multiply"),
        (lambda: stack([X, Z]).controlled(), "not square"),
        (lambda: stack([]), "one or more blocks"),
        (lambda: lcu([]), "the sum is zero"),
        (lambda: 0 * X, "the sum is zero"),
        (lambda: float("nan") * X, "must be finite"),
        (lambda: (2 * X).padded(1), "cannot lower alpha"),
        (lambda: Pauli("XQ"), "not a Pauli label"),
        (lambda: Identity(0), "at least 1"),
        (lambda: amplify(1e9 * X), "about as many rounds"),
        (lambda: Pauli("X" * 40).matrix(), "GB of memory"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()
