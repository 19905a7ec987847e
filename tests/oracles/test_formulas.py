"""Processed and fitted formulas, as gates, against products of dense exponentials."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit.quantum_info import Operator, PauliList
from scipy.linalg import block_diag, expm

from benchmarks import staggered as fitting
from qgibbs.gates.circuits import to_circuit
from qgibbs.gates.routine import Routine
from qgibbs.hamiltonians import load
from qgibbs.oracles import ProductFormula
from qgibbs.oracles.formulas import PROCESSED, Formula
from qgibbs.oracles.product_formula import GivenFormula
from qgibbs.oracles.splitting import Layering
from qgibbs.oracles.staggered import STAGGERED, staggered
from tests import dense
from tests.dense import COMPLEX_3, evolutions
from tests.readings import assert_readings_agree, columns

UNEVEN = Formula((0.31, 0.22), (0.4, -0.15, 0.2, -0.3))  # as if fitted: they add up to 1.06
LEADING = Formula((0.51,), (-0.3, -0.4))
# Commuting bonds of unlike letters, on qubits out of order, with fields across them and along them.
BONDS = "0.9*Z0 Y2 - 0.7*Y2 X1 + 1.1*X1 Z3 + 0.8*Y0 - X2 + 0.6*Z1 + 0.9*X3 + 0.5*Y2 - 0.4*Z3"
CHAIN = dense.random_chain(6, seed=3)


def stepping(hamiltonian, formula, step, steps=1):
    return GivenFormula(hamiltonian, step, formula).under_register(2 * step * steps, 2)


def swept(evolution, fractions):
    hamiltonian, layers = evolution.hamiltonian, evolution.splitting.layering.terms
    product = np.eye(2**hamiltonian.num_qubits)
    for index, fraction in enumerate(fractions):
        for terms in layers[:: (-1) ** index]:
            product = (
                expm(-1j * fraction * evolution.step * dense.matrix(hamiltonian[terms])) @ product
            )
    return product


def simulated(routine):
    return Operator(to_circuit(routine)).data


def step_error(evolution):
    forwards = columns(evolution.circuit(), 4)[8:, 8:]
    return dense.norm(forwards - expm(-1j * evolution.step * dense.matrix(COMPLEX_3)))


@pytest.mark.parametrize("formula", PROCESSED)
def test_each_tabulated_formula_has_its_order(formula):
    coarse, fine = (step_error(stepping(COMPLEX_3, formula, step)) for step in (0.04, 0.02))
    assert np.log2(coarse / fine) == pytest.approx(formula.order + 1, abs=0.1)


def test_a_processed_formula_errs_far_less_than_omelyans_of_as_many_stages():
    (formula,) = (each for each in PROCESSED if len(each.kernel) == 4)
    omelyan = ProductFormula(COMPLEX_3, max_step=0.3, order=4, optimised=True)
    error = step_error(stepping(COMPLEX_3, formula, 0.3))
    assert error < step_error(omelyan.under_register(0.6, 2)) / 3


@pytest.mark.parametrize("formula", [UNEVEN, LEADING, PROCESSED[1]])
@pytest.mark.parametrize("hamiltonian", [COMPLEX_3, "tfim:3", "X0 + 0.5*Z0 + 2", "Z0 Z1 - Z0"])
def test_under_a_register_it_stays_within_its_bound(formula, hamiltonian):
    evolution = GivenFormula(hamiltonian, 0.02, formula).under_register(0.08, 4)
    assert evolution.error < 0.3
    assert_readings_agree(evolution, evolutions(load(hamiltonian), 0.08, 4))


@pytest.mark.parametrize("hamiltonian", [COMPLEX_3, "tfim:3"])
def test_every_time_is_a_power_of_the_processed_step_with_a_control_too(hamiltonian):
    evolution = GivenFormula(hamiltonian, 0.4, UNEVEN).under_register(0.8, 4)
    processor = swept(evolution, UNEVEN.processor)
    step = processor.conj().T @ swept(evolution, [0.31, 0.22, 0.22, 0.31]) @ processor
    powers = block_diag(*(np.linalg.matrix_power(step, power) for power in (-3, -1, 1, 3)))
    assert_allclose(columns(evolution.circuit(), 5), powers, atol=1e-12)
    controlled = np.kron(powers, np.diag([0, 1])) + np.kron(np.eye(32), np.diag([1, 0]))
    assert_allclose(simulated(evolution._routine(1)), controlled, atol=1e-12)


@pytest.mark.parametrize("formula", [UNEVEN, LEADING])
@pytest.mark.parametrize(("steps", "legs"), [(1, 0), (1, 1), (1, 3), (2, 2)])
@pytest.mark.parametrize(
    ("hamiltonian", "strings"),
    [(COMPLEX_3, ["IYI"]), (CHAIN, ["IIIIIX", "IIIIIZ"]), ("mfim:6", ["IIIIIZ"])],
)
def test_a_pruned_pass_evolves_the_jump_as_passed(formula, steps, legs, hamiltonian, strings):
    evolution = stepping(hamiltonian, formula, 0.3, steps)
    opening, rest = evolution._pass(PauliList(strings), legs)
    jump = dense.pauli(strings[-1])
    energies, vectors = evolution.spectrum
    passed = vectors @ evolution._as_passed(jump) @ vectors.conj().T
    processor = swept(evolution, formula.processor)
    kernel = swept(evolution, [*formula.kernel, *formula.kernel[::-1]])
    step = processor.conj().T @ kernel @ processor
    assert_allclose(vectors * np.exp(-0.3j * energies) @ vectors.conj().T, step, atol=1e-10)

    # The jump acts at the first time and at the last, and then the evolution is undone.
    before = simulated(opening)
    own = range(opening.width)
    across = simulated(Routine(opening.width, [leg(*own) for leg in rest]))
    found = (across @ before).conj().T @ jump @ across @ jump @ before
    first = np.linalg.matrix_power(step, -(steps * legs // 2))
    last = np.linalg.matrix_power(step, steps * legs) @ first
    expected = last.conj().T @ passed @ last @ first.conj().T @ passed @ first
    assert_allclose(found, expected, atol=1e-10)


def test_the_processor_stops_at_the_light_cone():
    def cx(size):
        jump = PauliList("I" * (size - 1) + "X")
        return stepping(f"tfim:{size}", PROCESSED[2], 0.3)._pass(jump, 2)[0].counts.cx

    assert cx(30) == cx(60)


@pytest.mark.parametrize("formula", STAGGERED)
def test_a_staggered_formula_errs_less_than_omelyans_of_more_gates(formula):
    def error_and_cx(evolution):
        forwards = columns(evolution.circuit(), 5)[16:, 16:]
        miss = dense.norm(forwards - expm(-0.15j * dense.matrix(load(BONDS))))
        assert miss <= evolution.error
        return miss, evolution._pass(PauliList(["IXXX", "IZZZ", "YIII"]), 9)[1][4].counts.cx

    order = 2 if formula.costs[0] < 2 else 4
    omelyan = ProductFormula(BONDS, max_step=0.15, order=order, optimised=True)
    own, other = map(error_and_cx, [stepping(BONDS, formula, 0.15), omelyan.under_register(0.3, 2)])
    assert own[0] < other[0]
    assert own[1] < other[1]


def test_the_script_finds_the_kernel_of_the_table_from_a_random_start():
    listed, cases = STAGGERED[1], fitting.cases_of(range(1, 2))
    error, found = fitting.fitted(fitting.random_start(listed, seed=0), cases, iterations=40)
    assert found.kernel == pytest.approx(listed.kernel, abs=0.02)
    assert error < 5 * fitting.judged(listed, cases)[0]


@pytest.mark.parametrize("hamiltonian", [BONDS, "tfim:2", "X0 + 0.5*Z0 + 2", "Z0 Z1", COMPLEX_3])
def test_a_staggered_formula_serves_any_piece_of_a_system(hamiltonian):
    evolution = GivenFormula(hamiltonian, 0.1, STAGGERED[2]).under_register(0.2, 4)
    exact = evolutions(load(hamiltonian), 0.2, 4)
    assert_readings_agree(evolution, exact)
    assert dense.norm(evolution.matrix() - exact) < 1e-4


@pytest.mark.parametrize("formula", STAGGERED[:3])
@pytest.mark.parametrize(("hamiltonian", "string"), [(BONDS, "IIIX"), ("mfim:6", "IIIIZI")])
def test_a_pruned_staggered_pass_evolves_the_jump_as_passed(formula, hamiltonian, string):
    evolution, jump = stepping(hamiltonian, formula, 0.4), dense.pauli(string)
    opening, legs = evolution._pass(PauliList(string), 2)
    before, first, second = map(simulated, [opening, *legs])
    found = (second @ first @ before).conj().T @ jump @ second @ jump @ first @ jump @ before
    energies, vectors = evolution.spectrum
    phases, passed = np.exp(0.4j * (energies[:, None] - energies)), evolution._as_passed(jump)
    expected = vectors @ (passed * phases) @ passed @ (passed / phases) @ vectors.conj().T
    assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize(
    ("hamiltonian", "sizes"),
    [
        (BONDS, [4, 2, 2, 1]),
        ("tfim:8,periodic", [8, 0, 4, 4]),
        ("tfim:7,periodic", None),
        ("tfim:3x3", None),
        ("heisenberg:4", None),
        ("Z0 Z1 + Z1 Z2", None),
    ],
)
def test_only_chains_of_commuting_bonds_are_staggered(hamiltonian, sizes):
    found = staggered(Layering(load(hamiltonian)))
    assert (found and [len(each) for each in found.terms]) == sizes
