from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, depolarizing_error

import qgibbs
from tests import dense

pytestmark = pytest.mark.filterwarnings("ignore::qgibbs.ConvergenceWarning")


@pytest.fixture(scope="module")
def sampler():
    return qgibbs.compile(dense.random_chain(8, 3, scale=0.6), 1, radius=2)


def test_it_agrees_with_the_density_matrix_and_brackets_its_distance(sampler):
    asked = {"sweeps": 4, "observables": ["X0 Y5", "Z2 + 3"]}
    ours, exact = (sampler.run(engine=name, **asked) for name in ("mpdo", "operator"))
    assert [x.energy for x in ours.history] == pytest.approx(
        [x.energy for x in exact.history], 1e-4
    )
    for name, estimate in exact.observables.items():
        assert ours.observables[name] == pytest.approx(estimate, abs=1e-5)
    assert ours.heat_capacity == pytest.approx(exact.heat_capacity, abs=1e-4)
    assert ours.leak == pytest.approx(exact.leak, rel=0.01)
    assert ours.local_distance == pytest.approx(exact.local_distance, abs=1e-5)
    true = dense.distance(exact.state, dense.gibbs(dense.matrix(sampler.hamiltonian)))
    low, high = ours.distance_bounds
    assert true / 3 < low + ours.leak <= true <= high - ours.leak < 3 * true
    assert ours.history[-1].distance == pytest.approx(true, rel=0.35)


def test_a_bond_that_outgrows_its_cap_widens_the_bounds_and_says_so(sampler):
    free, capped = (sampler.run(3, engine="mpdo", max_bond=bond) for bond in (None, 3))
    assert capped.distance_bounds[0] <= free.distance_bounds[0]
    assert capped.distance_bounds[1] > 1.2 * free.distance_bounds[1]
    assert ["outgrew its cap of 3" in " ".join(x.notes) for x in (free, capped)] == [False, True]


def test_a_ring_and_a_start_of_your_own():
    start = QuantumCircuit(6)
    start.ry(0.7, 4)
    start.cx(4, 1)
    start.rx(0.4, 1)
    ring = dense.random_chain(6, 2, ring=True)
    sampler = qgibbs.compile(ring, 0.7, radius=1, initial=start, epsilon=0.1)
    ours, exact = (sampler.run(1, engine=name) for name in ("mpdo", "operator"))
    assert [x.energy for x in ours.history] == pytest.approx(
        [x.energy for x in exact.history], 1e-4
    )
    assert ours.distance_bounds[0] <= exact.distance <= ours.distance_bounds[1]


def damping():
    model = NoiseModel(["cx", "u"])
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.002), "u")
    model.add_all_qubit_quantum_error(depolarizing_error(0.001, 2), "cx")
    return model


@pytest.mark.parametrize(
    ("hamiltonian", "method", "noise"),
    [(dense.COMPLEX_3, "patch", damping()), (dense.COMPLEX_2, "lcu", 1e-3)],
)
def test_noise_is_that_of_the_whole_circuit_on_aer(hamiltonian, method, noise):
    sampler = qgibbs.compile(hamiltonian, 0.5, method=method, epsilon=0.1)
    ours = sampler.run(2, engine="mpdo", noise=noise)
    whole = sampler.run(2, engine="shots", noise=noise, shots=10_000, seed=0)
    assert ours.energy == pytest.approx(whole.history[-1].energy, abs=1e-4)
    assert ours.energy > sampler.run(2).energy + 0.01
    assert ours.distance_bounds[0] <= whole.distance <= ours.distance_bounds[1]


def test_noise_in_wide_steps_is_called_a_model_and_widens_the_bounds(sampler):
    clean, noisy = (sampler.run(1, engine="mpdo", noise=p, time_limit=20) for p in (None, 1e-6))
    assert "modelled" in " ".join(noisy.notes)
    assert noisy.energy > clean.energy
    assert noisy.distance_bounds[0] < clean.distance_bounds[0] - 1e-6 * sampler.resources().sweep_cx


def test_a_long_chain_needs_no_flag_and_has_exact_values(record):
    found = record("run mfim:24,h=0 --beta 0.4")
    step = np.exp(0.4 * (np.outer([1, -1], [1, -1]) + 0.5 * np.array([1, -1])))

    def log_z(factor):
        first = np.exp(factor * 0.2 * np.array([1, -1]))
        return np.log((first @ np.linalg.matrix_power(step**factor, 23)).sum())

    low, middle, high = map(log_z, (0.999, 1, 1.001))
    assert (found["engine"], found["verdict"], found["distance"]) == ("mpdo", "verified", None)
    assert found["exact_energy"] == pytest.approx((low - high) / 0.002 / 0.4, rel=1e-6)
    assert found["exact_heat_capacity"] == pytest.approx((low + high - 2 * middle) / 1e-6, 1e-4)
    assert found["energy"] == pytest.approx(found["exact_energy"], rel=0.02)
    assert len(found["history"]) == found["sweeps"] + 1


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"shots": 10}, "draws no shots"),
        ({}, {"sweeps": 10**9}, "over the time limit"),
        ({"schedule": "random"}, {}, "the schedule is random; use the trajectories engine"),
    ],
)
def test_what_it_cannot_do_is_refused(sampler, change, options, message):
    changed = replace(sampler, _chain=replace(sampler._chain, **change))
    with pytest.raises(qgibbs.InputError, match=message):
        changed.run(engine="mpdo", **options)
