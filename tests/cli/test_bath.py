import pytest

from qgibbs.reports.document import Document
from qgibbs.reports.views.analysis import crossover_section
from qgibbs.studies import curves


@pytest.mark.parametrize("name", ["run", "compile", "estimate"])
def test_reports_say_what_bath_cycles_are_not(command, name):
    status, output, _ = command(f"{name} tfim:2 --beta 1 --method bath")
    assert status == 0
    for phrase in (
        "not the paper's algorithm",
        "not detailed-balanced",
        "Lloyd and Abanin",
        "floor",
    ):
        assert phrase in output
    assert "glauber" not in output


def test_reports_show_each_stage(command, record):
    line = "tfim:3 --beta 1 --initial warm"
    found = record(f"estimate {line}")
    assert found["total_cx"] == 3 + sum(stage["cx"] for stage in found["stages"])
    assert found["total_t"] == sum(stage["t"] for stage in found["stages"])
    assert found["stages"][-1]["sweep_cx"] == found["sweep_cx"]
    for name in ("estimate", "run"):
        output = command(f"{name} {line}")[1]
        assert all(f"{stage['error']:.2g} (measured)" in output for stage in found["stages"])
    assert record(f"compile {line} --sweeps 7")["stages"][-1]["error"] is None


def test_an_estimate_mentions_the_warm_start_where_it_could_help(command):
    assert "--initial warm" in command("estimate tfim:3 --beta 1")[1]
    assert "--initial warm" not in command("estimate tfim:3 --beta 1 --initial warm")[1]


def test_submit_names_the_method_that_it_favours(command):
    output = command("submit tfim:2 --beta 1 --method patch --backend fake_lima --dry-run --zne")[1]
    assert "bath (not this job's)" in output
    assert "noise factors" in output


def test_the_cheapest_plan_that_reaches_epsilon_wins():
    def point(x, series, cx, verdict="verified"):
        cost = {"total_cx": cx, "verdict": verdict, "error": 0.004, "error_basis": "measured"}
        return {"label": f"{x:g}", "x": x, "series": series, "cost": cost if cx else "skipped"}

    points = [
        *(point(0.001, "bath", 50, "missed"), point(0.001, "lcu", 9000), point(0.001, "warm", 700)),
        *(point(0.1, "bath", 20), point(0.1, "lcu", 900), point(0.1, "warm", None)),
    ]
    section = crossover_section({"title": "", "points": points})
    assert section.rows == [
        ["0.1", "20", "900", "-", "bath, of those planned"],
        ["0.001", "misses: 0.004", "9,000", "700", "warm"],
    ]
    assert section.notes[0] == "warm at 0.1: skipped."


@pytest.mark.usefixtures("without_processes")
def test_a_comparison_plans_each_method_as_epsilon_falls(record, monkeypatch):
    monkeypatch.setattr(curves, "_FALLING", (1, 0.1))
    monkeypatch.setattr("qgibbs.studies.comparing.comparison", lambda *_, **__: [])
    monkeypatch.setattr("qgibbs.cli.analyze.analysis_view", lambda x: Document("", [], x))
    points = record("analyze tfim:2 --beta 1 --compare")["crossover"]["points"]
    costs = {(each["label"], each["series"]): each["cost"]["total_cx"] for each in points}
    for label in ("0.02", "0.002"):
        assert costs[label, "bath"] < costs[label, "warm"] < costs[label, "lcu"]
    own = record("compile tfim:2 --beta 1 --epsilon 0.002 --initial warm")
    assert costs["0.002", "warm"] == own["total_cx"]
