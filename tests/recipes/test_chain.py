import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit_aer import AerSimulator

import qgibbs
from tests import dense
from tests.dense import COMPLEX_2
from tests.readings import kraus
from tests.strategies import hamiltonians


def users_circuit():
    circuit = QuantumCircuit(2, 2)
    circuit.prepare_state([0.6, 0, 0.8j, 0])
    circuit.barrier()
    return circuit


@pytest.mark.parametrize(
    ("initial", "state"),
    [
        ("mixed", np.eye(4) / 4),
        ("zero", np.diag([1, 0, 0, 0])),
        (users_circuit(), np.outer([0.6, 0, 0.8j, 0], [0.6, 0, -0.8j, 0])),
    ],
)
def test_the_whole_circuit_is_the_start_and_then_the_steps(initial, state):
    sampler = qgibbs.compile(COMPLEX_2, beta=0.5, epsilon=0.1, initial=initial)
    circuit = sampler.circuit(sweeps=2)
    assert set(circuit.count_ops()).isdisjoint({"measure", "if_else"})
    circuit.save_density_matrix([0, 1])
    whole = AerSimulator(method="density_matrix").run(circuit).result().data()["density_matrix"]

    channel = dense.sweep([kraus(step.circuit(), 2) for step in sampler.steps])
    assert_allclose(whole.data, dense.evolve(channel, state, 2), atol=1e-9)
    assert_allclose(sampler.run(2).state, whole.data, atol=1e-9)


@settings(max_examples=10)
@given(hamiltonians(), st.sampled_from(["recursive", "taylor"]), st.sampled_from([1, 2]))
def test_resources_are_those_of_the_emitted_circuits(hamiltonian, reject, order):
    sampler = qgibbs.compile(hamiltonian, beta=0.5, epsilon=0.1, reject=reject, order=order)
    resources, circuit = sampler.resources(2), sampler.circuit(2)
    assert resources.total.gates == dict(circuit.count_ops())
    assert resources.qubits == circuit.num_qubits

    steps = [step.circuit() for step in sampler.steps]
    plain = {"basis_gates": ["cx", "u"], "optimization_level": 0, "qubits_initially_zero": False}
    assert resources.sweep_cx == sum(transpile(s, **plain).count_ops()["cx"] for s in steps)


def test_a_random_schedule_is_drawn_from_the_seed():
    sampler = qgibbs.compile("Z0 + 0.5*X0", beta=0.5, epsilon=0.1, schedule="random")
    assert sampler.circuit(6, seed=1) == sampler.circuit(6, seed=1) != sampler.circuit(6, seed=2)


def test_a_random_schedule_runs_as_the_mean_of_the_steps():
    sampler = qgibbs.compile(COMPLEX_2, beta=1, schedule="random")
    mean = sum(dense.superoperator(kraus(step.circuit(), 2)) for step in sampler.steps) / 4
    result = sampler.run()
    assert_allclose(result.state, dense.evolve(mean, np.eye(4) / 4, 4 * result.sweeps), atol=1e-9)
    assert result.distance <= 0.02


def test_unusable_starts_are_refused():
    measured, unbound = QuantumCircuit(1), QuantumCircuit(1)
    measured.measure_all()
    unbound.rx(Parameter("angle"), 0)
    for initial, message in [
        (QuantumCircuit(0), "has 0 qubits and the Hamiltonian 1"),
        (measured, "measures or branches"),
        (unbound, "unbound parameters"),
        ("plus", "choose from mixed, zero"),
    ]:
        with pytest.raises(qgibbs.InputError, match=message):
            qgibbs.compile("Z0", beta=1, initial=initial)
