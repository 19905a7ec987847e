import numpy as np
import pytest
from hypothesis import given
from qiskit import transpile
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

import qgibbs
from qgibbs.execution import variance
from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.structure import without_constant
from qgibbs.simulation.mpdo.operators import as_product
from tests.strategies import hamiltonians

COMPLEX = "0.8*X0 Y1 - 0.6*Z1 Z2 + 0.5*Y0 + 0.3*X2 - 0.4*X0 Y1 Z2 + 0.35*Z1 + 100"


@given(hamiltonians(sizes=(1, 2, 5)))
def test_the_moments_of_a_matrix_product_state(hamiltonian):
    circuit = transpile(random_circuit(hamiltonian.num_qubits, 6, seed=1), basis_gates=["cx", "u"])
    applied = without_constant(hamiltonian).to_matrix() @ (state := Statevector(circuit).data)
    circuit.save_matrix_product_state("state")
    saved = AerSimulator(method="matrix_product_state").run(circuit).result().data()["state"]
    found = variance.moments(as_product(hamiltonian), saved)
    assert found == pytest.approx([np.vdot(state, applied).real, np.vdot(applied, applied).real])


def test_too_many_terms_across_a_cut_give_no_product():
    assert as_product(load("tfim:2x28")) is not None
    assert as_product(load("tfim:2x31")) is None


def test_the_heat_capacity_is_that_of_the_prepared_state_on_every_engine():
    sampler = qgibbs.compile(COMPLEX, 0.7, method="patch", radius=1, epsilon=0.2)
    dense, matrix = sampler.run(3), sampler.hamiltonian.to_matrix()
    first, second = (np.trace(dense.state @ each).real for each in (matrix, matrix @ matrix))
    assert dense.heat_capacity == pytest.approx((0.7**2 * (second - first**2), 0))
    value, error = sampler.run(3, engine="mps", shots=1000, seed=0).heat_capacity
    assert abs(value - dense.heat_capacity.value) < 3 * error < 0.1


def test_the_heat_capacity_of_a_few_trajectories_has_an_error_bar():
    result = qgibbs.compile("Z0", 20).run(shots=20, seed=1)
    value, error = result.heat_capacity
    assert abs(value - result.exact_heat_capacity) < 3 * error
