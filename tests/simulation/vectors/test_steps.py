"""Whole steps on state vectors: their operators, their draws, their forecasts and refusals."""

import tracemalloc
from collections import deque

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit

from qgibbs import filters
from qgibbs.encodings import Pauli, from_circuit, pauli_sum, stack
from qgibbs.errors import InputError, TooLargeError
from qgibbs.hamiltonians import load
from qgibbs.oracles import JumpOracle, ProductFormula, Qubitization, Simulation
from qgibbs.oracles.jumps import read_jumps
from qgibbs.problem.neighbourhoods import Neighbourhood
from qgibbs.problem.start import read_start
from qgibbs.recipes.bath.cycle import BathStep
from qgibbs.recipes.patches.patch import Pair, PatchStep
from qgibbs.sampler import (
    Step,
    coherent_term,
    qsvt_reject,
    recursive_reject,
    repaired_reject,
    reweigh,
    taylor_reject,
    weak_step,
)
from qgibbs.sampler.heun import heun_step
from qgibbs.sampler.resolve import Timed, Transformed
from qgibbs.sampler.step import LocalStep
from qgibbs.sampler.twirled import twirled_step
from qgibbs.simulation.vectors import steps
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.matrices import Matrices
from qgibbs.simulation.vectors.starts import drawn_start
from qgibbs.simulation.vectors.steps import action_of
from tests import readings
from tests.acting import applied, assert_acts_as, drawn_shares
from tests.circuits import opaque, product_formula
from tests.cycles import random_cycle
from tests.dense import COMPLEX_3, COMPLEX_5
from tests.fusing import corrected, fused, series

FORMULA = ProductFormula(COMPLEX_3, max_step=0.2)
MINUS, ODD = (filters.fit_series(f, bandwidth=3, nodes=2) for f in (filters.s_minus, filters.s))
LADDER = ["0.5*X1 + 0.5j*Y1", "0.5*X1 - 0.5j*Y1"]  # two operators, and so two L
PROBABILITIES = np.array([0.1, 0.2, 0.3, 0.4])
SITES = 4, 0, 2


def accept(formula=FORMULA, jump=None):
    return 0.5 * reweigh(
        jump or Pauli("I" * (formula.hamiltonian.num_qubits - 1) + "X"), MINUS, formula
    )


def recursive(formula=FORMULA, jump=None, **options):
    built = accept(formula, jump)
    return Step(built, recursive_reject(built, MINUS, formula, **{"order": 1} | options))


def with_reject(builder, *arguments, formula=FORMULA, **options):
    built = accept(formula, stack([0.6 * Pauli("IIX"), 0.8 * Pauli("YII")]))
    return Step(built, [builder(built, *arguments, formula, **options)])


def heun(jumps):
    once = fused(FORMULA, jumps, series(2), 0.3).dilation
    return heun_step(once.passes, once.mixer, once.series, "")


def twirled(step, two_sided=True):
    return twirled_step(step, FORMULA.under_register(0.4, 4), PROBABILITIES, two_sided=two_sided)


def fourier():
    window = Timed(Pauli("IYI"), FORMULA.under_register(0.4, 4), np.sqrt(PROBABILITIES) + 0j)
    built = 0.5 * Transformed(window, np.linspace(0.9, 0.2, 4))
    return Step(built, recursive_reject(built, MINUS, FORMULA, order=1))


def patch():
    """Its strings generate so little that Clifford gates take them to fewer qubits."""
    (jump,) = read_jumps(["Z0"], 3)
    pair = Pair(Neighbourhood(load("0.7*X0 Y1 Z2 - 0.4*Z0 + 0.3*Y0 Y1 Z2"), jump), filters.glauber)
    assert pair.compression.gates
    return PatchStep.of(pair, 0.5)


def with_a_work_qubit(time):
    circuit = QuantumCircuit(4).compose(product_formula(COMPLEX_3)(time), range(3))
    circuit.cx(1, 3)
    circuit.p(0.1 * time, 3)
    circuit.cx(1, 3)
    return circuit


USERS = Simulation(COMPLEX_3, with_a_work_qubit, max_step=0.3)
HOT = ProductFormula(0.2 * COMPLEX_3, max_step=10)
STEPS = {
    "fused": lambda: fused(FORMULA, "IXI", series(3), 0.5),
    "fused pair": lambda: fused(FORMULA, LADDER, series(2), 0.3),
    "fused on a user's circuit": lambda: fused(USERS, "IIY", series(2), 0.3),
    "two levels": lambda: corrected(FORMULA, LADDER, series(2), 0.3, 2, MINUS),
    "Heun": lambda: heun(LADDER),
    "interpolated": lambda: twirled(STEPS["fused"](), two_sided=False),
    "twirled twice": lambda: twirled(twirled(STEPS["fused pair"](), two_sided=False)),
    "twirled Heun": lambda: twirled(heun("XII")),
    "twirled two levels": lambda: twirled(corrected(FORMULA, "XII", series(2), 0.3, 2, MINUS)),
    "recursive": lambda: recursive(order=2),
    "closure": lambda: recursive(closure="sqrt", error=0.01),
    "amplified level": lambda: recursive(
        jump=1.6 * Pauli("XII").padded(1.5), amplified=True, error=0.01
    ),
    "Taylor": lambda: with_reject(taylor_reject, MINUS, order=2, centre=0.1),
    "QSVT": lambda: with_reject(qsvt_reject, formula=HOT, error=0.1),
    "repaired": lambda: with_reject(repaired_reject, MINUS, rounds=1, error=0.01),
    "weak": lambda: weak_step(accept(), coherent_term(accept(), ODD, FORMULA), time=0.3),
    "fourier": fourier,
    "qubitized": lambda: recursive(Qubitization(COMPLEX_3, error=0.01)),
    "user's circuit": lambda: recursive(USERS),
    "user's jump": lambda: recursive(jump=JumpOracle(pauli_sum(load("X0 + Y1")), [2, 0]).placed(3)),
    "patch": patch,
    "bath cycle": lambda: BathStep.of(random_cycle(COMPLEX_3, 2, 0, [1, 0, 1])),
}


@pytest.fixture
def no_matrices(monkeypatch):
    monkeypatch.setattr(steps, "LARGEST_MATRIX", 0)
    monkeypatch.setattr(steps, "_LARGEST_FUSED", 0)
    monkeypatch.setattr(steps, "_LARGEST_WHOLE", 0)


def placed(step, size=5):
    return LocalStep.placed(step, SITES, size, "")


def by_label(action, operators):
    """The operators in their order at the action's labels, with 0 at all others."""
    operators = operators[np.abs(operators).max(axis=(1, 2)) > 0]
    spread = np.zeros((max(action.labels) + 1, *operators.shape[1:]), dtype=complex)
    spread[sorted(action.labels)] = operators
    return spread


@pytest.mark.parametrize("name", STEPS)
def test_a_step_applies_its_kraus_operators(name, no_matrices):
    step = STEPS[name]()
    action = action_of(placed(step), 5)
    assert not isinstance(action, Matrices)
    assert_acts_as(action, by_label(action, step.kraus()), SITES)


@pytest.mark.parametrize("name", ["Heun", "interpolated", "closure", "patch", "bath cycle"])
def test_a_step_applies_what_its_gates_do(name, no_matrices):
    step = heun("IYI") if name == "Heun" else STEPS[name]()
    labels = 2 ** (step.encoding.registers.outputs - 3)
    assert_acts_as(action_of(placed(step), 5), readings.kraus(step.circuit(), 3)[:labels], SITES)


@pytest.mark.parametrize("name", ["fused", "twirled Heun", "recursive"])
def test_a_step_before_its_amplification_is_its_dilation_and_quicker(name, no_matrices):
    step = STEPS[name]()
    action = action_of(placed(step), 5, amplified=False)
    assert_acts_as(action, step.dilation.matrix().reshape(-1, 8, 8), SITES)
    assert action.draw_seconds < action_of(placed(step), 5).draw_seconds


@pytest.mark.parametrize("name", ["fused", "twirled twice"])
def test_matrices_stand_for_a_small_neighbourhood_and_are_shared(name):
    step = STEPS[name]()
    action, other = (action_of(LocalStep.placed(step, x, 9, ""), 9) for x in (SITES, (1, 5, 8)))
    assert isinstance(action, Matrices)
    assert action._operators is other._operators
    assert action._reduces == (name == "twirled twice")
    assert_acts_as(action, step.kraus(), SITES)


def test_matrices_are_formed_only_where_they_repay_it():
    formula = ProductFormula("heisenberg:8", max_step=0.2)
    step = fused(formula, "IIIXIIII", series(4), 0.3)
    within = LocalStep.placed(step, tuple(range(8)), 9, "")
    assert isinstance(action_of(within, 9, uses=10_000), Matrices)
    assert not isinstance(action_of(within, 9, uses=1), Matrices)
    assert not isinstance(action_of(step, 8, uses=10_000), Matrices)  # on the whole system
    assert "spectrum" not in vars(step.dilation.passes.evolution)


@pytest.mark.parametrize("name", ["interpolated", "bath cycle", "matrices"])
def test_branches_are_drawn_with_their_probabilities(name, request):
    if name != "matrices":
        request.getfixturevalue("no_matrices")
    step, random = STEPS.get(name, STEPS["twirled Heun"])(), np.random.default_rng(1)
    action, kraus = action_of(placed(step, 7), 7), step.kraus()
    batch = Batch.of(Batch.random(7, random).columns[:, :1])
    sizes = [np.linalg.norm(applied(each, SITES, batch.columns[:, :1])) ** 2 for each in kraus]
    draws = (action.draw(batch, random) for _ in range(60))
    shares = np.array([drawn_shares(each, kraus, SITES, batch.columns) for each in draws])
    assert not shares.all()
    assert np.all(np.abs(shares.mean(axis=(0, 2)) - sizes) < 4 * np.sqrt(np.divide(sizes, 480)))
    # The lanes are independent, so their mean has an eighth of the variance.
    assert 6 < shares.var(axis=(0, 2)).sum() / shares.mean(axis=2).var(axis=0).sum() < 11


@pytest.mark.parametrize("name", ["fused", "twirled Heun", "fourier", "bath cycle"])
def test_the_forecasts_of_memory_hold(name, no_matrices, monkeypatch):
    monkeypatch.setattr("qgibbs.simulation.vectors.batch._spares", lambda _: deque(maxlen=0))
    action, random = action_of(placed(STEPS[name](), 11), 11), np.random.default_rng(0)
    batch = Batch.random(11, random)
    action.draw(batch, random), action.backward(action.forward(batch))  # compiles its loops
    for forecast, work in [
        (action.num_bytes, lambda: action.forward(batch)),
        (action.draw_bytes, lambda: action.draw(batch, random)),
    ]:
        tracemalloc.start()
        work()
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert forecast / 4 < peak < 1.1 * forecast


def test_a_cycle_on_a_chain_holds_few_bath_qubits_at_once(no_matrices):
    step = BathStep.of(random_cycle(load("tfim:16"), 3, 0))
    assert action_of(step, 16).draw_bytes < 4 * Batch(16 + 3).num_bytes
    cycle = random_cycle(COMPLEX_5, 2, 1)
    assert_acts_as(action_of(BathStep.of(cycle), 5), cycle.kraus(), range(5))


def test_a_cycle_that_is_too_wide_is_refused():
    step = BathStep.of(random_cycle(load("heisenberg:4x4,periodic"), 3, 0))
    with pytest.raises(TooLargeError, match=r"more than 22 qubits.*method=lcu"):
        action_of(step, 16)


def test_a_deep_recursion_is_refused_unless_matrices_can_stand_for_it():
    assert isinstance(action_of(recursive(order=12, amplified=True, error=0.1), 3), Matrices)
    step = recursive(ProductFormula("tfim:20", max_step=0.2), order=12, amplified=True, error=0.1)
    with pytest.raises(TooLargeError, match=r"20 qubits would take about.*default fused steps"):
        action_of(step, 20)


def test_an_opaque_evolution_is_taken_as_exact_if_small_and_else_refused():
    def step(hamiltonian):
        size = load(hamiltonian).num_qubits
        return recursive(Simulation(hamiltonian, lambda t: opaque("mine", size, t), max_step=1))

    small = step(COMPLEX_3)
    assert_acts_as(action_of(small, 3), small.kraus(), range(3))
    with pytest.raises(InputError, match="'mine' is opaque"):
        action_of(step("tfim:12"), 12)


def test_an_opaque_encoding_of_h_is_taken_as_exact(no_matrices):
    encoding = from_circuit(opaque("mine", 5), 3, alpha=3)
    step = recursive(Qubitization(COMPLEX_3, error=0.01, encoding=encoding))
    assert_acts_as(action_of(step, 3), step.kraus(), range(3))


def with_resets():
    circuit = QuantumCircuit(3)
    circuit.u(1.1, 0.4, 0.2, 1)
    circuit.cx(1, 0)
    circuit.reset(1)
    circuit.ry(0.8, 2)
    circuit.crx(1.3, 0, 1)
    circuit.cy(2, 1)
    circuit.reset([2, 2])
    circuit.sx(2)
    return circuit


@pytest.mark.parametrize(
    "initial", ["mixed", "zero", with_resets()], ids=["mixed", "zero", "resets"]
)
def test_the_mean_of_the_drawn_starts_is_the_start(initial):
    start, random = read_start(initial, 3), np.random.default_rng(0)
    states = np.hstack([drawn_start(start, random).columns for _ in range(250)])
    assert_allclose(np.linalg.norm(states, axis=0), 1, atol=1e-5)
    assert_allclose(states @ states.conj().T / 2000, start.density_matrix(), atol=0.015)
