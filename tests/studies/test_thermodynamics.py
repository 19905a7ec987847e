"""log Z, the free energy and the entropy, against the levels of H."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy.special import logsumexp, softmax

import qgibbs
from qgibbs import ConvergenceWarning, InputError, TooLargeError
from qgibbs.studies import integrating
from qgibbs.studies.quadrature import Integration, Quadrature
from tests import dense
from tests.dense import COMPLEX_2


def exact(levels, beta):
    log_z, energy = logsumexp(-beta * levels), softmax(-beta * levels) @ levels
    entropy = log_z + beta * energy
    return {"log_z": log_z, "free_energy": -log_z / beta, "entropy": entropy, "energy": energy}


def assert_right(found, levels):
    for row in [*found.records(), vars(found)]:
        for name, value in exact(levels, row["beta"]).items():
            assert row[f"exact_{name}"] == pytest.approx(value)
            assert abs(row[name] - value) <= row[f"{name}_error"]
    assert found.log_z_error == pytest.approx(sum(found.error_parts.values()))
    assert found.log_z_error <= found.precision


def test_a_complex_hamiltonian_with_a_constant():
    hamiltonian = COMPLEX_2 + qgibbs.hamiltonians.load("7*II")
    found = qgibbs.thermodynamics(hamiltonian, temperature=0.5, precision=0.03, workers=1)
    assert_right(found, np.linalg.eigvalsh(dense.matrix(hamiltonian)))
    assert (found.verdict, found.error_parts["sampling"]) == ("verified", 0)
    assert "Aer simulated" in str(found)
    axes = found.plot("entropy")
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("temperature", "entropy")
    pyplot.close(axes.figure)


def test_a_fixed_number_of_particles_and_a_chemical_potential():
    options = {"particles": 1, "chemical_potential": 0.5, "engine": "operator"}
    found = qgibbs.thermodynamics("hubbard:2", 0.7, workers=1, **options)
    assert_right(found, np.array([-1, -1, 1, 1]) - 0.5)


def test_an_engine_that_samples_gets_enough_shots():
    hamiltonian = "-Z0 Z1 + 0.6*Z1 Z2 - 0.3*Z0"
    options = {"engine": "monte-carlo", "seed": 1, "workers": 1}
    found = qgibbs.thermodynamics(hamiltonian, 0.6, precision=0.05, **options)
    assert_right(found, qgibbs.hamiltonians.load(hamiltonian).to_matrix().diagonal().real)
    assert found.error_parts["sampling"] > 0.005


def data_of(levels, quadrature):
    energies = [exact(levels, beta)["energy"] for beta in quadrature.betas]
    return np.array([-levels.var(), levels.mean(), *energies])


@given(st.integers(0, 10**6), st.floats(0.2, 20), st.integers(5, 16))
def test_the_error_of_a_quadrature_covers_it(seed, beta, count):
    levels = np.random.default_rng(seed).normal(size=16)
    quadrature = Quadrature(beta, 2 / levels.std(), count)
    data = data_of(levels, quadrature)
    found = np.log(16) - quadrature.weights[-1] @ data
    assert abs(found - exact(levels, beta)["log_z"]) <= quadrature.error(data) + 1e-12


def test_points_are_added_where_the_probe_has_missed_a_sharp_fall(monkeypatch):
    """The energies are made up: one level lies far below 10¹² others."""
    levels, weights = np.array([-40.0, 0.0]), np.log([1, 1e12])

    def evaluate(point):
        energy = softmax(weights - point.beta * levels) @ levels
        figures = dict.fromkeys(
            ["heat_capacity", "exact_energy", "sweeps", "qubits", "total_cx"], 0
        )
        figures |= {"energy_error": 0, "exact_energy_error": 0, "distance_bounds": (0, 0)}
        own = {"beta": point.beta, "epsilon": point.options["epsilon"], "energy": energy}
        return figures | own | {"verdict": "verified", "engine": "operator"}

    monkeypatch.setattr(integrating, "evaluate", evaluate)
    with pytest.warns(ConvergenceWarning, match="above the precision"):
        found = qgibbs.thermodynamics("1e-3*Z0", 1, workers=1)
    assert len(found.points) == 12
    truth = np.log(2) + logsumexp(weights - levels) - logsumexp(weights)
    assert abs(found.log_z - truth) < found.error_parts["quadrature"]


def test_states_that_miss_widen_the_error_and_say_so():
    with pytest.warns(ConvergenceWarning, match="above the precision"):
        found = qgibbs.thermodynamics("tfim:2", 1, method="patch", radius=0, workers=1)
    assert found.verdict == "missed"
    assert found.precision < abs(found.log_z - found.exact_log_z) < found.log_z_error


def test_the_cold_takes_more_points():
    reading = qgibbs.hamiltonians.loading.read("tfim:20")
    hot, cold = (Integration.of(reading, x, None, {}).quadrature.count for x in (0.2, 5))
    assert hot == 3 < 6 < cold < 12


def test_the_command_runs_its_points_on_processes(command):
    line = "thermodynamics 0.7*Z0+0.2*Y0 --beta 1 --method patch --workers 2"
    status, out, _ = command(f"{line} --json -o table.csv --plot")
    record = json.loads(out)
    assert (status, record["format"], record["precision"]) == (0, "qgibbs-thermodynamics", 0.01)
    assert abs(record["log_z"] - np.log(2 * np.cosh(0.53**0.5))) < record["log_z_error"] < 0.01
    assert len(Path("table.csv").read_text().split()) == 1 + len(record["points"])
    assert Path("thermodynamics.png").read_bytes()[1:4] == b"PNG"


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"precision": 0}, "precision must be above 0"),
        ({"precision": 1e-11}, "precision=1e-11 is impossible"),
        ({"precision": 1e-300}, "is impossible"),
        ({"beta": 0}, "the entropy is 1.38629"),
        ({"beta": None, "temperature": 0}, "temperature must be above 0"),
        ({"epsilon": 0.1}, "give precision instead"),
        ({"noise": 0.1}, "no option 'noise'"),
        ({"method": "other"}, "not available"),
        ({"workers": 0}, "workers must be"),
        ({"hamiltonian": "1j*X0"}, "Hermitian"),
        ({"hamiltonian": "heisenberg:6x6"}, "too large"),
    ],
)
def test_bad_input_is_refused_before_any_point_runs(keywords, message, monkeypatch):
    monkeypatch.setattr(integrating, "run_all", None)
    with pytest.raises(InputError, match=message):
        qgibbs.thermodynamics(**{"hamiltonian": COMPLEX_2, "beta": 1} | keywords)


def test_a_point_that_is_refused_ends_it_with_the_way_out():
    with pytest.raises(TooLargeError, match=r"at beta 1, .* takes epsilon=.* raise precision"):
        qgibbs.thermodynamics("Z0", 1, precision=1e-7, engine="monte-carlo", workers=1)
