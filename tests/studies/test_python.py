"""`qgibbs.scan` and `qgibbs.compare`."""

import json
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from qiskit import QuantumCircuit

import qgibbs
from qgibbs import ConvergenceWarning, InputError, InputWarning, filters, models
from qgibbs.hamiltonians import load
from qgibbs.reference import Reference
from qgibbs.sampler import parent_hamiltonian
from qgibbs.studies.scan import COLUMNS
from tests import dense

scan = partial(qgibbs.scan, method="patch", workers=1)


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(
        "qgibbs.studies.runner.on_processes", lambda tasks, *_: ((x, x()) for x in tasks)
    )


def lines(axes):
    drawn = {each.get_label(): each.get_xydata() for each in axes.lines}
    return drawn | {each.get_label(): each.lines[0].get_xydata() for each in axes.containers}


def test_a_coupling_on_a_graph_against_temperature_and_against_itself():
    def model(h):
        return models.mfim([("a", "b", 0.5)], h=[h, 0.2])

    found = scan(model, temperature=np.array([2, 4]), vary={"h": [1, 0.3]}, observables="Z0 X1")
    frame = pd.DataFrame(found)
    assert frame[["h", "temperature"]].to_numpy().tolist() == [[1, 2], [1, 4], [0.3, 2], [0.3, 4]]

    def exact(h, temperature):
        state = dense.gibbs(dense.matrix(model(h)), 1 / temperature)
        return (state @ dense.pauli("XZ")).trace().real

    expected = list(map(exact, frame["h"], frame["temperature"]))
    assert frame["exact_Z0 X1"].tolist() == pytest.approx(expected)
    assert frame["Z0 X1"].tolist() == pytest.approx(expected, abs=0.04)
    axes = Figure().subplots()
    assert found.plot(ax=axes) is axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("temperature", "⟨Z0 X1⟩")
    x, y = lines(axes)["h 0.3, exact"][77]
    assert y == pytest.approx(exact(0.3, x))
    assert (
        lines(axes)["h 1, patch on aer"].tolist()
        == frame[["temperature", "Z0 X1"]][:2].values.tolist()
    )
    across = lines(found.plot("energy", x="h", ax=Figure().subplots()))["temperature 4, exact"]
    assert across.tolist() == frame[["h", "exact_energy"]].iloc[[3, 1]].values.tolist()
    for arguments, message in [
        ({"quantity": "Z9"}, "scan again with observables"),
        ({"x": "j"}, "temperature, h"),
    ]:
        with pytest.raises(InputError, match=message):
            found.plot(**arguments)


def test_the_command_and_the_function_share_their_points(command, tmp_path):
    line = "scan tfim,h=7 --size 1 --beta 0.2 --vary h=0.5,1 --method patch --observable X0"
    status, text, _ = command(f"{line} --epsilon 0.05 -o a.json --json --plot")
    points = json.loads(text)["points"]
    assert (status, [x["hamiltonian"] for x in points]) == (0, ["tfim:1,h=0.5", "tfim:1,h=1"])
    assert points[1]["observables"]["X0"]["exact"] == pytest.approx(np.tanh(0.2))
    stored = (path := tmp_path / "a.json").read_text()
    path.write_text(stored.replace(repr(points[0]["energy"]), "42.0"))
    options = {"observables": ["X0"], "epsilon": 0.05, "output": path}
    found = scan("tfim", 0.2, size=[1], vary={"h": np.array([0.5, 2])}, **options)
    assert [(x["h"], x["energy"] == 42) for x in found] == [(0.5, True), (2, False)]
    assert len(json.loads(path.read_text())["points"]) == 3
    with pytest.raises(InputError, match="with observables"):
        scan("tfim:1", 0.2, **options | {"observables": {"X0": load("Z0")}})


def test_the_chemical_potential_and_values_that_give_the_same_terms():
    found = scan("hubbard:1,u=0", 0.5, vary={"chemical_potential": [-1, 2], "t": [1, 2]})
    fermi = [2 / (1 + np.exp(-0.5 * mu)) for mu in (-1, -1, 2, 2)]
    assert [row["exact_N"] for row in found] == pytest.approx(fermi)
    assert "  mu  " in str(found)


def test_a_circuit_that_is_built_again_resumes_and_temperatures_stay_as_given(tmp_path):
    def records():
        start, flip = QuantumCircuit(1), QuantumCircuit(1)
        flip.h(0)
        start.initialize([0.6, 0.8])
        start.append(flip.to_gate(), [0])
        options = {"initial": start, "jumps": iter(["X0", "Z0"]), "output": tmp_path / "a.json"}
        return scan("Z0", temperature=iter([0.9, 1.8]), **options).records()

    first = records()
    assert ([row["temperature"] for row in first], records()) == ([0.9, 1.8], first)
    assert {*first[0], "observables", "parameters"} == {*COLUMNS.split()}


def test_points_without_a_result_or_a_claim_are_warned_of():
    with pytest.warns(InputWarning, match="1 of 2 points have no result; the first was refused"):
        found = scan("tfim", 0.4, size=[1, (5, 5)], method="lcu")
    assert [each["hamiltonian"] for each in found.missing] == ["tfim:5x5"]
    with pytest.warns(ConvergenceWarning, match="1 of 1 points are not known"):
        scan("Z0", 1, sweeps=0)


def test_an_option_that_cannot_be_sent_runs_here(monkeypatch):
    monkeypatch.delattr("qgibbs.studies.runner.on_processes")
    (row,) = scan("Z0", 0.2, filter=lambda nu: filters.glauber(nu), workers=2)
    assert row["verdict"] == "verified"


def test_a_script_needs_no_guard_and_writes_nothing(tmp_path):
    code = "import qgibbs\nprint('once', len(qgibbs.scan('Z0', 0.2, method='patch')))"
    (script := tmp_path / "script.py").write_text(code)
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, list(tmp_path.iterdir())) == ("once 1\n", [script])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"beta": None}, "either beta or temperature"),
        ({"temperature": [1]}, "either beta or temperature"),
        ({"beta": None, "temperature": [1, 0]}, "above 0"),
        ({"beta": []}, "no values"),
        ({"h": [1, 2]}, "goes in vary="),
        ({"vary": ["h"]}, "vary maps"),
        ({"vary": {"g": [1]}}, "vary j, h, chemical_potential"),
        ({"vary": {"h": ["high"]}}, "finite real number"),
        ({"vary": {"h": [[1, 2]]}}, "numbers or text"),
        ({"vary": {"beta": [1]}}, "cannot be called 'beta'"),
        ({"hamiltonian": models.tfim(2), "vary": {"h": [1]}}, "as a function"),
        ({"hamiltonian": lambda j: "Z0", "vary": {"h": [1]}}, "arguments of your function"),
        ({"hamiltonian": models.tfim, "vary": {"sites": [0]}}, r"H\(sites=0\): "),
        ({"hamiltonian": models.tfim(2), "size": [2]}, "for a model"),
        ({"filter": filters.glauber, "output": "a.json"}, "cannot record the function"),
        ({"observables": {" epsilon": "Z0"}}, "cannot be called 'epsilon'"),
        ({"observables": {"a": "Z0", "exact_a": "Z1"}}, "cannot be called 'exact_a'"),
        ({"scheduler": "a"}, "not both"),
    ],
)
def test_refusals(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        scan(**{"hamiltonian": "tfim:2", "beta": 1} | arguments)
    assert not list(tmp_path.iterdir())


def test_a_comparison_has_records_and_plots():
    found = qgibbs.compare("Z0", temperature=np.inf, time="discrete", epsilon=0.1)
    frame = pd.DataFrame(found).set_index("construction")
    for name in ("coherent", "davies"):
        alone = qgibbs.analyze("Z0", 0, construction=name)
        assert frame.gap[name] == pytest.approx(alone.gap)
    assert frame.cx_missing["davies"] == "no known efficient circuit"
    cx = qgibbs.compile("Z0", 0, epsilon=0.01).resources().total_cx
    methods = pd.DataFrame(found.records("methods"))
    assert methods.query("method == 'lcu'").total_cx.tolist()[2] == cx
    gaps = found.plot("gap", ax=Figure().subplots())
    assert [x for line in gaps.lines for x in line.get_xdata()] == frame.gap.tolist()
    assert found.plot("methods", ax=Figure().subplots()).get_ylabel() == "CX in all"
    assert "<caption" in found._repr_html_()
    with pytest.raises(InputError, match="no option 'method'"):
        qgibbs.compare("Z0", 1, method="lcu")


@pytest.mark.parametrize(
    "figure",
    [
        lambda **x: qgibbs.compile("Z0", method="patch", **x).beta,
        lambda **x: qgibbs.analyze("Z0", **x).energy,
        lambda **x: Reference("Z0", **x).energy,
        lambda **x: parent_hamiltonian("Z0", jumps="X", error=0.1, **x).matrix()[0, 0],
    ],
)
def test_a_temperature_stands_for_beta(figure):
    assert figure(temperature=np.float32(4)) == figure(beta=0.25)
    for bad in ({}, {"beta": 1, "temperature": 1}, {"temperature": -1}, {"temperature": "1"}):
        with pytest.raises(InputError, match="temperature"):
            figure(**bad)
