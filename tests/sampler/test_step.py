"""Steps as decomposed gates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm

import qgibbs
from tests import dense
from tests.dense import COMPLEX_2, COMPLEX_3
from tests.readings import assert_elementary, kraus


def sweep_of_gates(sampler):
    size = sampler.hamiltonian.num_qubits
    return dense.sweep([kraus(step.circuit(), size) for step in sampler.steps])


@pytest.mark.parametrize(
    ("hamiltonian", "order", "reject"),
    [
        (COMPLEX_2, None, "taylor"),  # at first order the two methods give the same step
        (COMPLEX_3, None, "recursive"),
        (COMPLEX_2, 2, "recursive"),
        (COMPLEX_2, 2, "taylor"),
    ],
)
def test_the_gates_prepare_the_gibbs_state(hamiltonian, order, reject):
    sampler = qgibbs.compile(hamiltonian, beta=1, epsilon=0.02, reject=reject, order=order)
    channel, gibbs = sweep_of_gates(sampler), dense.gibbs(dense.matrix(hamiltonian))
    mixed = np.eye(len(gibbs)) / len(gibbs)
    assert dense.distance(dense.evolve(channel, mixed, sampler.plan.sweeps), gibbs) <= 0.02
    assert dense.distance(dense.fixed_point(channel), gibbs) <= 0.02


def test_the_gates_pass_a_test_that_the_two_tempting_mistakes_fail():
    h = dense.tfim(3)
    jumps = [dense.pauli(label) for label in ("IIX", "IIZ", "IXI", "IZI", "XII", "ZII")]

    def miss(channel):
        return dense.distance(dense.fixed_point(channel), dense.gibbs(h))

    def by_hand(f, reject):
        accepts = [0.6**0.5 * dense.reweigh(h, jump, f) for jump in jumps]
        return dense.sweep([[each, reject(dense.gram(each))] for each in accepts])

    exact = by_hand(dense.glauber, lambda d: dense.reject(h, d))
    flipped = by_hand(lambda nu: dense.glauber(-nu), lambda d: dense.reject(-h, d))
    naive = by_hand(dense.glauber, lambda d: sqrtm(np.eye(8) - d))
    assert miss(exact) < 1e-10
    assert miss(sweep_of_gates(qgibbs.compile("tfim:3", beta=1, rate=0.6))) < 0.02
    assert miss(naive) == pytest.approx(0.041, abs=0.001)
    assert miss(flipped) > 0.9


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"constants": "paper"},
        {"filter": "metropolis", "order": 1},
        {"filter": "gaussian"},
        {"rate": 1.2, "order": 1, "epsilon": 0.2},
    ],
    ids=str,
)
def test_the_label_register_holds_the_kraus_operators_and_the_rest_is_the_leak(options):
    step = qgibbs.compile(COMPLEX_2, beta=1, **options).steps[1]
    branches, simulated = step.kraus(), kraus(step.circuit(), 2)
    assert_allclose(simulated[: len(branches)], branches, atol=1e-9)
    leaked = sum(map(dense.gram, simulated[len(branches) :]))
    assert 0 < dense.norm(leaked) < 0.05


def test_a_step_of_forty_qubits_needs_no_large_matrix(monkeypatch):
    sizes = []
    for name in ("eigh", "eigvalsh"):
        solve = getattr(np.linalg, name)
        monkeypatch.setattr(np.linalg, name, lambda m, f=solve: sizes.append(len(m)) or f(m))
    sampler = qgibbs.compile("tfim:40", beta=1)
    assert max(sizes) == 2**8  # the larger probe

    sizes.clear()
    step = sampler.steps[40]
    circuit = step.circuit()
    assert not sizes
    assert_elementary(circuit)
    assert dict(circuit.count_ops()) == step.counts().gates
    assert 40 < circuit.num_qubits < 60
