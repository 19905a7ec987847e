"""Chains that continue from another sampler, or from a circuit with ancillas."""

import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, partial_trace

import qgibbs
from qgibbs import ConvergenceWarning, InputError
from tests import dense


def by_gates(circuit, size=2):
    return partial_trace(DensityMatrix(circuit), [*range(size, circuit.num_qubits)]).data


@pytest.fixture(scope="module")
def annealed():
    """In a coupling, and then in beta."""
    first = qgibbs.compile("0.7*X0 Y1 - 0.4*Z0 + 0.5*Y1", 1, method="patch")
    second = qgibbs.compile(dense.COMPLEX_2, 1, method="patch", initial=first, jumps="YZ")
    return first, second, qgibbs.compile(dense.COMPLEX_2, 1.5, method="patch", initial=second)


def test_the_whole_chain_runs_first_and_the_plan_is_true_as_gates(annealed):
    first, second, last = annealed
    sweeps = [each.plan.sweeps for each in annealed]
    assert [each.sweeps for each in last.stages] == sweeps
    assert [each.name[-10:] for each in last.stages[:2]] == [" at beta 1"] * 2
    assert last.stages[0].steps == first.steps
    assert np.allclose(by_gates(last.circuit(0)), by_gates(second.circuit()))
    gibbs = dense.gibbs(dense.matrix(dense.COMPLEX_2), 1.5)
    assert dense.distance(by_gates(last.circuit()), gibbs) == pytest.approx(last.plan.budget.total)
    assert (last.plan.verdict, last.plan.initial) == ("verified", "sampler")
    assert last.resources().total_cx == last.circuit().count_ops()["cx"]
    assert last.plan.sweeps < qgibbs.compile(dense.COMPLEX_2, 1.5, method="patch").plan.sweeps


def test_it_is_saved_and_pickled_whole_and_commands_take_it(annealed, command, record):
    last = annealed[-1]
    last.save("plan.json")
    for copy in (qgibbs.load("plan.json"), pickle.loads(pickle.dumps(last))):
        assert (copy.plan, copy.circuit()) == (last.plan, last.circuit())
    found = record("estimate tfim:2 --beta 1 --method patch --initial plan.json")
    assert len(found["stages"]) == 4
    assert found["inputs"]["options"]["initial"].startswith("a sampler at beta 1.5")
    assert "stages" in command("run plan.json")[1]


def test_like_takes_only_the_samplers_own_steps(annealed):
    _, second, last = annealed
    again = qgibbs.compile(dense.COMPLEX_2, 1.5, like=last, initial=last)
    assert [each.sweeps for each in again.stages[-2:]] == [last.plan.sweeps] * 2
    assert len(again.stages) == 4
    assert len(qgibbs.compile(dense.COMPLEX_2, 1.01, like=second).stages) == 2


def test_an_earlier_leak_is_counted_and_one_too_large_is_named():
    first = qgibbs.compile("tfim:2", 0.5)
    second = qgibbs.compile("tfim:2", 1, initial=first)
    result = second.run(engine="operator")
    assert first.plan.budget.leak < result.leak == pytest.approx(second.plan.budget.leak)
    assert result.distance + result.leak <= 0.02
    with pytest.warns(ConvergenceWarning, match="earlier sampler's steps leak"):
        qgibbs.compile("tfim:2", 1, initial=first, epsilon=first.plan.budget.leak)


@pytest.mark.usefixtures("only_probes")
def test_on_probes_each_stage_has_its_own_hamiltonian():
    options = {"epsilon": 0.05, "target": "local", "radius": 1}
    first = qgibbs.compile("mfim:12,h=0,g=1", 0.3, **options)
    second = qgibbs.compile("mfim:12,h=0,g=0.2", 0.4, initial=first, **options)
    result = second.run(engine="mpdo")
    assert second.plan.verdict == "expected"
    assert result.local_distance <= 0.05
    sampled = second.run(engine="monte-carlo", shots=4000, seed=0)
    assert abs(sampled.energy - result.energy) < 4 * sampled.energy_error


def test_what_cannot_be_continued_is_refused(annealed):
    first = annealed[0]
    for hamiltonian, options, message in [
        ("tfim:3", {}, "is for 2 qubits and H has 3"),
        ("heisenberg:2", {"particles": 1}, "the same particles"),
        ("tfim:2", {"schedule": "random"}, "the same schedule"),
        ("tfim:2", {"method": "bath"}, "forget their start"),
    ]:
        with pytest.raises(InputError, match=message):
            qgibbs.compile(hamiltonian, 1, initial=first, **options)
    with pytest.raises(InputError, match="only compile continues"):
        qgibbs.Sampler.from_steps("tfim:2", 1, first.steps, initial=first)


def with_ancillas(*, entangling):
    circuit = QuantumCircuit(5)
    for qubit in range(2):
        circuit.ry(0.8 + qubit, 2)
        circuit.cx(2, qubit)
        circuit.reset(2)
    circuit.h(4)  # it is left entangled, and has to be discarded
    circuit.cx(4, 0)
    circuit.rx(0.4, 1)
    if entangling:
        circuit.cry(1.0, 0, 1)
    return circuit


@pytest.mark.parametrize("entangling", [False, True])
def test_every_engine_starts_from_what_a_circuit_leaves_on_the_system(entangling, tmp_path):
    start = with_ancillas(entangling=entangling)
    sampler = qgibbs.compile(dense.COMPLEX_2, 1, method="patch", initial=start)
    state = by_gates(sampler.circuit(1))
    assert np.allclose(by_gates(sampler.circuit(0)), by_gates(start))
    assert np.allclose(sampler.run(1, engine="operator").state, state)
    assert sampler.resources().qubits == sampler.circuit().num_qubits == 5
    sampler.save(tmp_path / "plan.json")
    assert qgibbs.load(tmp_path / "plan.json").circuit() == sampler.circuit()
    energy = np.vdot(by_gates(start), dense.matrix(dense.COMPLEX_2)).real
    for engine in ("trajectories", "shots", "mps", "mpdo"):
        options = {"engine": engine, "seed": 0} | ({} if engine == "mpdo" else {"shots": 400})
        if entangling and engine.startswith("mp"):
            with pytest.raises(InputError, match="ancillas"):
                sampler.run(0, **options)
        else:
            result = sampler.run(0, **options)
            assert abs(result.energy - energy) <= 4 * result.energy_error + 1e-6


def test_a_samplers_circuit_is_a_start(annealed):
    circuit = annealed[1].circuit()
    sampler = qgibbs.compile(dense.COMPLEX_2, 1.5, method="patch", initial=circuit)
    assert sampler.plan.budget.total == pytest.approx(annealed[2].plan.budget.total)
