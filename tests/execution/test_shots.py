import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

import qgibbs
from qgibbs.execution.engines import shots
from qgibbs.execution.engines.shots import Experiment
from qgibbs.execution.measurement import estimate
from qgibbs.hamiltonians import load
from tests import dense

OBSERVABLES = ["Z0", "Y1", "X0 Y1 + 2"]


@pytest.fixture(scope="module")
def tiny():
    return qgibbs.compile("Z0 + 0.5*Y0", beta=0.7, epsilon=0.1)


def test_shots_agree_with_the_channel_within_their_error_bars(sampler):
    exact = sampler.run(observables=OBSERVABLES)
    result = sampler.run(shots=4000, seed=1, observables=OBSERVABLES)
    assert result.engine == "shots"
    assert_allclose(result.history, exact.history, atol=1e-9)
    assert all(sum(outcomes.values()) == 4000 for outcomes in result.counts.values())
    assert abs(result.energy - exact.energy) < 4 * result.energy_error < 0.1
    for name, (value, error) in result.observables.items():
        assert abs(value - exact.observables[name].value) < 4 * error < 0.07
    populations = [result.counts["ZZ"][bits] / 4000 for bits in ("00", "01", "10", "11")]
    assert_allclose(populations, exact.state.diagonal().real, atol=0.03)


@pytest.mark.parametrize(("schedule", "count"), [("sweep", 200), ("random", 6)])
def test_error_bars_match_the_scatter_between_seeds(schedule, count):
    sampler = qgibbs.compile("Z0 + 0.5*Y0", beta=0.7, epsilon=0.2, schedule=schedule)
    results = [sampler.run(1, shots=count, seed=seed) for seed in range(24)]
    misses = np.array([each.energy for each in results]) - sampler.run(1).energy
    bars = np.array([each.energy_error for each in results])
    assert np.linalg.norm(misses) / np.linalg.norm(bars) == pytest.approx(1, abs=0.35)


def test_the_seed_fixes_the_counts(tiny):
    first, again, other = (tiny.run(shots=500, seed=seed).counts for seed in (1, 1, 2))
    assert first == again != other


def test_trajectories_give_the_same_state_and_say_that_it_is_sampled(tiny, monkeypatch):
    monkeypatch.setattr(Experiment, "method", "statevector")
    monkeypatch.setattr(shots, "JOB_SECONDS", 0)
    result, exact = tiny.run(shots=400, seed=1), tiny.run()
    assert 1e-6 < dense.distance(result.state, exact.state) < 0.08
    assert abs(result.energy - exact.energy) < 4 * result.energy_error
    assert [sum(each.values()) for each in result.counts.values()] == [400, 400]
    assert "mean over 800 trajectories" in result.notes[0]


def test_noise_moves_the_state_towards_the_maximally_mixed_one(tiny):
    clean, some, total = (tiny.run(noise=each, seed=1) for each in (0, 0.002, 1))
    assert clean.distance < some.distance < total.distance
    assert_allclose(total.state, np.eye(2) / 2, atol=0.01)
    assert "not routed to any device" in some.notes[0]


def test_noise_on_gates_that_the_circuit_lacks_still_acts(tiny):
    model = NoiseModel(basis_gates=["rz", "sx", "cz"])
    model.add_all_qubit_quantum_error(depolarizing_error(1, 2), "cz")
    assert_allclose(tiny.run(noise=model).state, np.eye(2) / 2, atol=0.01)


def test_readout_errors_reach_every_basis(tiny):
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[0, 1], [1, 0]]))
    result = tiny.run(noise=model, shots=4000, seed=1)
    assert abs(result.energy + tiny.run().energy) < 4 * result.energy_error


def test_a_device_model_is_taken_with_a_note_on_what_it_leaves_out(tiny):
    result = tiny.run(noise=NoiseModel.from_backend(GenericBackendV2(3, seed=1)), seed=1)
    assert dense.distance(result.state, tiny.run().state) > 0.01
    assert any("ran noiselessly" in note for note in result.notes)


def test_the_error_bar_includes_correlations_between_terms():
    counts = [{"ZZ": {"00": 50, "11": 50}}]
    assert estimate(load("Z0 - Z1"), counts) == (0, 2 / 100)  # as if one shot had differed
    assert estimate(load("Z0 + Z1"), counts) == pytest.approx((0, 2 / 99**0.5))
