"""Jobs on fake backends, with their noise."""

import numpy as np
import pytest

import qgibbs
from qgibbs.devices.estimates import Samples, flip_rates
from qgibbs.hamiltonians import load
from tests import dense


@pytest.mark.parametrize(
    ("size", "limit"), [(2, 0.04), pytest.param(3, 0.15, marks=pytest.mark.large)]
)
@pytest.mark.usefixtures("without_favour")
def test_under_bostons_noise_the_state_is_still_thermal(size, limit):
    sampler = qgibbs.compile(f"tfim:{size}", 1, method="patch")
    job = qgibbs.submit(sampler, "fake_boston", shots=20_000, readout_mitigation=True, seed=0)
    assert (job.status, job.simulated) == ("done", True)
    assert limit / 4 < job.distance <= limit

    # The counts, the state and the forecast are found in three different ways.
    lost = 1 - job.energy / job.exact_energy
    farthest = dense.distance(np.eye(2**size) / 2**size, dense.gibbs(dense.tfim(size)))
    assert 0.5 < lost / job.forecast.noise_share < 2
    assert 0.5 < lost / (job.distance / farthest) < 2
    assert qgibbs.fetch(job.job_id).energy == qgibbs.fetch(job.record).energy == job.energy


def test_a_job_that_would_return_noise_needs_force(records):
    sampler = qgibbs.compile("Z0 + 0.5*X0", 1, epsilon=0.2)
    assert qgibbs.submit(sampler, "fake_perth", dry_run=True).forecast.is_noise
    with pytest.raises(qgibbs.InputError, match="would return noise"):
        qgibbs.submit(sampler, "fake_perth")
    assert not records.exists()
    job = qgibbs.submit(sampler, "fake_perth", force=True, sweeps=1, shots=200, seed=0)
    assert abs(job.energy) < abs(job.exact_energy) / 2


@pytest.mark.filterwarnings("ignore:at radius")
@pytest.mark.parametrize(
    ("hamiltonian", "radius", "reason"),
    [
        ("tfim:12,h=0", 1, "as a tensor network would take"),
        ("tfim:5x5,h=0", 0, "not a chain, a ring"),
    ],
)
@pytest.mark.usefixtures("without_favour")
def test_a_simulation_that_cannot_fit_is_refused(records, hamiltonian, radius, reason):
    sampler = qgibbs.compile(hamiltonian, 0.1, method="patch", radius=radius)
    with pytest.raises(qgibbs.TooLargeError, match=f"{reason}.*or a dry run"):
        qgibbs.submit(sampler, "fake_boston", sweeps=1000, time_limit=10, force=True)
    assert not records.exists()


@pytest.mark.parametrize("weights", [[1], [2, -1]])
def test_mitigation_undoes_each_qubits_own_errors_with_honest_error_bars(weights):
    random, shots, observable = np.random.default_rng(0), 2000, load("Z0 + 2*Z1 Z2 + 4*Z2")
    flips = np.array([[0.02, 0.1, 0.0], [0.2, 0.05, 0.1]])  # by place in the outcome

    def read(bits):
        misread = random.random((shots, 3)) < flips[bits, range(3)]
        outcomes, times = np.unique(bits ^ misread, axis=0, return_counts=True)
        return {"".join(map(str, x)): int(n) for x, n in zip(outcomes, times, strict=True)}

    def attempt():
        measured = flip_rates([read([0, 0, 0]), read([1, 1, 1])])
        runs = [{"ZZZ": read([1, 0, 0])} for _ in weights]
        return Samples(observable, runs, measured, shots).combined(np.array(weights))

    values, errors = np.array([attempt() for _ in range(100)]).T
    assert values.mean() == pytest.approx(1 - 2 - 4, abs=0.3 * errors.mean())
    assert values.std() == pytest.approx(errors.mean(), rel=0.2)


def test_a_readout_that_tells_nothing_is_not_inverted():
    assert flip_rates([{"00": 50, "01": 50}, {"10": 50, "11": 50}]) is None


def test_steps_that_were_built_by_hand_can_be_submitted(without_favour):
    steps = qgibbs.compile("tfim:2", 0.3, method="patch").steps
    sampler = qgibbs.Sampler.from_steps("tfim:2", 0.3, steps)
    job = qgibbs.submit(sampler, "fake_boston", shots=500, seed=1)
    assert job.energy == pytest.approx(sampler.run().exact_energy, abs=0.3)
