import json
import pickle

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import qgibbs
from qgibbs import InputError, analyze
from qgibbs.analysis import sampling
from qgibbs.analysis.slowest import slowest
from qgibbs.cli import main
from qgibbs.reference import BalancedMap, Reference

COMPLEX = "0.8*X0 Y1 - 0.6*Z1 Z2 + 0.5*Y0 + 0.3*X2 - 0.4*X0 Y1 Z2 + 0.35*Z1"


def disordered(size, seed):
    """A ring with a random coupling between every two neighbours, and random fields."""
    random = np.random.default_rng(seed)
    places = [*([x] for x in range(size)), *([x, (x + 1) % size] for x in range(size))]
    terms = [("".join(random.choice([*"XYZ"], len(x))), x, random.normal()) for x in places]
    return SparsePauliOp.from_sparse_list(terms, size)


def assert_agrees(found, exact, precision):
    assert abs(found.relaxation_time - exact) < 2.5 * found.relaxation_time_error
    assert found.relaxation_time_error < precision * exact


@pytest.mark.parametrize(
    ("hamiltonian", "beta", "options"),
    [
        ("-Z0 Z1 - 0.7*Z1 Z2 - 0.9*Z2 Z3 + 0.2*Z0", 0.8, {}),
        ("X0 Y1 + 0.6*Y1 Z2 - 0.3*X0", 1, {"time": "continuous", "rate": 2, "jumps": "+-Z"}),
        ("X0 X1 X2 X3 + Z0 Z1 Z2 Z3", 1, {"filter": "metropolis"}),  # a logical string is slowest
        ("X0 Z1 + Z0 X1 Z2 + Z1 X2 Z3 + Z2 X3", 1, {"jumps": "XZ"}),  # and here a coherence
        ("Z0 Z1", 0, {}),
    ],
)
def test_monte_carlo_finds_the_exact_time(hamiltonian, beta, options):
    exact = analyze(hamiltonian, beta, **options)
    assert (exact.relaxation_time, exact.relaxation_time_error) == (1 / exact.gap, 0)
    found = analyze(hamiltonian, beta, engine="monte-carlo", **options)
    assert found.rate == pytest.approx(exact.rate)
    assert_agrees(found, exact.relaxation_time, 0.2)


def test_trajectories_find_the_exact_time(monkeypatch):
    monkeypatch.setattr(sampling, "_USUAL_WORK", 4)
    exact = analyze(COMPLEX, 1)
    found = analyze(COMPLEX, 1, engine="trajectories")
    assert found.rate == pytest.approx(exact.rate, rel=1e-3)
    assert_agrees(found, exact.relaxation_time, 0.25)


@pytest.mark.large
@pytest.mark.parametrize(("size", "beta"), [(6, 2), (7, 1), (8, 0.5), (9, 1)])
def test_trajectories_on_six_to_nine_qubits(size, beta, monkeypatch):
    monkeypatch.setattr(sampling, "_USUAL_WORK", 10)
    hamiltonian = disordered(size, size) if size < 9 else "mfim:3x3,h=2.5,g=0.3"
    gap = BalancedMap(Reference(hamiltonian, beta=beta), "XZ").lindbladian().gap
    found = analyze(hamiltonian, beta, jumps="XZ", time="continuous", engine="trajectories")
    assert_agrees(found, 1 / gap, 0.25)


def test_the_error_covers_with_a_faster_mode_in_every_observable():
    misses = []
    for seed in range(30):
        kicks = np.random.default_rng(seed).normal(size=(200, 16, 2)) * [0.4, 0.5]
        modes = np.zeros_like(kicks)
        for time in range(1, len(modes)):
            modes[time] = np.exp([-1 / 8, -1]) * modes[time - 1] + kicks[time]
        values = modes @ [[1], [0.5]]
        found = slowest(values, 0 * values, 1)
        misses.append(abs(found.time - 8) / (found.time * found.error))
    assert np.mean(np.less(misses, 2)) > 0.8
    assert np.median(misses) > 0.3


def test_a_large_system_is_sampled_and_says_so(capsys):
    words = ["analyze", "tfim:40,ring,h=0", "--beta", "0.3", "--time", "continuous"]
    assert main([*words, "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["engine"], record["gap"], record["history"]) == ("monte-carlo", None, [])
    found = analyze("tfim:40,ring,h=0", 0.3, time="continuous")
    assert found.relaxation_time == record["relaxation_time"]
    assert_agrees(found, analyze("tfim:6,ring,h=0", 0.3, time="continuous").relaxation_time, 0.1)
    text = " ".join(str(pickle.loads(pickle.dumps(found))).split())
    assert "(sampled)" in text
    assert "starts maximally mixed; both signs of" in text


def test_a_well_that_the_mixed_start_avoids_gives_a_lower_limit(monkeypatch):
    monkeypatch.setattr(sampling, "_USUAL_WORK", 0.6)
    found = analyze("mfim:4x4,periodic,h=0,g=0.2", 2, time="continuous")
    assert (found.relaxation_time, found.relaxation_time_error) == (None, None)
    assert 20 < found.relaxation_time_at_least < found.sampling.length
    assert "at least" in str(found)


def test_a_chain_that_is_not_ergodic_has_no_time():
    found = analyze("tfim:12,h=0", 1, jumps="Z")
    assert (found.ergodic, found.relaxation_time, found.sampling) == (False, None, None)
    assert "they conserve Z" in str(found)


@pytest.mark.parametrize(
    ("hamiltonian", "options", "message"),
    [
        ("tfim:30", {}, "terms that commute, and trajectories are for up to 20"),
        ("tfim:12,h=0", {"construction": "davies"}, "only construction=coherent"),
        ("tfim:19", {}, "give a time limit of"),
        ("tfim:12,h=0", {"rate": 3}, "use a rate under"),
        ("tfim:2", {"engine": "monte-carlo"}, "leave out engine"),
        ("Z0", {"engine": "monte-carlo", "jumps": [np.eye(2)[::-1]]}, "not as matrices"),
        ("tfim:2", {"engine": "aer"}, "dense, monte-carlo, trajectories"),
    ],
)
def test_refusals(hamiltonian, options, message):
    with pytest.raises(InputError, match=message):
        analyze(hamiltonian, 1, **options)


def test_a_comparison_is_never_sampled():
    with pytest.raises(InputError, match="up to 11 qubits"):
        qgibbs.compare("tfim:12,h=0", 1)
