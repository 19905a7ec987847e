import json

import pytest

import qgibbs
from qgibbs.cli import main
from qgibbs.studies import curves

COMPLEX = "0.7*X0 Y1 - 0.4*Z0 + 0.5*Y1"


@pytest.fixture(autouse=True)
def one_epsilon(monkeypatch):
    """A comparison also plans each method as epsilon falls, which test_bath.py checks."""
    monkeypatch.setattr(curves, "_FALLING", (1,))
    monkeypatch.setattr(curves, "_WAYS", {"lcu": {}})


def record(capsys, *words):
    assert main(["analyze", *words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("flags", "gap"), [([], 0.024940795), (["--time", "continuous"], 0.380302338)]
)
def test_the_defaults_are_the_papers_chain(capsys, flags, gap):
    found = record(capsys, "tfim:3", "--beta", "1", *flags)
    assert (found["format"], found["format_version"]) == ("qgibbs-analysis", 1)
    assert (found["gap"], found["energy"]) == pytest.approx((gap, -2.949125079), abs=1e-9)
    assert found["ergodic"] is True
    assert found["balance_residual"] < 1e-10
    assert found["decay"][0].keys() == {"radius", "sites", "accept", "completion"}


def test_the_summary_names_what_is_conserved_and_is_plotted(capsys, tmp_path):
    plot = tmp_path / "stalls.svg"
    assert main(["analyze", "tfim:3", "--beta", "1", "--jumps", "X", "--plot", str(plot)]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "no: it conserves X0 X1 X2" in text
    assert "0.17 from the Gibbs state" in text
    assert "bonds from the jump" in plot.read_text()


def test_a_sampled_analysis_draws_no_plot(capsys, tmp_path):
    flags = ["--engine", "monte-carlo", "--seed", "3", "--plot", str(plot := tmp_path / "a.png")]
    assert main(["analyze", "Z0", "--beta", "1", *flags]) == 0
    printed = capsys.readouterr()
    assert "+/-" in printed.out
    assert "nothing to plot" in printed.err
    assert not plot.exists()


@pytest.mark.usefixtures("without_processes")
def test_a_comparison_has_each_gap_and_each_cost(capsys, tmp_path):
    plot, options = tmp_path / "all.svg", {"epsilon": 0.05, "jumps": "XYZ"}
    flags = ["--epsilon", "0.05", "--sigma", "2", "--compare", "--plot", str(plot)]
    rows = record(capsys, COMPLEX, "--beta", "0.5", *flags)["comparison"]
    assert len(rows) == 14
    for row in rows:
        own = options | {key: row[key] for key in ("construction", "time", "sigma")}
        assert row["gap"] == pytest.approx(qgibbs.analyze(COMPLEX, 0.5, **own).gap)
        if row["construction"] in ("davies", "inverse-metropolis", "haar"):
            assert (row["total_cx"], row["cx_missing"]) == (None, "no known efficient circuit")
        else:
            assert row["total_cx"] == qgibbs.compile(COMPLEX, 0.5, **own).resources().total_cx
            assert row["sigma"] == (None if row["construction"] == "coherent" else 2)
    assert "CX to reach epsilon = 0.05" in plot.read_text()


@pytest.mark.usefixtures("without_processes")
def test_a_comparison_says_what_it_could_not_do(capsys):
    jumps = "X0 + 1j*Y0, 0.3*X0 - 0.3j*Y0, X1"
    flags = ["--jumps", jumps, "--construction", "haar", "--time", "discrete", "--compare"]
    assert main(["analyze", COMPLEX, "--beta", "1", *flags]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "coherent - - - - - fourier" in text
    assert "davies, gap: refused: the jumps are not self-adjoint" in text
    assert "Lindbladians" not in text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["analyze", "tfim:100"], "up to 11 qubits"),
        (["analyze", "tfim:2", "--sigma", "2"], "sigma is the width"),
        (["analyze", "tfim:2", "--compare", "--sigma", "-2"], "above 0"),
        (["analyze", "tfim:2", "--plot", "a.txt"], "end it with .png"),
        (["compile", "tfim:2", "--construction", "davies"], "no known efficient circuit"),
    ],
)
def test_refusals(capsys, words, message):
    assert main([*words, "--beta", "1"]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (["--construction", "phase-estimation"], "phase-estimation with sigma 1"),
        (["--time", "continuous"], "Heun's method gives exp(tL) to second order"),
        (["--time", "continuous", "--plain"], "weak measurement with the coherent term"),
    ],
)
def test_the_other_commands_take_the_constructions(capsys, tmp_path, flags, phrase):
    shared = [COMPLEX, "--beta", "0.5", "--epsilon", "0.05", *flags]
    assert main(["compile", *shared, "--step", "0", "-o", str(tmp_path / "step.qasm")]) == 0
    assert phrase in capsys.readouterr().out
    assert main(["estimate", *shared, "--json"]) == 0
    estimate = json.loads(capsys.readouterr().out)
    gates = (tmp_path / "step.qasm").read_text().count("\ncx ")
    assert gates in [group["cx"] for group in estimate["per_step"]]
