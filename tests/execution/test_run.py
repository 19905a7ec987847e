import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from tqdm import tqdm

import qgibbs
from qgibbs import InputError, TooLargeError
from qgibbs.encodings import BlockEncoding
from qgibbs.execution import engines, jobs
from qgibbs.support import progress
from tests import dense
from tests.dense import COMPLEX_2
from tests.readings import kraus

H = dense.matrix(COMPLEX_2)


def test_aer_is_the_default_and_iterates_the_channel_of_the_gates(sampler, monkeypatch):
    monkeypatch.delattr(BlockEncoding, "matrix")
    result = sampler.run(observables=["Y0 X1"])
    assert (result.engine, result.leak, result.energy_error) == ("aer", None, 0)

    channel = dense.sweep([kraus(step.circuit(), 2) for step in sampler.steps])
    states = [dense.evolve(channel, np.eye(4) / 4, n) for n in range(sampler.plan.sweeps + 1)]
    gibbs = dense.gibbs(H, 0.5)
    history = [(n, np.vdot(H, s).real, dense.distance(s, gibbs)) for n, s in enumerate(states)]
    assert_allclose(result.state, states[-1], atol=1e-10)
    assert_allclose(result.history, history, atol=1e-10)
    assert (result.sweeps, result.energy, result.distance) == pytest.approx(history[-1])
    assert result.exact_energy == pytest.approx(np.vdot(H, gibbs).real)
    assert result.observables["Y0 X1"].value == pytest.approx(
        np.vdot(dense.pauli("XY"), states[-1])
    )


def test_the_operator_engine_is_within_its_leak_of_the_gates(sampler):
    result = sampler.run(engine="operator")
    assert result.engine == "operator"
    assert (
        1e-6 < dense.distance(result.state, sampler.run(engine="aer").state) <= result.leak < 2e-4
    )


@pytest.mark.parametrize("options", [{"engine": "aer"}, {"noise": 1e-3}])
def test_cutting_a_simulation_into_short_jobs_changes_nothing(sampler, monkeypatch, options):
    whole = sampler.run(1, **options)
    monkeypatch.setattr(jobs, "JOB_SECONDS", 0)
    assert_allclose(sampler.run(1, **options).state, whole.state, atol=1e-12)


@pytest.mark.parametrize("engine", ["aer", "shots", "operator"])
def test_the_progress_bar_fills_on_a_terminal(sampler, monkeypatch, capsys, engine):
    at_once = {"delay": 0, "mininterval": 0}
    monkeypatch.setattr(progress, "tqdm", lambda **options: tqdm(**options | at_once))
    sampler.run(1, engine=engine, progress=True)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    sampler.run(1, engine=engine, progress=True)
    assert "100%" in capsys.readouterr().err


def test_no_sweeps_leave_the_start(sampler):
    assert_allclose(sampler.run(0).state, np.eye(4) / 4)


def test_the_default_falls_back_to_the_operator_engine_and_says_so():
    result = qgibbs.compile("tfim:3", beta=1, epsilon=1e-5, plain=True).run()
    assert result.engine == "operator"
    assert "The aer engine would need" in result.notes[0]


@pytest.mark.parametrize(
    ("size", "engine", "message"),
    [
        (40, None, "40 sites and the limit is 9"),
        (11, "operator", "the limit is 10"),
        (40, "shots", "GB of memory"),
    ],
)
@pytest.mark.usefixtures("briefly_measured")
def test_a_simulation_beyond_memory_is_refused(size, engine, message):
    with pytest.raises(TooLargeError, match=message):
        qgibbs.compile(f"tfim:{size}", beta=1e-3, radius=size).run(engine=engine)


@pytest.mark.parametrize("engine", ["aer", "shots"])
def test_ancillas_beyond_memory_are_refused(engine):
    sampler = qgibbs.compile("tfim:3", beta=3, epsilon=1e-6, order=6)
    with pytest.raises(TooLargeError, match="GB of memory"):
        sampler.run(engine=engine)


@pytest.mark.parametrize("engine", ["aer", "shots", "operator"])
def test_a_simulation_beyond_the_time_limit_is_refused(sampler, engine):
    with pytest.raises(TooLargeError, match="over the time limit"):
        sampler.run(50, engine=engine, time_limit=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"engine": "hardware"}, "choose from aer, shots, mps, operator"),
        ({"engine": "aer", "noise": 0.01}, "use the shots engine"),
        ({"sweeps": -1}, "at least 0"),
        ({"shots": 1}, "at least 2"),
        ({"noise": 2}, "from 0 to 1"),
        ({"seed": -1}, "seed must be"),
        ({"observables": ["Z2"]}, "does not fit"),
        ({"observables": [COMPLEX_2]}, "need names"),
    ],
)
def test_refusals(sampler, options, message):
    with pytest.raises(InputError, match=message):
        sampler.run(**options)


def test_the_note_names_the_engine_that_ran_in_place_of_aer(monkeypatch):
    def refuse(run):
        raise TooLargeError("too wide")

    cycles = qgibbs.compile("0.7 Z0 + 0.3 X0", 1.0, method="bath")
    monkeypatch.setattr(engines, "_LONGEST_DEFAULT_AER", 0.0)
    assert "so the operator engine ran instead" in " ".join(cycles.run().notes)
    monkeypatch.setattr(engines.operator, "follow", refuse)
    result = cycles.run()
    assert result.engine == "mpdo"
    assert "so the mpdo engine ran instead" in " ".join(result.notes)


def test_a_long_chain_runs_at_infinite_temperature():
    result = qgibbs.compile("tfim:12", 0).run()
    assert (result.engine, result.energy) == ("mpdo", pytest.approx(0, abs=1e-9))
