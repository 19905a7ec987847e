"""<A(t)B>: simulated, as gates, and as a spectrum."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from numpy.testing import assert_allclose
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit_aer import AerSimulator

import qgibbs
from qgibbs import InputError, TooLargeError
from qgibbs.gates.circuits import to_circuit
from qgibbs.oracles.propagator import Propagator
from qgibbs.simulation.correlations import evolved
from tests import dense, fermions
from tests.dense import COMPLEX_2, COMPLEX_3

A, B = SparsePauliOp(["IIY", "ZXI"], [0.6, -0.4]), SparsePauliOp("IYX")
TIMES = [1.9, 0.0, -0.7, 0.45]


def exact(hamiltonian, a, b, times, state=None):
    h, a, b = map(dense.matrix, (hamiltonian, a, b))
    state = dense.gibbs(h) if state is None else state
    return np.array([np.trace(state @ dense.heisenberg(h, a, time) @ b) for time in times])


@pytest.mark.parametrize("engine", ["aer", "operator", "trajectories"])
def test_it_is_within_twice_epsilon_and_its_trotter_error(engine):
    found = qgibbs.compile(COMPLEX_3, 1).response(A, B, TIMES, engine=engine, seed=0)
    known = exact(COMPLEX_3, A, B, TIMES)
    assert_allclose(found.exact, known, atol=1e-12)
    assert np.abs(known.imag).max() > 0.1
    assert (np.abs(found.values - known) < 0.04 + found.trotter_error + 2 * found.errors).all()
    assert (found.engine, found.errors.all()) == (engine, engine == "trajectories")
    assert 0 < found.trotter_error <= 0.02
    assert f"{engine}: " in str(found)


def test_the_circuits_give_the_simulated_values():
    found = qgibbs.compile(COMPLEX_3, 1, method="patch").response(A, B, TIMES[1:])
    values, counts = dict.fromkeys(found.times, 0j), []
    for circuit in found.circuits():
        (qubit,), about = circuit.data.pop().qubits, circuit.metadata
        circuit.save_probabilities([qubit])
        run = AerSimulator(method="density_matrix").run(circuit, shots=1)
        zero, one = run.result().data()["probabilities"]
        values[about["time"]] += about["weight"] * (zero - one) * 1j ** (about["part"] != "real")
        counts.append({"0": round(1e6 * zero), "1": round(1e6 * one)})
    assert_allclose(list(values.values()), found.values, atol=1e-8)
    measured = found.read(counts)
    assert_allclose(measured.values, found.values, atol=1e-5)
    assert_allclose(measured.errors, (2 * (0.6**2 + 0.4**2) / 1e6) ** 0.5, rtol=0.1)
    assert (measured.engine, found.engine) == (None, "aer")


@settings(max_examples=10)
@given(st.integers(0, 1000), st.lists(st.floats(-2, 2), min_size=1, max_size=3), st.booleans())
def test_the_gates_of_an_evolution_are_its_matrices(seed, times, is_fourth):
    hamiltonian, a = dense.random_chain(3, seed), dense.matrix(A)
    propagator = Propagator(hamiltonian, 0.15, 4 if is_fourth else 2)
    for index, later in evolved(a, np.array(times), propagator):
        unitary = Operator(to_circuit(propagator.routine(times[index]))).data
        assert_allclose(unitary.conj().T @ a @ unitary, later, atol=1e-8)
        known = dense.heisenberg(dense.matrix(hamiltonian), a, times[index])
        assert dense.norm(later - known) < (1e-3 if is_fourth else 0.1)


@pytest.mark.parametrize("allowed", [0.1, 1e-5])
def test_the_trotter_error_is_a_bound(allowed):
    sampler = qgibbs.compile(COMPLEX_3, 1, method="patch", epsilon=1e-8)
    found = sampler.response(A, 2 * B, np.linspace(0, 6, 7), trotter_error=allowed)
    missed = np.abs(found.values - exact(COMPLEX_3, A, 2 * B, found.times)).max()
    assert found.trotter_error / 100 < missed <= found.trotter_error <= allowed


def test_a_fermion_can_be_added_to_a_fixed_number():
    sampler, majorana = qgibbs.compile("hubbard:2", 1, particles=2), SparsePauliOp("IXZZ")
    found = sampler.response(majorana, majorana, [0.8], engine="operator")
    state = fermions.canonical(
        dense.matrix(sampler.hamiltonian), 1, np.bitwise_count(np.arange(16)) == 2
    )
    known = exact(sampler.hamiltonian, majorana, majorana, [0.8], state)
    assert_allclose(found.exact, known, atol=1e-12)
    assert_allclose(found.values, known, atol=0.04 + found.trotter_error)


@pytest.mark.parametrize("start", [0, -1.25, -20])
def test_the_spectrum_peaks_at_the_gap_and_keeps_detailed_balance(start):
    sampler = qgibbs.compile("0.8*Z0", 0.5, epsilon=1e-3)
    found = sampler.response("X0", "X0", np.arange(start, 20.1, 0.25))
    frequencies, values, known = found.spectrum()
    assert frequencies[values.argmax()] == pytest.approx(1.6, abs=0.03)
    assert np.trapezoid(values, frequencies) == pytest.approx(2 * np.pi, rel=0.01)
    assert_allclose(values, known, atol=0.03)
    down, up = found.spectrum([-1.6, 1.6]).values
    assert down / up == pytest.approx(np.exp(-0.8), rel=0.02)
    figure = found.plot()
    assert len(figure.axes) == 2
    pyplot.close(figure)


def test_probes_find_the_trotter_error_wherever_a_acts():
    hamiltonian = " ".join(f"- Z{i} Z{i + 1}" for i in range(6)) + " - X6"
    sampler = qgibbs.compile(hamiltonian, 0.3, method="patch", epsilon=1e-3)
    found = sampler.response("Z0 Z6", "Z0 Z6", [0, 4, 8], trotter_error=0.02, engine="operator")
    assert np.abs(found.values - found.exact).max() < 2e-3 + found.trotter_error < 0.022


def test_a_large_system_has_circuits_and_a_formula_from_a_probe():
    found = qgibbs.compile("tfim:30", 0.02, target="local").response("Z15", "Z14", [0.5, 1])
    assert (found.trotter_basis, found.exact, len(found.circuits())) == ("extrapolated", None, 4)
    with pytest.raises(TooLargeError, match=r"circuits\(\) gives its gates"):
        _ = found.values
    assert "too large to simulate" in str(found)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: x.response("X0 + 1j*Y0", "X0", [1]), "Hermitian"),
        (lambda x: x.response("X0", "X5", [1]), "qubit"),
        *(
            (lambda x, t=t: x.response("X0", "X0", t), "finite real")
            for t in ([], [1j], "1", [np.nan])
        ),
        (lambda x: x.response("X0", "X0", np.arange(10**5)), "over the limit"),
        (lambda x: x.response("X0", "X0", [1], trotter_error=1e-18), "raise trotter_error"),
        (lambda x: x.response("X0", "X0", [1e300]), "give shorter times"),
        (lambda x: x.response("X0", "X0", [1], engine="mpdo"), "choose from aer"),
        (lambda x: x.response("X0", "X0", [1, 2]).spectrum(), "times from 0 on"),
        (lambda x: x.response("X0", "X0", [1]).read([{"0": 5}]), "each of the 2 circuits"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(qgibbs.compile(COMPLEX_2, 1))
