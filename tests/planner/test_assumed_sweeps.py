import pytest

import qgibbs
from qgibbs.verify import pieces, steps

pytestmark = pytest.mark.filterwarnings("ignore::qgibbs.ConvergenceWarning")


def test_given_sweeps_are_an_assumption_and_mixing_is_not_studied(monkeypatch, tmp_path):
    monkeypatch.delattr(pieces, "meeting")
    monkeypatch.delattr(steps.extrapolation, "extrapolated")
    sampler = qgibbs.compile("tfim:5x5", 0.1, target="local", sweeps=30)
    plan = sampler.plan
    assert (plan.verdict, plan.sweeps, plan.budget.mixing) == ("unknown", 30, 0)
    assert "mix within the sweeps that you gave" in plan.assumptions[0]
    assert plan.imbalance > 0
    assert plan.budget.total <= plan.epsilon
    assert sampler.resources().mixing.basis == "user"
    sampler.save(tmp_path / "plan.json")
    assert qgibbs.load(tmp_path / "plan.json").plan == plan


def test_the_steps_are_made_accurate_enough_for_many_sweeps():
    usual, many = (qgibbs.compile("tfim:3", 1, sweeps=each) for each in (None, 300))
    assert usual.run(300, engine="operator").leak > 0.02
    assert (many.plan.verdict, many.plan.sweeps, many.plan.assumptions) == ("verified", 300, ())
    assert many.run(engine="operator").distance_bounds[1] <= 0.02


@pytest.mark.parametrize("options", [{}, {"method": "patch"}, {"method": "bath"}])
def test_a_small_system_gets_the_verdict_that_its_sweeps_earn(options):
    plan = qgibbs.compile("tfim:2", 2, sweeps=1, epsilon=0.001, **options).plan
    assert (plan.verdict, plan.sweeps) == ("missed", 1)


def test_a_run_still_judges_a_plan_whose_sweeps_were_assumed():
    sampler = qgibbs.compile("tfim:7", 0.1, sweeps=12)
    assert (sampler.plan.verdict, sampler.run(engine="operator").verdict) == ("unknown", "verified")


def test_like_takes_other_sweeps():
    first = qgibbs.compile("tfim:2", 1)
    assert qgibbs.compile("tfim:2", 1, like=first, sweeps=9).plan.sweeps == 9


def test_the_flag_is_an_assumption_for_a_large_system(record):
    found = record("estimate tfim:30 --beta 0.1 --sweeps 25")
    assert (found["plan"]["sweeps"], found["sweeps"], found["verdict"]) == (25, 25, "unknown")
    assert found["plan"]["imbalance"] > 0


@pytest.mark.parametrize("sweeps", [0, 2.5, True, "3", 10**16])
def test_bad_sweeps_are_refused(sweeps):
    with pytest.raises(qgibbs.InputError, match="sweeps"):
        qgibbs.compile("tfim:2", 1, sweeps=sweeps)
