import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, expm

from qgibbs import InputError
from qgibbs.hamiltonians import load
from qgibbs.oracles import ProductFormula
from qgibbs.oracles.product_formula import PlainFormula
from tests import dense
from tests.dense import COMPLEX_3, evolutions
from tests.readings import assert_readings_agree, columns
from tests.strategies import hamiltonians


def simulated(evolution):
    return columns(evolution.circuit(), evolution.num_qubits)


@given(hamiltonians(), st.sampled_from([1, 2, 4]), st.sampled_from([2, 4]), st.floats(0.05, 0.5))
def test_any_pauli_sum_evolves_within_the_bound(hamiltonian, nodes, order, max_step):
    formula = ProductFormula(hamiltonian, max_step=max_step, order=order)
    assert_readings_agree(formula.under_register(0.4, nodes), evolutions(hamiltonian, 0.4, nodes))


@pytest.mark.parametrize("order", [2, 4, 6])
def test_the_error_falls_with_the_order(order):
    def error(step):
        evolution = ProductFormula(COMPLEX_3, max_step=step, order=order).under_register(0.8, 2)
        return dense.norm(simulated(evolution) - evolutions(COMPLEX_3, 0.8, 2))

    assert np.log2(error(0.2) / error(0.1)) == pytest.approx(order, abs=0.1)


def test_every_time_is_a_power_of_one_unitary_however_coarse_the_step():
    unitary = simulated(ProductFormula(COMPLEX_3, max_step=1).under_register(2, 4))
    step = unitary[16:24, 16:24]
    assert dense.norm(step - expm(-1j * dense.matrix(COMPLEX_3))) > 0.05
    powers = (np.linalg.matrix_power(step, power) for power in (-3, -1, 1, 3))
    assert_allclose(unitary, block_diag(*powers), atol=1e-12)


def test_commuting_terms_evolve_exactly_in_one_layer():
    hamiltonian = load("XX + 0.3*YY - 2*ZZ + 0.7")
    evolution = ProductFormula(hamiltonian, max_step=0.001).under_register(3, 4)
    assert_allclose(simulated(evolution), evolutions(hamiltonian, 3, 4), atol=1e-12)
    assert (evolution.error, evolution.counts().cx) == (0, 20)


@pytest.mark.parametrize(("order", "equal_step", "gain"), [(2, 0.05, 1.4), (4, 0.125, 2)])
def test_an_optimised_formula_has_its_order_and_errs_less_for_its_cost(order, equal_step, gain):
    def error(step, optimised):
        formula = ProductFormula(COMPLEX_3, max_step=step, order=order, optimised=optimised)
        return dense.norm(simulated(formula.under_register(2, 2)) - evolutions(COMPLEX_3, 2, 2))

    assert np.log2(error(0.1, True) / error(0.05, True)) == pytest.approx(order, abs=0.1)
    assert error(0.1, True) < error(equal_step, False) / gain


@pytest.mark.parametrize(
    ("hamiltonian", "share"),
    [("tfim:4", 0.5), ("0.3*XYZ - 0.5*IYY + ZIX + 0.2*ZYI", 0.8), ("heisenberg:3", 0.9)],
)
def test_shared_gates_and_a_reversing_pauli_change_only_the_cost(hamiltonian, share):
    shared, plain = (
        kind(hamiltonian, max_step=0.1).under_register(0.4, 4)
        for kind in (ProductFormula, PlainFormula)
    )
    assert_allclose(simulated(shared), simulated(plain), atol=1e-12)
    assert shared.counts().cx < share * plain.counts().cx


def test_terms_on_one_bond_share_a_layer_in_whatever_order_they_come():
    by_letter = "X0 X1 + X1 X2 + Y0 Y1 + Y1 Y2 + Z0 Z1 + Z1 Z2"
    first, second = (
        ProductFormula(each, max_step=0.1).under_register(0.4, 2).counts().cx
        for each in (by_letter, "heisenberg:3")
    )
    assert first == second


def test_counts_give_the_queries_and_the_longest_time():
    evolution = ProductFormula("tfim:3", max_step=0.1).under_register(0.5, 8)
    counts = (evolution @ evolution.adjoint()).counts()
    assert (counts.queries, counts.evolution_time) == ({"evolution": 2}, 3.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_step": 0}, "above 0"),
        ({"max_step": 1, "order": 3}, "2, 4, 6 or 8"),
        ({"max_step": 1, "order": 6, "optimised": True}, "2 or 4"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        ProductFormula("X0", **options)
