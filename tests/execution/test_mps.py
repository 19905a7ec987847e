import numpy as np
import pytest
from qiskit import QuantumCircuit

import qgibbs
from qgibbs.hamiltonians import load
from tests import dense
from tests.dense import COMPLEX_2, COMPLEX_5

pytestmark = pytest.mark.filterwarnings("ignore:at radius")
OBSERVABLES = ["Y0", "X3 Y0", "Z1 + 2"]


@pytest.fixture(scope="module")
def chain():
    return qgibbs.compile("tfim:12", 0.5, method="patch", radius=1, epsilon=0.1)


def turned():
    circuit = QuantumCircuit(5)
    circuit.rx(1.1, 0)
    circuit.cx(0, 3)
    return circuit


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({"method": "patch"}, marks=pytest.mark.large),
        {"method": "patch", "initial": turned(), "rate": 0.4},
        {"method": "patch", "schedule": "random", "initial": "zero"},
        {"method": "lcu", "epsilon": 0.1},
    ],
)
def test_trajectories_average_to_the_channel(options):
    sampler = qgibbs.compile(COMPLEX_5, 1, radius=1, **options)
    shots = 100 if "schedule" in options else 800
    result = sampler.run(2, engine="mps", observables=OBSERVABLES, shots=shots, seed=3)
    state = sampler.run(2, engine="aer").state
    found = [(result.energy, result.energy_error), *result.observables.values()]
    for operator, (value, error) in zip([COMPLEX_5, *OBSERVABLES], found, strict=True):
        expected = np.trace(dense.matrix(load(operator, num_qubits=5)) @ state).real
        assert abs(value - expected) < 3.5 * error < 7 / np.sqrt(shots)
    assert (result.engine, result.state, result.distance) == ("mps", None, None)
    assert result.exact_energy == pytest.approx(
        qgibbs.reference.Reference(COMPLEX_5, beta=1).energy
    )


def test_a_large_chain_reaches_the_free_fermion_energy(chain):
    modes = np.linalg.svd(np.eye(12) + np.eye(12, k=1), compute_uv=False)
    result = chain.run(engine="mps", seed=0)
    assert result.exact_energy == pytest.approx(-modes @ np.tanh(0.5 * modes), abs=1e-12)
    assert abs(result.energy - result.exact_energy) < 3 * result.energy_error < 0.8


def test_a_seed_repeats_a_run(chain):
    first, same, other = (chain.run(1, engine="mps", shots=9, seed=x).energy for x in (1, 1, 2))
    assert first == same != other


def test_the_error_bar_is_the_scatter_between_seeds():
    sampler = qgibbs.compile(COMPLEX_2, 1, method="patch")
    results = [sampler.run(1, engine="mps", shots=20, seed=seed) for seed in range(60)]
    scatter = np.std([each.energy for each in results])
    assert scatter == pytest.approx(np.mean([each.energy_error for each in results]), rel=0.25)


def test_a_bond_dimension_at_its_limit_is_reported(chain):
    limited, free = (chain.run(2, engine="mps", shots=4, seed=0, max_bond=x) for x in (2, 64))
    assert "raise max_bond" in limited.notes[-1]
    assert "raise max_bond" not in free.notes[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"engine": "mps", "noise": 0.01}, "takes no noise"),
        ({"max_bond": 0}, "max_bond must be"),
        ({"engine": "mps", "shots": 10**12}, "trajectories would take"),
        ({"engine": "mps", "sweeps": 10**12}, "GB of memory"),
        ({"engine": "aer"}, "or engine=mps with a radius"),
    ],
)
def test_refusals(chain, options, message):
    with pytest.raises(qgibbs.InputError, match=message):
        chain.run(**options)


def test_shots_are_trajectories_for_patches_and_stay_measurements_for_lcu(chain):
    assert chain.run(1, shots=2).engine == "mps"
    sampler = qgibbs.compile("tfim:11,h=0", 0.1, epsilon=0.2)
    result = sampler.run(1, shots=2, seed=0)
    assert (result.engine, sum(result.counts["Z" * 11].values())) == ("shots", 2)
    assert sampler.resources().qubits > 26
