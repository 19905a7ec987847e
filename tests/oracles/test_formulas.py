"""Processed and fitted formulas, as gates, against products of dense exponentials."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit.quantum_info import Operator, PauliList
from scipy.linalg import block_diag, expm

from qgibbs.gates.circuits import to_circuit
from qgibbs.gates.routine import Routine
from qgibbs.hamiltonians import load
from qgibbs.oracles import ProductFormula
from qgibbs.oracles.formulas import PROCESSED, Formula
from qgibbs.oracles.product_formula import GivenFormula
from tests import dense
from tests.dense import COMPLEX_3, evolutions
from tests.readings import assert_readings_agree, columns

UNEVEN = Formula((0.31, 0.22), (0.4, -0.15, 0.2, -0.3))  # as if fitted: they add up to 1.06
LEADING = Formula((0.51,), (-0.3, -0.4))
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
