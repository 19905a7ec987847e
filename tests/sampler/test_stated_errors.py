"""What `error=` covers, and that each encoding's `error` is a true bound."""

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval
from qiskit import QuantumCircuit
from scipy.linalg import sqrtm

from qgibbs import filters
from qgibbs.encodings import Pauli, amplify, amplify_linearly, from_circuit
from qgibbs.oracles import ProductFormula, Qubitization
from qgibbs.sampler import Step, qsvt_reject, recursive_reject, repaired_reject
from tests import dense
from tests.dense import COMPLEX_2

H = dense.matrix(COMPLEX_2)
EXACT = Qubitization(COMPLEX_2, error=1e-12)
SERIES = filters.fit_series(filters.s_minus, bandwidth=4.2, nodes=32)
BLOCK = 0.5 * Pauli("IX") + 0.3j * Pauli("ZY") + 0.2 * Pauli("YZ")


def random_block(random, norm):
    block = random.normal(size=(4, 4)) + 1j * random.normal(size=(4, 4))
    return norm * block / dense.norm(block)


def nearly(target, change, alpha=1.0):
    """An encoding of `target` whose matrix is off by `change`, and which says so."""
    block = (target + change) / alpha
    left, values, right = np.linalg.svd(block)
    rest = np.sqrt(1 - values**2)
    upper = [block, left * rest @ left.conj().T]
    lower = [right.conj().T * rest @ right, -block.conj().T]
    circuit = QuantumCircuit(3)
    circuit.unitary(np.block([upper, lower]), range(3))
    return from_circuit(circuit, 2, alpha=alpha, error=dense.norm(change))


@pytest.mark.parametrize("error", [0.1, 1e-4])
@pytest.mark.parametrize(("norm", "alpha"), [(0.3, 0.9), (0.95, 0.96), (0.9, 1.3)])
def test_qsvt_reject_keeps_its_error_with_exact_inputs(norm, alpha, error):
    accept = (norm / dense.norm(BLOCK.matrix()) * BLOCK).padded(2)
    if alpha < 1:
        accept = nearly(accept.matrix(), np.zeros((4, 4)), alpha)
    reject = qsvt_reject(accept, EXACT, error=error, decay=norm**2)
    exact = dense.reject(H, dense.gram(accept.matrix()))
    assert dense.norm(reject.matrix() - exact) <= reject.error <= error
    assert qsvt_reject(accept, EXACT, error=error, decay=norm**2, period=5).error <= error


@pytest.mark.parametrize("seed", range(4))
def test_qsvt_reject_carries_the_error_of_l_without_dividing_it_by_the_gap(seed):
    random = np.random.default_rng(seed)
    target = random_block(random, 0.8)
    change = 0.01 * target / 0.8 if seed % 2 else random_block(random, 0.01)
    accept = nearly(target, change, alpha=0.82)
    reject = qsvt_reject(accept, EXACT, error=1e-4, decay=0.64)
    exact = dense.reject(H, dense.gram(target))
    assert 1e-3 < dense.norm(reject.matrix() - exact) <= reject.error < 0.06
    whole = Step(accept, [reject]).encoding
    assert dense.norm(whole.matrix() - np.vstack([target, exact])) <= whole.error < 0.06


@pytest.mark.parametrize(
    ("formula", "root_error", "most"),
    [(EXACT, 0.05, 0.06), (ProductFormula(COMPLEX_2, max_step=0.1), None, 0.07)],
    ids=["root", "evolution"],
)
def test_qsvt_reject_includes_a_rough_root_or_evolution(formula, root_error, most):
    reject = qsvt_reject(0.7 * BLOCK, formula, error=1e-6, root_error=root_error)
    exact = dense.reject(H, dense.gram(0.7 * BLOCK.matrix()))
    assert 1e-5 < dense.norm(reject.matrix() - exact) <= reject.error < most


@pytest.mark.parametrize("closure", ["sqrt", "balanced"])
def test_a_closure_keeps_its_error(closure):
    *_, last = recursive_reject(0.5 * BLOCK, SERIES, EXACT, order=1, closure=closure, error=1e-3)
    rest = dense.gram(dense.reweigh(H, 2 * dense.gram(0.5 * BLOCK.matrix())))
    exact = sqrtm(np.eye(4) - rest) if closure == "sqrt" else dense.reject(H, rest)
    assert dense.norm(last.matrix() - exact / 2**0.5) <= last.error <= 1e-3


def test_repaired_reject_keeps_its_error():
    root, turned = (
        repaired_reject(0.5 * BLOCK, SERIES, EXACT, rounds=rounds, error=1e-3) for rounds in (0, 2)
    )
    exact = sqrtm(np.eye(4) - dense.gram(0.5 * BLOCK.matrix()))
    assert dense.norm(root.matrix() - exact) <= root.error <= turned.error <= 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_a_completed_root_carries_the_error_of_l(seed):
    random = np.random.default_rng(seed)
    target = random_block(random, 0.5)
    accept = nearly(target, random_block(random, 0.01), alpha=0.6)
    whole = Step(accept, [repaired_reject(accept, SERIES, EXACT, rounds=0)]).encoding
    exact = np.vstack([target, sqrtm(np.eye(4) - dense.gram(target))])
    assert dense.norm(whole.matrix() - exact) <= whole.error < 0.04


@pytest.mark.parametrize(("alpha", "degree"), [(1.1, 3), (2, 3), (3, 5), (9, 15)])
@pytest.mark.parametrize("norm", [0.05, 0.98])
def test_amplification_knows_that_a_padded_block_is_small(norm, alpha, degree):
    random = np.random.default_rng(degree)
    target = random_block(random, norm)
    amplified = amplify(nearly(target, random_block(random, 0.01)).padded(alpha))
    left, values, right = np.linalg.svd(target * np.sin(np.pi / 2 / degree))
    exact = left * chebval(values, [0] * degree + [(-1) ** (degree // 2)]) @ right
    assert dense.norm(amplified.matrix() - exact) <= amplified.error < 0.018


def test_a_step_knows_that_its_dilation_was_padded():
    random = np.random.default_rng(0)
    target = random_block(random, 0.5)
    accept = nearly(target, random_block(random, 0.01), alpha=0.6)
    rest = sqrtm(np.eye(4) - dense.gram(target))
    whole = Step(accept, [nearly(rest, random_block(random, 0.01), alpha=1.1)]).encoding
    assert dense.norm(whole.matrix() - np.vstack([target, rest])) <= whole.error < 0.03


@pytest.mark.parametrize("slip", [0, 1e-3])
def test_linear_amplification_adds_its_error_to_that_of_its_operand(slip):
    random = np.random.default_rng(5)
    target = random_block(random, 0.5)
    louder = amplify_linearly(nearly(target, 2 * slip * target, alpha=4), 1, norm=0.5, error=1e-4)
    assert dense.norm(louder.matrix() - target) <= louder.error <= 1e-4 + 4 * slip
