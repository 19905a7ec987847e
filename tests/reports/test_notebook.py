"""What results show of themselves, and progress in a notebook."""

import pickle
import sys
from dataclasses import replace
from functools import cache
from types import SimpleNamespace
from xml.etree import ElementTree

import IPython.display
import pytest

import qgibbs
from qgibbs.support.progress import is_shown, progress_bar


@cache
def sampler():
    return qgibbs.compile("tfim:2", 0.3, epsilon=0.1)


def rows(item):
    root = ElementTree.fromstring(item._repr_html_())
    cells = [[cell.text for cell in row] for row in root.iter("tr")]
    assert all(str(x or "").split()[0] in str(item) for row in cells for x in row if x)
    return {name: rest for name, *rest in reversed(cells)}


def test_a_sampler_its_plan_and_its_resources():
    resources = sampler().resources()
    for each in (sampler(), sampler().plan, resources):
        assert rows(each)["verdict"] == ["verified: the state is within epsilon 0.1"]
    assert rows(resources)["T"][0].startswith(f"{resources.total_t:,} in all")
    assert rows(sampler().resources(7))["verdict"][0].startswith("unknown")
    assert rows(pickle.loads(pickle.dumps(resources)))["sweeps"] == [str(resources.sweeps)]
    assert rows(resources.in_all)["cx"] == [str(resources.total_cx)]
    assert rows(sampler().steps[0])["CX"] == [str(sampler().steps[0].counts().cx)]


@pytest.mark.needs_qdk
def test_a_machine():
    assert rows(sampler().resources().physical())["code"][0].startswith("distance")


def test_a_result_escapes_names_and_says_what_ran():
    result = sampler().run(engine="operator", observables={"<b>": "Z0 Z1"})
    shown, named = rows(result), result.observables["<b>"]
    assert shown["<<b>>"] == [f"{named.value:.5f}", "0", f"{named.exact:.5f}"]
    assert "no circuit was simulated" in shown["engine"][0]
    assert rows(result.correlations())["0"] == ["1.0000", f"{named.value:.4f}"]
    assert rows(replace(result.magnetisations(), exact=None))["1"][2] == "unknown"
    assert rows(replace(result))["engine"] == ["operator"]


def test_an_analysis_and_a_job():
    assert rows(qgibbs.analyze("Z0", 1))["ergodic"] == ["yes"]
    job = qgibbs.submit(qgibbs.compile("Z0", 1, method="patch"), "fake_manila", dry_run=True)
    assert "not hardware" in rows(job)["backend"][0]


@pytest.fixture
def outputs(monkeypatch):
    """What each output of a notebook has shown in turn."""
    found = []

    def display(shown, **_):
        found.append(own := [shown["text/html"]])
        return SimpleNamespace(update=lambda later, **_: own.append(later["text/html"]))

    shell = SimpleNamespace(kernel=None, execution_count=id(found))
    monkeypatch.setattr(sys.modules["IPython"], "get_ipython", lambda: shell)
    monkeypatch.setattr(IPython.display, "display", display)
    return found


def test_long_work_shows_a_bar_in_a_notebook_and_removes_it(outputs, monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr("tqdm.std.time", lambda: clock.now)
    assert (is_shown(None), is_shown(False)) == (True, False)
    with progress_bar("quick", total=4, shown=True) as advance:
        advance(4)
    assert not outputs
    for task in ("slow", "next"):
        with progress_bar(task, total=4, shown=True) as advance:
            clock.now += 2
            advance(1)
    ((first, cleared, second, last),) = outputs
    assert '<progress value="0.250"></progress> slow: 25%' in first
    assert (cleared, "next" in second, last) == ("", True, "")


def test_a_script_shows_no_bar_unless_it_asks():
    assert (is_shown(None), is_shown(True)) == (False, True)
