"""The tensor-network simulation of a fake backend, against Aer."""

import numpy as np
import pytest
from qiskit.quantum_info import hellinger_distance

import qgibbs
from qgibbs.devices import simulation
from qgibbs.devices.chip import Chip
from qgibbs.devices.layout import lay_out
from qgibbs.devices.native import Native, Payload
from qgibbs.devices.network import TensorNetwork
from qgibbs.devices.service.backends import open_backend
from qgibbs.devices.simulation import NoisySimulator, state_on_aer
from qgibbs.hamiltonians import load
from qgibbs.problem.line import Line
from tests import dense
from tests.dense import COMPLEX_2, COMPLEX_3
from tests.devices.combs import comb

pytestmark = pytest.mark.filterwarnings("ignore:at radius")


@pytest.fixture(scope="module")
def boston():
    return open_backend("fake_boston")


@pytest.mark.parametrize(
    ("hamiltonian", "resets_last", "factor"),
    [("tfim:4", False, 1), ("X0 X2 + X2 X3 + X3 X1", True, 3)],  # the second reorders the line
)
def test_a_combs_state_is_aers(boston, hamiltonian, resets_last, factor):
    payload = comb(boston, 4, 2, resets_last=resets_last)
    state = TensorNetwork(payload, Line(load(hamiltonian))).state(factor)
    assert dense.distance(state, state_on_aer(payload, factor)) < 3e-4
    assert dense.distance(state, np.eye(16) / 16) > 0.3


@pytest.mark.parametrize(
    ("hamiltonian", "name"),
    [(COMPLEX_3, "fake_manila"), (COMPLEX_2, "fake_sherbrooke")],  # routed; directed gates
)
def test_a_patch_chains_state_is_aers(hamiltonian, name):
    sampler = qgibbs.compile(hamiltonian, 1, method="patch", radius=1)
    backend = open_backend(name)
    chip = Chip.of(backend)
    native = Native(sampler._chain, lay_out(sampler._chain, sampler.hamiltonian, chip), chip, True)
    payload = Payload(native, 1, [], [])
    state = TensorNetwork(payload, Line(sampler.hamiltonian)).state()
    assert dense.distance(state, state_on_aer(payload)) < 3e-4


def test_its_counts_are_aers_and_the_job_says_what_ran(monkeypatch):
    sampler = qgibbs.compile(COMPLEX_2, 1, method="patch")
    options = {"sweeps": 1, "shots": 30_000, "readout_mitigation": True, "force": True}
    on_aer = qgibbs.submit(sampler, "fake_manila", seed=0, **options)
    monkeypatch.setattr(simulation, "_BRIEF", 0)
    monkeypatch.setattr(simulation, "_DELAY_SECONDS", 1)
    job, same, other = (qgibbs.submit(sampler, "fake_manila", seed=x, **options) for x in (0, 0, 1))

    assert job.counts == same.counts != other.counts
    assert all(hellinger_distance(job.counts[x], on_aer.counts[x]) < 0.015 for x in on_aer.counts)
    assert job.energy == pytest.approx(on_aer.energy, abs=4 * job.energy_error)
    assert job.distance == pytest.approx(on_aer.distance, abs=1e-4)
    notes = [" ".join(qgibbs.fetch(each.job_id).notes) for each in (job, on_aer)]
    assert ["tensor-network simulation" in each for each in notes] == [True, False]


def test_six_sites_on_nine_qubits_have_a_distance_and_counts_that_fit_it(boston, monkeypatch):
    monkeypatch.setattr(simulation, "_BRIEF", 0)
    payload, hamiltonian = comb(boston, 6, 4, ["XYZZXZ"]), load("tfim:6")
    run, _ = NoisySimulator(payload, hamiltonian, 1, 50_000).prepare(0, 3600, False)
    (counts, zeros, _), details = run()
    state = TensorNetwork(payload, Line(hamiltonian)).state()
    assert len(payload.native.qubits) == 9
    assert details["distance"] == pytest.approx(dense.distance(state, dense.gibbs(dense.tfim(6))))

    pair = sum(n * (-1) ** outcome[2:4].count("1") for outcome, n in counts.items()) / 50_000
    exact = np.trace(state @ load("Z2 Z3 + 0*Z5").to_matrix()).real
    assert 0.9 * exact < pair < exact + 0.01
    assert 0.8 < zeros["000000"] / 50_000 < 1
