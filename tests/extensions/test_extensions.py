"""A new family, engine, objective or format is one file and one line."""

from dataclasses import replace

import pytest

import qgibbs
from qgibbs.execution.engines import ENGINES
from qgibbs.planner import families
from qgibbs.planner.choosing import OBJECTIVES
from qgibbs.reports.renderers import BY_SUFFIX
from tests import dense
from tests.dense import COMPLEX_2
from tests.extensions import qiskit_engine
from tests.extensions.textbook_family import TextbookFamily

GIBBS = dense.gibbs(dense.matrix(COMPLEX_2), 0.5)


@pytest.fixture
def textbook(monkeypatch):
    monkeypatch.setattr(families, "FAMILIES", [*families.FAMILIES, TextbookFamily])


def test_a_new_family_is_planned_budgeted_and_run(textbook):
    sampler = qgibbs.compile(COMPLEX_2, 0.5, method="textbook", epsilon=0.05)
    plan = sampler.plan
    assert (plan.method, plan.reject, plan.fused) == ("textbook", "taylor", False)
    assert dense.distance(sampler.run(engine="aer").state, GIBBS) <= plan.budget.total <= 0.05
    for name, value in {"order": 2, "time": "continuous", "construction": "fourier"}.items():
        with pytest.raises(qgibbs.InputError, match=f"textbook has no {name}"):
            qgibbs.compile(COMPLEX_2, 0.5, method="textbook", **{name: value})
    with pytest.raises(qgibbs.InputError, match="choose from lcu, patch, bath, textbook"):
        qgibbs.compile(COMPLEX_2, 0.5, method="other")


def test_a_new_family_gets_radii_and_every_report(textbook, command, record, tmp_path):
    flags = "--beta 0.2 --epsilon 0.1 --method textbook"
    assert "textbook: K to first order" in command(f"run tfim:2 {flags}")[1]
    assert record(f"compile tfim:12 {flags} --radius 1")["locality"]["largest_neighbourhood"] == 3
    assert command(f"estimate tfim:2 {flags} -o r.md")[0] == 0
    assert "method=textbook" in (tmp_path / "r.md").read_text()


def test_a_new_engine_runs_and_is_named(monkeypatch, command):
    monkeypatch.setitem(ENGINES, "qiskit", qiskit_engine)
    sampler = qgibbs.compile(COMPLEX_2, 0.5)
    result = sampler.run(engine="qiskit")
    assert dense.distance(result.state, sampler.run(engine="aer").state) < 1e-9
    assert result.distance == pytest.approx(dense.distance(result.state, GIBBS))
    assert f"qiskit: {qiskit_engine.DESCRIPTION}" in command("run Z0 --beta 1 --engine qiskit")[1]
    assert "qiskit engine takes no shots" in command("run Z0 --beta 1 --engine qiskit --shots 9")[2]


class FewestSweeps:
    chain_share = 0.99

    def gates(self, counts):
        return counts.cx

    def cost(self, gates, qubits):
        return 1.0


def test_a_new_objective_changes_the_choice(monkeypatch):
    usual = qgibbs.compile("tfim:2", 1, plain=True).resources()
    monkeypatch.setitem(
        OBJECTIVES,
        "sweeps",
        lambda _, plan, given: [plan(replace(given, objective=FewestSweeps()))],
    )
    short = qgibbs.compile("tfim:2", 1, plain=True, objective="sweeps").resources()
    assert short.sweeps < usual.sweeps
    assert short.total_cx * short.qubits > usual.total_cx * usual.qubits


def test_a_new_format_is_written(monkeypatch, command, tmp_path):
    monkeypatch.setitem(BY_SUFFIX, ".toc", lambda x: "\n".join(y.title for y in x.sections))
    assert command("estimate Z0 --beta 1 -o r.toc")[0] == 0
    assert (tmp_path / "r.toc").read_text().startswith("Summary\nLogical cost\n")
