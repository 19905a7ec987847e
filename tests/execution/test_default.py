"""The default engine is one that takes the job."""

import pytest

import qgibbs
from qgibbs import TooLargeError
from qgibbs.execution.engines import aer


def test_slow_gates_are_left_out_and_the_note_says_how_to_get_them():
    sampler = qgibbs.compile("tfim:2", 1, evolution="qsvt")
    assert 20 < aer.demand(sampler._chain, sampler.plan.sweeps).seconds < 300
    result = sampler.run()
    assert result.engine == "operator"
    assert 'To simulate the gates, ask for engine="aer" (--engine aer).' in result.notes[0]
    assert "and a higher time limit" in sampler.run(time_limit=19).notes[0]


def test_too_many_shots_of_the_circuit_go_to_another_engine():
    sampler = qgibbs.compile("tfim:8,h=0", 0.3)
    result = sampler.run(shots=200_000, seed=0, time_limit=60)
    assert result.engine == "monte-carlo"
    assert result.notes[0].startswith("The shots engine refused (sampling the circuit")
    assert result.energy == pytest.approx(result.exact_energy, abs=0.1)


def test_too_many_sweeps_of_a_density_matrix_go_to_another_engine():
    result = qgibbs.compile("tfim:10,h=0", 0.02, method="patch").run(40, time_limit=20)
    assert result.engine == "mpdo"
    assert result.energy == pytest.approx(result.exact_energy, abs=0.1)


def test_a_grid_needs_no_radius_if_the_planner_chooses_one(record):
    assert record("run tfim:5x5 --beta 0.01 --sweeps 0")["engine"] == "mps"


@pytest.mark.parametrize("line", ["run tfim:7x7 --beta 1", "run hubbard:4x4 --beta 3 --shots 9"])
def test_steps_too_wide_for_any_engine_are_refused_before_the_search(command, monkeypatch, line):
    monkeypatch.delattr("qgibbs.api.choose")
    status, _, errors = command(line)
    assert (status, "engine=mps with a radius or method=patch" in errors) == (2, True)


def test_a_refusal_names_no_engine_that_has_refused_too():
    sampler = qgibbs.compile("tfim:12", 0.005, method="patch", radius=0, schedule="random")
    with pytest.raises(TooLargeError, match="following 200 trajectories would take") as refusal:
        sampler.run(500, time_limit=5)
    assert "engine" not in str(refusal.value)


def test_trajectories_are_refused_before_any_gate_is_simulated(sampler, monkeypatch):
    monkeypatch.delattr(aer, "channel")
    with pytest.raises(TooLargeError, match="trajectories would take"):
        sampler.run(engine="mps", shots=10**9)
