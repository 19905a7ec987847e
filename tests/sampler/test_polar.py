"""K by QSVT, against the paper's formula."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from qiskit.quantum_info import SparsePauliOp

import qgibbs
from qgibbs import InputError, filters
from qgibbs.encodings import BlockEncoding, Pauli
from qgibbs.hamiltonians import load
from qgibbs.oracles import ProductFormula, Qubitization
from qgibbs.planner.families.repair import RepairFamily
from qgibbs.sampler import Step, qsvt_reject, reweigh
from tests import dense
from tests.dense import COMPLEX_1, COMPLEX_2, COMPLEX_3
from tests.readings import assert_readings_agree, kraus
from tests.strategies import hamiltonians

SERIES = filters.fit_series(filters.s_minus, bandwidth=6, nodes=16)


@pytest.fixture
def without_repair(monkeypatch):
    """The planner then has only the polar forms to choose from."""
    monkeypatch.setattr(RepairFamily, "designs", lambda _: [])


def exact_reject(hamiltonian, accept):
    return dense.reject(dense.matrix(hamiltonian), dense.gram(accept.matrix()))


@settings(max_examples=15)
@given(hamiltonians(), st.floats(0.1, 0.7), st.sampled_from([1e-2, 1e-4, 1e-7]))
def test_a_single_window_meets_the_requested_error(hamiltonian, rate, error):
    formula = Qubitization(hamiltonian, error=1e-11)
    accept = rate * reweigh(Pauli("X".rjust(hamiltonian.num_qubits, "I")), SERIES, formula)
    reject = qsvt_reject(accept, formula, error=error)
    assert reject.alpha == 1
    assert dense.norm(reject.matrix() - exact_reject(hamiltonian, accept)) <= error


def test_it_needs_no_small_rate():
    formula = ProductFormula(COMPLEX_3, max_step=0.01, order=6)
    unscaled = reweigh(Pauli("IXI"), SERIES, formula)
    accept = 0.95**0.5 / dense.norm(unscaled.matrix()) * unscaled
    assert accept.alpha > 1
    reject = qsvt_reject(accept, formula, error=1e-5, decay=0.951)
    assert dense.norm(reject.matrix() - exact_reject(COMPLEX_3, accept)) < 1e-4


@pytest.mark.parametrize("hamiltonian", [load("tfim:2"), COMPLEX_2], ids=["tfim", "complex"])
@pytest.mark.usefixtures("without_repair")
def test_the_fixed_point_of_the_gates(hamiltonian):
    sampler = qgibbs.compile(hamiltonian, beta=0.5, epsilon=0.02, reject="qsvt")
    assert (sampler.plan.form, sampler.plan.period, sampler.plan.rounds) == (
        "single window",
        None,
        None,
    )
    gates = [kraus(step.circuit(), 2) for step in sampler.steps]
    state = dense.fixed_point(dense.sweep(gates))
    assert dense.distance(state, dense.gibbs(dense.matrix(hamiltonian), 0.5)) < 0.02
    for step, operators in zip(sampler.steps, gates, strict=True):
        assert_allclose(operators[:2], step.kraus(), atol=1e-9)
        assert step.counts().queries["jump"] == sampler.plan.degree + 1  # and no amplification


def test_the_gates_give_k_and_not_the_square_root_of_what_is_left():
    formula = ProductFormula(COMPLEX_2, max_step=0.4, order=4)
    series = filters.fit_series(filters.s_minus, bandwidth=4.2, nodes=2)
    accept = reweigh(Pauli("IX"), series, formula) / series.alpha
    reject = qsvt_reject(accept, formula, error=2e-3, decay=0.8, spectrum=(-1.5, 1.6))
    _, simulated, *_ = kraus(Step(accept, [reject]).circuit(), 2)
    values, vectors = np.linalg.eigh(np.eye(4) - dense.gram(accept.matrix()))
    assert dense.norm(simulated - exact_reject(COMPLEX_2, accept)) < 2e-3
    assert dense.norm(simulated - vectors * np.sqrt(values) @ vectors.conj().T) > 2e-2


@pytest.mark.parametrize(("period", "low", "high"), [(4, 5e-4, 2e-3), (6, 0, 5e-4), (8, 0, 1e-4)])
def test_windows_on_six_sites(period, low, high):
    h, f = dense.tfim(6), filters.gaussian(0.25)
    weighed = dense.reweigh(h, dense.pauli("IIIZII"), lambda nu: np.exp(-((nu + 1 / 32) ** 2) * 4))
    scale = 0.5 / dense.norm(weighed)
    formula = ProductFormula("tfim:6", max_step=0.05, order=4)
    series = filters.fit_series(f, bandwidth=14.7, nodes=128, alpha=1.1)
    accept = scale * reweigh(Pauli("IIIZII"), series, formula)
    reject = qsvt_reject(accept, formula, error=1e-4, decay=0.26, period=period)
    assert low < dense.norm(reject.matrix() - dense.reject(h, dense.gram(scale * weighed))) < high


def nodes(value):
    """Every encoding in an expression, the signals' evolutions included."""
    if isinstance(value, BlockEncoding):
        yield value
    if dataclasses.is_dataclass(value):
        value = [vars(value)[field.name] for field in dataclasses.fields(value)]
    if isinstance(value, list | tuple):
        for each in value:
            yield from nodes(each)


@pytest.mark.parametrize("qubitized", [False, True])
def test_every_node_of_the_windowed_form_gate_by_gate(qubitized):
    hamiltonian = SparsePauliOp(["Y", "Z"], [-0.09, 0.075]) if qubitized else COMPLEX_2
    formula = (
        Qubitization(hamiltonian, error=0.01)
        if qubitized
        else ProductFormula(hamiltonian, max_step=1)
    )
    series = filters.fit_series(filters.gaussian(1), bandwidth=3, nodes=2)
    accept = 0.4 * reweigh(Pauli("IX"[qubitized:]), series, formula)
    found = set(nodes(qsvt_reject(accept, formula, error=0.3, period=3, centre=0.4)))
    assert {"Glued", "Rejection", "Processed", "Reweighed"} < {type(x).__name__ for x in found}
    for node in found:
        assert_readings_agree(node, node.matrix())


def test_the_cost_of_windows_is_polynomial_in_the_norm():
    def cost(size):
        formula = Qubitization(f"tfim:{size}", error=1e-4)
        accept = 0.5 * reweigh(Pauli("X".rjust(size, "I")), SERIES, formula)
        return qsvt_reject(accept, formula, error=1e-3, period=6).counts().queries["hamiltonian"]

    assert 1.5 < cost(40) / cost(20) < 2.1


@pytest.mark.usefixtures("without_repair")
@pytest.mark.large
def test_the_planner_takes_windows_for_a_wide_spectrum():
    sampler = qgibbs.compile("tfim:60", beta=0.1, epsilon=0.1, radius=60, reject="qsvt")
    assert (sampler.plan.form, sampler.plan.period > 0) == ("windows", True)
    assert sampler.steps[0].counts().queries["jump"] > 3 * sampler.plan.degree


@pytest.mark.usefixtures("without_repair")
def test_a_chain_in_windows_reaches_the_gibbs_state():
    sampler = qgibbs.compile("tfim:7", beta=0.6, epsilon=0.1, radius=7, reject="qsvt")
    result = sampler.run(engine="operator")
    assert sampler.plan.period is not None
    assert dense.distance(result.state, dense.gibbs(dense.tfim(7), 0.6)) + result.leak < 0.1


def test_the_centre_moves_the_windows():
    def reject(offset, centre):
        formula = ProductFormula(COMPLEX_2 + load(f"{offset}*I1"), max_step=0.02, order=4)
        accept = 0.5 * reweigh(Pauli("IX"), SERIES, formula)
        return qsvt_reject(accept, formula, error=1e-5, period=4, centre=centre).matrix()

    assert dense.norm(reject(1.3, 1.3) - reject(0, 0)) < 1e-4
    assert dense.norm(reject(1.3, 0) - reject(0, 0)) > 1e-3


def test_a_single_window_wins_at_a_tight_epsilon():
    plan = qgibbs.compile(dense.COMPLEX_1, beta=1, epsilon=1e-8, reject="qsvt").plan
    assert (plan.form, plan.verdict) == ("single window", "verified")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decay": 1}, "below 1"),
        ({"spectrum": (1, 0)}, "a lowest and a highest"),
        ({"spectrum": (-20, 20)}, "use narrower windows"),
        ({"period": 0}, "above 0"),
    ],
)
def test_refusals(options, message):
    formula = ProductFormula(COMPLEX_1, max_step=0.1)
    with pytest.raises(InputError, match=message):
        qsvt_reject(0.5 * reweigh(Pauli("X"), SERIES, formula), formula, error=0.01, **options)
