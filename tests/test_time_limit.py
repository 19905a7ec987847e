"""`time_limit` under fake clocks."""

import itertools
from contextlib import suppress

import pytest

import qgibbs
from qgibbs import InputError, TooLargeError
from qgibbs.execution.engines import aer
from qgibbs.planner import choosing
from qgibbs.studies.runner import run_all
from qgibbs.support import deadline
from qgibbs.support.deadline import check_time, time_limited
from qgibbs.support.progress import progress_bar
from tests.dense import COMPLEX_2


@pytest.fixture
def ticks(time_limit_clock, monkeypatch):
    """A clock that moves by a second each time that it is read."""
    clock = itertools.count()
    monkeypatch.setattr(deadline, "monotonic", lambda: next(clock))
    return clock


@pytest.fixture
def slow_planning(time_limit_clock, monkeypatch):
    """It takes 9.99 s."""

    def choose(*arguments, **keywords):
        found = choosing.choose(*arguments, **keywords)
        time_limit_clock.now += 9.99
        return found

    monkeypatch.setattr("qgibbs.api.choose", choose)


@pytest.mark.parametrize(
    ("model", "options", "remedy"),
    [
        ("hubbard:4x4", {"chemical_potential": 2}, "raise epsilon, or lower beta"),
        ("heisenberg:6", {"method": "patch"}, "give a smaller radius"),
        ("heisenberg:6", {"method": "bath"}, "raise epsilon$"),
        ("tfim:4", {"initial": "warm"}, "drop initial=warm"),
        ("tfim:4", {"objective": "t"}, "use objective=cx"),
        ("tfim:12", {"verify": True}, "drop verify"),
        ("tfim:4", {"reject": "qsvt"}, "raise epsilon"),
    ],
)
def test_planning_ends_at_the_first_look_at_the_clock_after_the_limit(
    ticks, model, options, remedy
):
    with pytest.raises(TooLargeError, match=f"planning .* time limit of 100 s.*{remedy}"):
        qgibbs.compile(model, 3, time_limit=100, **options)
    assert next(ticks) <= 103


def test_the_clock_refuses_a_plan_or_leaves_it_as_it_is(ticks):
    options = {"objective": "t", "epsilon": 0.2}
    began = next(ticks)
    plan = qgibbs.compile("Z0 + X0", 0.2, time_limit=1e9, **options).plan
    needed = next(ticks) - began
    assert qgibbs.compile("Z0 + X0", 0.2, time_limit=needed + 1, **options).plan == plan
    with pytest.raises(TooLargeError, match="time limit"):  # in the second of the two plans
        qgibbs.compile("Z0 + X0", 0.2, time_limit=0.8 * needed, **options)


def test_a_short_limit_takes_nothing_from_the_verdict():
    assert qgibbs.compile("tfim:7", 0.1, time_limit=1e-3).plan.budget.basis == "measured"


def test_no_search_can_take_the_limit_for_a_failed_try(ticks):
    def search():
        for _ in range(100):
            with suppress(Exception):
                check_time()

    with pytest.raises(TooLargeError, match="searching went over the time limit of 5 s"):
        time_limited(5, "searching", "stop")(search)()
    check_time(1e30)  # and the limit is gone


def test_work_that_is_done_is_not_refused(time_limit_clock):
    with time_limited(5, "it", "stop"), progress_bar("it", total=2, shown=False) as advance:
        advance(1)
        time_limit_clock.now = 6
        advance(1)
        with pytest.raises(BaseException, match=r"^0\.0$"):
            check_time()


@pytest.mark.parametrize(
    "line",
    [
        "run tfim:2 --beta 0.2 --engine aer",
        "submit Z0 --beta 0.2 --method patch --backend fake_manila --force",
    ],
)
def test_planning_and_running_share_a_limit(slow_planning, command, monkeypatch, tmp_path, line):
    monkeypatch.setenv("QGIBBS_JOBS", str(tmp_path))
    monkeypatch.delattr(aer, "channel")
    status, _, errors = command(f"{line} --time-limit 10")
    assert status == 2
    assert "more, which after 9.99 s is over the time limit of 10 s" in errors


def test_each_point_of_a_scan_has_the_limit_to_itself(slow_planning):
    options = {"beta": [0.1, 0.2], "engine": "aer", "workers": 1, "sweeps": 50}
    assert len(qgibbs.scan("Z0", time_limit=15, **options)) == 2
    with pytest.raises(InputError, match=r"after 9\.99 s is over the time limit of 10 s"):
        qgibbs.scan("Z0", time_limit=10, **options)


@pytest.mark.parametrize("name", ["compile", "estimate", "run"])
def test_each_command_limits_planning(ticks, command, name):
    status, _, errors = command(f"{name} tfim:4 --beta 3 --time-limit 20")
    assert (status, "planning went over the time limit of 20 s" in errors) == (2, True)


def test_a_comparison_stops_the_entry_that_it_has_begun(ticks):
    tasks = {"slow": lambda: qgibbs.compile("tfim:4", 3)}
    found = run_all(tasks, "", time_limit=50, shown=False)
    assert found["slow"].startswith("refused: planning went over the time limit")


def test_a_run_that_outlasts_its_forecast_is_stopped(ticks):
    sampler = qgibbs.compile(COMPLEX_2, 0.2, method="patch", time_limit=1e9)
    with pytest.raises(TooLargeError, match="operator engine went over the time limit of 50 s"):
        sampler.run(100, engine="operator", time_limit=50)


def test_a_finished_run_is_not_lost_to_its_exact_values(monkeypatch):
    sampler = qgibbs.compile("tfim:16,h=0,periodic", 0.1)
    monkeypatch.setattr("qgibbs.simulation.mpdo.thermal.seconds_to_apply", lambda *_: 100)
    result = sampler.run(engine="monte-carlo", seed=0, time_limit=50)
    assert (result.exact_energy, result.energy < 0) == (None, True)
    assert "Finding exact values would take" in " ".join(result.notes)


@pytest.mark.parametrize("method", ["lcu", "patch", "bath"])
def test_what_can_never_be_verified_is_refused_before_planning(monkeypatch, method):
    monkeypatch.delattr(choosing, "make_plan")
    with pytest.raises(TooLargeError, match="Drop verify"):
        qgibbs.compile("heisenberg:5x5", 1, method=method, verify=True)


def test_a_long_synthesis_is_refused_before_it_begins():
    with pytest.raises(TooLargeError, match=r"would take about [\d.]+ s more"):
        qgibbs.compile("heisenberg:7", 0.1, method="patch", radius=3, time_limit=1)
