"""The public builder of fused steps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from qgibbs import InputError, filters
from qgibbs.encodings import Pauli, pauli_sum
from qgibbs.hamiltonians import load
from qgibbs.oracles import ProductFormula, Qubitization, Simulation
from qgibbs.sampler import fused_step
from tests import dense
from tests.circuits import product_formula
from tests.dense import COMPLEX_2, COMPLEX_3
from tests.readings import kraus

FORMULA = ProductFormula(COMPLEX_2, max_step=0.1)


def drift(hamiltonian, operators):
    state = dense.gibbs(dense.matrix(hamiltonian))
    return dense.distance(dense.apply(operators, state), state)


def test_the_gates_accept_as_the_paper_does_and_keep_the_gibbs_state():
    formula = ProductFormula(COMPLEX_3, max_step=0.3, order=4, optimised=True)
    step = fused_step(Pauli("IYI"), formula, nodes=7, rate=0.4)
    operators = kraus(step.circuit(), 3)
    accept = 0.4**0.5 * dense.reweigh(dense.matrix(COMPLEX_3), dense.pauli("IYI"))
    assert_allclose(operators[0], accept, atol=3e-3)
    assert drift(COMPLEX_3, operators) < 5e-4
    assert drift(COMPLEX_3, fused_step("Y1", formula, nodes=2, rate=0.4).kraus()) > 2e-3


def test_a_sum_for_a_jump_another_filter_and_a_users_simulation():
    simulation = Simulation(COMPLEX_2, product_formula(COMPLEX_2), max_step=0.02)
    jump, f = "0.6*X0 + 0.5*Z0 Y1", filters.gaussian(2)
    step = fused_step(jump, simulation, nodes=7, rate=0.3, filter=f)
    accept = 0.3**0.5 * dense.reweigh(dense.matrix(COMPLEX_2), dense.matrix(load(jump)), f)
    assert_allclose(step.accept.matrix(), accept, atol=5e-3)
    assert drift(COMPLEX_2, step.kraus()) < 1e-3


def test_a_larger_system_is_fitted_on_a_probe():
    hamiltonian = dense.random_chain(7, seed=1)
    step = fused_step("X5", ProductFormula(hamiltonian, max_step=0.05))
    assert drift(hamiltonian, step.kraus()) < 1e-3
    long = fused_step("X100", ProductFormula("tfim:200", max_step=0.2))
    assert long.counts().qubits == 200 + 1 + 5 + 1


def test_a_conserved_jump_is_applied_with_the_filters_weight():
    accept, _ = fused_step("Z0", ProductFormula("Z0 Z1", max_step=1), nodes=1).kraus()
    assert_allclose(accept, (0.5 * dense.glauber(0) ** 2) ** 0.5 * np.diag([1, -1] * 2), atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"formula": Qubitization("tfim:2", error=0.1)}, "build a nested step"),
        ({"jump": pauli_sum(load("X0 + Z1"))}, "one jump as a Pauli sum"),
        ({"jump": "X"}, "one jump as a Pauli sum"),
        ({"jump": "X0 + 1j*Y0"}, "not self-adjoint"),
        ({"filter": "glauber"}, "must be a function"),
        ({"filter": np.cos}, "breaks detailed balance"),
        ({"nodes": 0}, "at least 1"),
        ({"nodes": 1000}, "use fewer nodes"),
        ({"spacing": -1}, "above 0"),
        ({"rate": 50}, "use a rate below"),
        ({"jump": "3*X0"}, "use a rate below"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        fused_step(**{"jump": "X0", "formula": FORMULA} | arguments)
