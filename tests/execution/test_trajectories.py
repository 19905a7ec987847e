"""The `trajectories` engine against the `operator` engine, and exact values that are sampled."""

import json
import pickle
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

import qgibbs
from qgibbs import InputError, Sampler, TooLargeError
from qgibbs.execution import engines, run
from qgibbs.execution.engines import trajectories
from qgibbs.execution.run import RunOptions
from qgibbs.hamiltonians import load
from qgibbs.oracles import ProductFormula
from qgibbs.sampler import Step, fused_step
from qgibbs.simulation.vectors import thermal, threads
from tests import dense
from tests.dense import COMPLEX_2, COMPLEX_3

ON_VECTORS = {"engine": "trajectories", "seed": 0}


def scores(found, exact):
    """Each figure's deviation, in its error bars."""
    pairs = [
        ((found.energy, found.energy_error), exact.energy),
        (found.heat_capacity, exact.heat_capacity.value),
        (found.expectation("Y0 Z1"), exact.expectation("Y0 Z1").value),
        ((found.history[1].energy, found.history[1].energy_error), exact.history[1].energy),
    ]
    return [(value - true) / error for (value, error), true in pairs]


def entangling():
    circuit = QuantumCircuit(2)
    circuit.rx(0.7, 0)
    circuit.cx(0, 1)
    circuit.s(1)
    return circuit


@pytest.mark.parametrize(
    ("hamiltonian", "options"),
    [
        (COMPLEX_3 + 5 * SparsePauliOp("III"), {"method": "patch"}),
        (COMPLEX_2, {"initial": entangling(), "method": "patch"}),
        (COMPLEX_2, {"jumps": "+-Z", "epsilon": 0.05}),
    ],
)
def test_every_figure_agrees_with_the_operator_engine(hamiltonian, options):
    sampler = qgibbs.compile(hamiltonian, 0.5, **options)
    exact = sampler.run(2, engine="operator", observables=["X0 Y1"])
    found = sampler.run(2, shots=301, observables=["X0 Y1"], **ON_VECTORS)
    assert np.abs(scores(found, exact)).max() < 4
    assert found.energy_error < 0.03
    assert found.leak == pytest.approx(exact.leak, abs=4 * found.leak_error)
    named, true = (each.observables["X0 Y1"] for each in (found, exact))
    assert (named.value, named.exact) == (
        pytest.approx(true.value, abs=4 * named.error),
        true.exact,
    )
    for table in (lambda x: x.correlations("XY"), lambda x: x.magnetisations("Y")):
        assert (abs(table(found) - table(exact)) <= 4 * table(found).error).all()
    assert "over 301 trajectories" in " ".join(found.notes)
    assert (found.engine, found.state, found.exact_energy_error) == ("trajectories", None, 0)


def test_the_earlier_stages_of_a_warm_start_run():
    sampler = qgibbs.compile("tfim:3", 1, initial="warm", epsilon=0.002)
    assert len(sampler.stages) > 1
    found, exact = sampler.run(0, shots=64, **ON_VECTORS), sampler.run(0, engine="operator")
    assert found.energy == pytest.approx(exact.energy, abs=4 * found.energy_error)
    assert found.energy < -10 * found.energy_error  # the mixed state has 0


@pytest.mark.parametrize("schedule", ["sweep", "random"])
def test_the_error_bars_cover_at_their_rate(schedule):
    sampler = qgibbs.compile(COMPLEX_3, 1, method="patch", schedule=schedule)
    exact = sampler.run(2, engine="operator")
    runs = (sampler.run(2, engine="trajectories", shots=24, seed=seed) for seed in range(30))
    sizes = np.abs([scores(each, exact) for each in runs])
    assert 0.58 < (sizes < 1).mean() < 0.85
    assert (sizes < 2).mean() > 0.89


def test_the_weights_carry_a_large_leak():
    step = fused_step("X0", ProductFormula(COMPLEX_2, max_step=0.3), nodes=3)
    halved = Step(step.accept, [])  # what it does not accept leaks
    with pytest.warns(qgibbs.ConvergenceWarning):
        sampler = Sampler.from_steps(COMPLEX_2, 1, [halved], 2)
    exact, found = sampler.run(engine="operator"), sampler.run(shots=200, **ON_VECTORS)
    assert exact.leak > 0.1
    assert found.leak == pytest.approx(exact.leak, abs=4 * found.leak_error)
    assert np.abs(scores(found, exact)).max() < 4


def test_a_seed_repeats_a_run_on_any_number_of_threads(sampler, monkeypatch):
    def energy(count, seed):
        monkeypatch.setattr(threads, "thread_count", lambda: count)
        return sampler.run(engine="trajectories", shots=20, seed=seed).energy

    assert energy(1, 5) == energy(3, 5) != energy(3, 6)


@pytest.mark.parametrize("shots", [2, 7, 9])
def test_only_so_many_trajectories_count(sampler, shots):
    result = sampler.run(shots=shots, **ON_VECTORS)
    assert np.count_nonzero(result._outcome.state.state.weights) == shots
    assert 0 < result.energy_error < np.inf
    assert (result.verdict, result.evidence) == (sampler.plan.verdict, sampler.plan.evidence)


def test_the_bar_moves_with_every_step(sampler, monkeypatch):
    moves = {}

    @contextmanager
    def bar(task, total, shown):
        yield moves.setdefault((task, total), []).append

    monkeypatch.setattr(run, "progress_bar", bar)
    sampler.run(3, shots=16, **ON_VECTORS)
    own = moves["following the chain", 3]
    assert (len(own), sum(own)) == (3 * 2 * len(sampler.steps), pytest.approx(3))


@pytest.mark.parametrize(
    ("seconds", "limit", "shots"),
    [
        (0.01, 3600, 1024),
        (1, 3600, 160),
        (7, 3600, 128),
        (50, 3600, 32),
        (900, 3600, 16),
        (50, 60, 8),
    ],
)
def test_dearer_trajectories_are_fewer(seconds, limit, shots):
    options = RunOptions(None, None, None, time_limit=limit)
    asked = SimpleNamespace(options=options, hamiltonian=load("tfim:12"))
    work = SimpleNamespace(run=asked, seconds=seconds, is_drawn=False)
    assert 8 * trajectories._Workload.usual_batches(work) == shots


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"noise": 0.01}, InputError, "takes no noise; drop noise, or use the shots engine"),
        ({"shots": 10**13}, TooLargeError, "GB of memory.*use fewer shots"),
        ({"shots": 10**5, "time_limit": 5}, TooLargeError, r"100,000 traj.*about [\d,]+ would fit"),
        ({"sweeps": 10**9}, TooLargeError, "following 8 trajectories.*a larger epsilon"),
    ],
)
def test_refusals_come_before_any_vector(sampler, monkeypatch, options, error, message):
    monkeypatch.delattr(trajectories, "started")
    with pytest.raises(error, match=message):
        sampler.run(**ON_VECTORS, **options)


@pytest.mark.parametrize(
    ("model", "given", "patches", "expected"),
    [
        ("heisenberg:4x4", {}, False, "trajectories mps"),
        ("heisenberg:4x4", {"shots": 50}, False, "shots trajectories mps"),
        ("heisenberg:4x4", {"shots": 50}, True, "trajectories mps shots"),
        ("heisenberg:4x4", {"max_bond": 8}, False, "mps trajectories"),
        ("heisenberg:4x4", {"noise": 0.1}, False, "shots"),
        ("heisenberg:2x6", {}, False, "mpdo trajectories mps"),
        ("heisenberg:20", {}, False, "mpdo mps trajectories"),
        ("heisenberg:12", {"shots": 50}, True, "mps trajectories shots"),
        ("tfim:4x4,h=0", {}, False, "monte-carlo trajectories mps"),
        ("heisenberg:5x5", {}, False, "mps"),
    ],
)
def test_its_place_among_the_defaults(model, given, patches, expected):
    options = RunOptions(**{"engine": None, "shots": None, "noise": None} | given)
    assert engines.choose(load(model), options, local=True, patches=patches) == expected.split()


# Four copies of a system of three qubits, each with its sites far apart. A term that is too small
# to matter joins each pair of sites, so that no line can hold them.
PLANE = sum(
    (COMPLEX_3.apply_layout([first, first + 4, first + 8], 12) for first in range(4)),
    load(" + ".join(f"1e-7*Z{i} Z{k}" for i in range(12) for k in range(i))),
)
LINE = "tfim:3x4,periodic --beta 0.1 --method patch --radius 0 --sweeps 1 --observable X0"


@pytest.fixture
def few_vectors(monkeypatch):
    monkeypatch.setattr(thermal, "_MOST", 2)


@pytest.mark.filterwarnings("ignore::qgibbs.ConvergenceWarning")
@pytest.mark.usefixtures("few_vectors", "briefly_measured")
def test_exact_values_are_sampled_where_nothing_else_gives_them():
    sampler = qgibbs.compile(PLANE, 0.5, method="patch", radius=0)
    result = sampler.run(1, shots=8, observables=["Y0"], **ON_VECTORS)
    state, hamiltonian = dense.gibbs(COMPLEX_3, 0.5), dense.matrix(COMPLEX_3)
    energy, square = (np.trace(state @ x).real for x in (hamiltonian, hamiltonian @ hamiltonian))
    named, heat, table = result.observables["Y0"], result.heat_capacity, result.correlations("XY")
    for value, error, true in [
        (result.exact_energy, result.exact_energy_error, 4 * energy),
        (heat.exact, heat.exact_error, 4 * 0.5**2 * (square - energy**2)),
        (named.exact, named.exact_error, np.trace(state @ dense.pauli("IIY")).real),
        (table.exact[0, 4], table.exact_error[0, 4], np.trace(state @ dense.pauli("IYX")).real),
    ]:
        assert 0 < error < 0.03
        assert value == pytest.approx(true, abs=4 * error)
    assert f"{result.exact_energy:.5f} +/- {result.exact_energy_error:.2g}" in str(result)
    assert "Standard error of the exact values" in str(table)
    assert f"exact_error={named.exact_error}" in repr(named)

    copy = pickle.loads(pickle.dumps(result))
    assert repr(copy.expectation("Y0")) == repr(named)
    sweep, value, distance = last = copy.history[-1]
    assert (sweep, value, distance) == (1, result.energy, None)
    assert last.energy_error == result.energy_error


@pytest.mark.usefixtures("few_vectors")
def test_a_run_shows_every_error(command, record, tmp_path):
    found = record(f"run {LINE} --shots 8 --seed 0")
    assert found["engine"] == "trajectories"
    assert found["history"][-1]["energy_error"] == found["energy_error"] > 0
    assert min(found["leak_error"], found["observables"]["X0"]["exact_error"]) > 0
    _, text, _ = command(f"run {LINE} --shots 8 --seed 1 --plot")
    for name in ("energy", "heat_capacity"):  # the exact values do not depend on the seed
        value, error = found[f"exact_{name}"], found[f"exact_{name}_error"]
        assert f"(exact {value:.4f} +/- {error:.2g})" in text
    assert (tmp_path / "convergence.png").exists()


@pytest.mark.filterwarnings("ignore::qgibbs.ConvergenceWarning")
@pytest.mark.usefixtures("few_vectors")
def test_a_scan_shows_every_error(tmp_path):
    options = {"method": "patch", "radius": 0, "sweeps": 1, "shots": 8, "workers": 1}
    path = tmp_path / "scan.json"
    scan = qgibbs.scan("tfim:3x4,periodic", 0.1, observables=["X0"], output=path, **options)
    (row,), (stored,) = scan.records(), json.loads(path.read_text())["points"]
    assert stored["exact_energy_error"] == row["exact_energy_error"] > 0
    for name in ("energy", "heat_capacity", "X0"):
        assert f"+/- {row[f'exact_{name}_error']:.2g}" in str(scan)
    assert len(scan.plot("energy").containers) == 2  # the bars of the exact and the prepared value
