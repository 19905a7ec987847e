"""Steps in which L and K share their gates."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qgibbs
from qgibbs import filters
from qgibbs.filters.double import Changes, DoubleSeries
from qgibbs.oracles import ProductFormula, Simulation
from qgibbs.reference import Reference
from tests import dense
from tests.circuits import opaque, product_formula
from tests.dense import COMPLEX_2, COMPLEX_3
from tests.fusing import fused, series
from tests.readings import columns, kraus
from tests.strategies import hamiltonians, labels

H = dense.matrix(COMPLEX_3)
EXACT = ProductFormula(COMPLEX_3, max_step=0.05, order=4, optimised=True)


def branches(encoding):
    size = encoding.registers.inputs
    return np.vsplit(encoding.alpha * columns(encoding.circuit(), size)[: 2 ** (size + 1)], 2)


@given(hamiltonians((2, 3, 4)), st.integers(1, 4), st.integers(1, 3), st.booleans(), st.data())
def test_the_pruned_gates_are_the_sums_over_whole_steps(hamiltonian, nodes, steps, optimised, data):
    size = hamiltonian.num_qubits
    label = data.draw(labels(size).filter(lambda each: each.strip("I")))
    formula = ProductFormula(hamiltonian, max_step=0.4 / steps, optimised=optimised)
    step = fused(formula, label, series(nodes, 0.4), 0.7)

    unit = columns(formula.under_register(0.8 / steps, 2).circuit(), size + 1)
    unit, first = unit[2**size :, 2**size :], -(steps * (nodes - 1) // 2)
    powers = [np.linalg.matrix_power(unit, first + steps * node) for node in range(nodes)]
    moved = np.array([each.conj().T @ dense.pauli(label) @ each for each in powers])
    accept, reject = branches(step.dilation)
    sums = step.whole.mixer.sums
    assert_allclose(accept, np.tensordot(sums.accept[0], moved, 1), atol=1e-9)
    pairs = np.einsum("qp,qij,pjk->ik", sums.reject, moved, moved)
    assert_allclose(reject, np.eye(2**size) + pairs, atol=1e-9)
    assert_allclose(step.dilation.matrix(), np.vstack([accept, reject]), atol=1e-9)


@pytest.mark.parametrize("f", [filters.glauber, filters.gaussian(2)], ids=["glauber", "gaussian"])
def test_the_gates_are_the_papers_accept_and_first_reject(f):
    accept, reject = branches(fused(EXACT, "IXI", series(7, f=f, ridge=1e-4), 0.5).dilation)
    expected = 0.5**0.5 * dense.reweigh(H, dense.pauli("IXI"), f)
    assert dense.norm(accept - expected) < 1e-3
    assert dense.norm(reject - np.eye(8) + dense.reweigh(H, dense.gram(expected))) < 1e-3


@pytest.mark.parametrize(
    ("jumps", "operators"),
    [
        (["0.5*X1 + 0.5j*Y1", "0.5*X1 - 0.5j*Y1"], [{"IXI": 0.5, "IYI": x} for x in (0.5j, -0.5j)]),
        ("0.6*X0 - 0.3*Z0 Y1 + 0.2*X2", [{"IIX": 0.6, "IYZ": -0.3, "XII": 0.2}]),
        ("0.5*Y2", [{"YII": 0.5}]),
        (
            ["0.5*X0 + 0.2*Z1 + 0.3j*Y2", "0.5*X0 + 0.2*Z1 - 0.3j*Y2"],
            [{"IIX": 0.5, "IZI": 0.2, "YII": x} for x in (0.3j, -0.3j)],
        ),
    ],
    ids=["ladder", "sum", "weighted", "pair of sums"],
)
def test_the_gates_for_sums_of_strings_are_the_papers_channel(jumps, operators):
    step = fused(EXACT, jumps, series(4, 0.4), 0.5)
    given = [sum(x * dense.pauli(label) for label, x in each.items()) for each in operators]
    accepts = [0.5**0.5 * dense.reweigh(H, each) for each in given]
    reject = np.eye(8) - dense.reweigh(H, sum(map(dense.gram, accepts)))
    block = step.dilation.alpha * columns(step.dilation.circuit(), 3)
    block = block[: 2**step.dilation.registers.outputs]
    assert_allclose(block, step.dilation.matrix(), atol=1e-9)
    built = dense.superoperator(block.reshape(-1, 8, 8))
    assert dense.norm(built - dense.superoperator([*accepts, reject])) < 0.01
    assert_allclose(step.reject[0].matrix(), reject, atol=0.005)


def test_a_jump_that_commutes_with_h_takes_a_few_gates_and_is_exact():
    sampler = qgibbs.compile("tfim:3,h=0", 1)
    step, accepted = sampler.steps[1], sampler.plan.rate / 4
    assert (step.jump, step.counts().cx) == ("Z0", 6)
    expected = [accepted**0.5 * dense.pauli("IIZ"), (1 - accepted) ** 0.5 * np.eye(8)]
    assert_allclose(kraus(step.circuit(), 3)[:2], expected, atol=1e-9)


def test_the_error_bound_is_useful_where_the_fit_covers_the_spectrum():
    even = Changes(np.linspace(-6.5, 6.5, 65), np.full(65, 65**-0.5))
    sums = DoubleSeries(filters.glauber, even, 0.3, 11, likeness=1, ridge=1e-4)
    whole = fused(ProductFormula(COMPLEX_3, max_step=0.002), "IXI", sums, 0.5).dilation
    _, reject = np.vsplit(whole.matrix(), 2)
    accept = 0.5**0.5 * dense.reweigh(H, dense.pauli("IXI"))
    target = np.vstack([accept, dense.reweigh(H, reject + reject.conj().T)])
    assert dense.norm(whole.matrix() - target) <= whole.error < 0.002


def test_the_plan_says_how_far_the_filter_is_from_the_one_named():
    sampler = qgibbs.compile("tfim:2", 1, filter="metropolis")
    h, misses, sizes = dense.matrix(sampler.hamiltonian), [], []
    for step, label in zip(sampler.steps, ["IX", "IZ", "XI", "ZI"], strict=True):
        named = sampler.plan.rate**0.5 * dense.reweigh(h, dense.pauli(label), filters.metropolis)
        misses.append(step.accept.matrix() - named)
        sizes.append(named)
    deviation = np.linalg.norm(misses) / np.linalg.norm(sizes)
    assert sampler.plan.filter_deviation == pytest.approx(deviation, rel=0.5)


def test_a_grid_of_an_odd_number_of_steps_proposes_the_jump_half_a_step_late():
    formula = ProductFormula(COMPLEX_3, max_step=0.1, order=4, optimised=True)
    accept, _ = branches(fused(formula, "IXI", series(6), 1).dilation)
    on_time = dense.reweigh(H, dense.pauli("IXI"))
    assert dense.norm(accept - dense.heisenberg(H, on_time, 0.05)) < 3e-3
    assert dense.norm(accept - on_time) > 0.03


def test_the_completed_reject_is_balanced_and_far_closer_to_the_exact_one():
    first, completed = (
        fused(EXACT, "IXI", series(7, ridge=1e-4), 1, completed=each) for each in (False, True)
    )
    exact = dense.reject(H, dense.gram(dense.reweigh(H, dense.pauli("IXI"))))
    pair = branches(completed.dilation)
    assert dense.norm(pair[1] - exact) < 0.1 * dense.norm(first.reject[0].matrix() - exact)
    assert Reference(COMPLEX_3, beta=1).balance_residual(pair) < 1e-3


@pytest.mark.parametrize(("spacing", "rounds"), [(0.3, 1), (0.16, 2)])
def test_amplification_needs_to_watch_only_two_ancillas(spacing, rounds):
    step = fused(EXACT, "ZIY", series(3, spacing), 1, completed=True)
    assert step.encoding.rounds == rounds
    simulated = kraus(step.circuit(), 3)
    assert_allclose(simulated[:2], step.kraus(), atol=1e-9)
    assert dense.norm(sum(map(dense.gram, simulated[2:]))) < 1e-2


def test_the_evolution_of_a_step_stops_at_the_jumps_light_cone():
    def cx(size):
        label = "I" * (size // 2) + "X" + "I" * (size // 2)
        return fused(ProductFormula(f"tfim:{size}", max_step=0.1), label, series(3), 1).counts().cx

    assert cx(3) < cx(11) == cx(41)


def test_a_users_circuit_is_never_controlled():
    formula = Simulation(COMPLEX_2, lambda time: opaque("U", 2), max_step=0.1)
    counts = fused(formula, "IX", series(3), 1).counts()
    assert counts.gates["U"] == counts.gates["U_dg"] == 3 * 6 + 3
    assert counts.queries == {"simulation": 42, "evolution": 14, "jump": 18}
    assert counts.evolution_time == pytest.approx(4.2)


@pytest.mark.parametrize(
    ("options", "is_fused"),
    [
        ({}, True),
        ({"reject": "taylor", "filter": "metropolis"}, True),
        ({"evolution": product_formula(COMPLEX_2)}, True),
        ({"evolution": lambda time: opaque("U", 2)}, False),
        ({"evolution": "qsvt"}, False),
        ({"jumps": "+-Z"}, True),
        ({"jumps": "X0 + Y0 + Z0 + X1 + Z1, Y1"}, False),
        ({"order": 2}, True),
        ({"order": 3}, False),
        ({"order": 2, "reject": "taylor"}, False),
        ({"constants": "paper"}, False),
        ({"plain": True}, False),
    ],
    ids=range(12),
)
def test_what_the_planner_fuses(options, is_fused):
    sampler = qgibbs.compile(COMPLEX_2, 0.5, **options)
    assert sampler.plan.fused == is_fused
    assert sampler.run(engine="operator").distance <= 0.02


@pytest.mark.parametrize(
    ("hamiltonian", "cx", "qubits"),
    [("tfim:3", 3663, 8), ("heisenberg:3", 7653, 9), (COMPLEX_3, 5811, 8)],
    ids=range(3),
)
def test_the_savings_show_in_the_simulated_gates(hamiltonian, cx, qubits):
    sampler, plain = (qgibbs.compile(hamiltonian, 1, plain=each) for each in (False, True))
    circuit = sampler.circuit()
    assert circuit.count_ops()["cx"] <= min(1.05 * cx, plain.resources().total_cx / 10)
    assert circuit.num_qubits <= qubits
    channel = dense.sweep([kraus(step.circuit(), 3) for step in sampler.steps])
    gibbs = dense.gibbs(dense.matrix(sampler.hamiltonian))
    assert dense.distance(dense.evolve(channel, np.eye(8) / 8, sampler.plan.sweeps), gibbs) <= 0.02
