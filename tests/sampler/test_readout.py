"""The gates of a step that reads: its channel, and the mean of its scores in the Gibbs state."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from qiskit.quantum_info import SparsePauliOp

import qgibbs
from qgibbs import filters
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.oracles import ProductFormula
from qgibbs.sampler.readout import hadamard_test
from tests import dense
from tests.dense import COMPLEX_2, COMPLEX_3
from tests.fusing import corrected, fused, series
from tests.readings import assert_readings_agree, kraus

FORMULA = ProductFormula(COMPLEX_2, max_step=0.1)
OUTER = filters.fit_series(filters.s_minus, bandwidth=4, nodes=2)


@pytest.mark.parametrize(
    "step",
    [fused(FORMULA, "YX", series(3), 0.49), corrected(FORMULA, "IY", series(2), 0.3, 2, OUTER)],
    ids=["one level", "two levels"],
)
def test_a_fused_step_is_read_for_one_more_cx_and_no_more_qubits(step):
    reading, isometry = (
        hadamard_test(step.encoding, 1.0, "", idle=0.25).step,
        step.encoding.matrix(),
    )
    nothing, moved = 0.25**0.5 * np.eye(*isometry.shape), 0.75**0.5 * isometry
    assert_readings_agree(reading.encoding, np.vstack([moved + nothing, moved - nothing]) / 2**0.5)
    assert reading.counts().cx == step.counts().cx + 1
    assert reading.counts().qubits == step.counts().qubits


def read_by_gates(sampler, observable, gibbs):
    """The mean reading of each step's gates in that state, and how far the steps move it."""
    reader = sampler._reader([SparseTerms.of(observable)])
    readout, size = reader.own.readout, sampler.hamiltonian.num_qubits
    means, moves = [], []
    for step, scores in zip(readout.steps, readout.scores, strict=True):
        operators = kraus(step.circuit(), size)
        branches = operators @ gibbs @ operators.conj().swapaxes(1, 2)
        moves.append(dense.distance(branches.sum(axis=0), gibbs))
        if scores:  # the label is on the first ancillas
            chances = branches.trace(axis1=1, axis2=2).real.reshape(-1, len(scores)).sum(axis=0)
            means.append(chances @ scores)
    return readout.weights @ means + reader.questions.offsets, max(moves)


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        ({"epsilon": 0.005}, 0.015),
        ({"method": "patch"}, 1e-6),
        ({"plain": True, "epsilon": 0.05}, 0.04),
    ],
    ids=["fused", "patch", "nested"],
)
def test_the_labels_of_the_gates_measure_the_gibbs_state_and_leave_it(options, tolerance):
    observable = SparsePauliOp(["II", "XY", "IZ"], [2, -0.5, 1])
    gibbs = dense.gibbs(dense.matrix(COMPLEX_2))
    found, moved = read_by_gates(qgibbs.compile(COMPLEX_2, 1, **options), observable, gibbs)
    exact = [np.trace(dense.matrix(each) @ gibbs).real for each in (COMPLEX_2, observable)]
    assert_allclose(found, exact, atol=tolerance)
    assert moved < tolerance


@settings(max_examples=4)
@given(st.integers(0, 10**6), st.sampled_from(["XY", "YZ", "ZI", "YY"]), st.floats(0.3, 2))
def test_any_string_is_read_in_any_gibbs_state(seed, label, beta):
    hamiltonian = dense.random_chain(2, seed)
    gibbs = dense.gibbs(dense.matrix(hamiltonian), beta)
    sampler = qgibbs.compile(hamiltonian, beta, epsilon=0.01, jumps="XYZ")
    (_, found), _ = read_by_gates(sampler, SparsePauliOp(label), gibbs)
    assert found == pytest.approx(np.trace(dense.pauli(label) @ gibbs).real, abs=0.06)


def test_a_string_that_h_conserves_is_measured_outright():
    hamiltonian = SparsePauliOp(["ZY", "IY"], [0.8, -0.5])
    gibbs, sampler = dense.gibbs(dense.matrix(hamiltonian)), qgibbs.compile(hamiltonian, 1)
    (energy, _), _ = read_by_gates(sampler, SparsePauliOp("ZI"), gibbs)
    assert energy == pytest.approx(np.trace(dense.matrix(hamiltonian) @ gibbs).real)
    assert {x for x in sampler._reader([]).own.readout.scores if x} == {(1.0, -1.0)}


def test_gathered_modes_are_read_with_their_signs():
    """The hop between the outer modes passes the middle one, which it is not coupled to."""
    text = "(0.6+0.3j) [0^ 2] + (0.6-0.3j) [2^ 0] + 0.7 [1^ 1] + 0.3 [0^ 0]"
    sampler = qgibbs.compile(text, 1, method="patch", radius=1)
    assert any(step.is_gathered for step in sampler._reader([]).own.readout.steps)
    gibbs = dense.gibbs(dense.matrix(sampler.hamiltonian))
    observable = SparsePauliOp(["XZY", "YZY"], [1, 0.5])
    (_, found), _ = read_by_gates(sampler, observable, gibbs)
    assert abs(found) > 0.05
    assert found == pytest.approx(np.trace(dense.matrix(observable) @ gibbs).real, abs=1e-6)


def test_the_forecast_is_what_a_long_sum_of_covariances_gives():
    reader = qgibbs.compile(COMPLEX_3, 1, method="patch", rate=0.3)._reader([])
    readout, forecast, _ = reader.own
    gibbs, weights = dense.gibbs(dense.matrix(COMPLEX_3)), iter(readout.weights[0])
    steps = [
        (each.on(3), next(weights) * np.array(scores) if scores else np.zeros(len(each.kraus)))
        for each, scores in zip(readout.channels, readout.scores, strict=True)
    ]

    def log_moment(tilt, sweeps):
        """Of the sum of all readings. Its second derivative is their variance."""
        state = gibbs
        for _ in range(sweeps):
            for operators, scores in steps:
                state = dense.apply(operators * np.exp(tilt * scores / 2)[:, None, None], state)
        return np.log(state.trace().real)

    def variance(sweeps):
        return (log_moment(1e-3, sweeps) + log_moment(-1e-3, sweeps)) / 1e-6

    short, long = variance(40), variance(80)
    assert forecast.variances[0] == pytest.approx((long - short) / 40, rel=0.01)
    assert forecast.memories[0] == pytest.approx(40 - short / forecast.variances[0], abs=0.1)
    assert forecast.biases[0] < 1e-9 < forecast.memories[0]
