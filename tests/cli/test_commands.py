import io
import json
import subprocess
import sys

import pytest
from qiskit import QuantumCircuit, qasm2, qpy

import qgibbs
from qgibbs.cli.options import COMPILE_OPTIONS


def test_the_main_job_in_a_process_of_its_own():
    line = [sys.executable, "-m", "qgibbs", "run", "tfim:3", "--beta", "1", "--json"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    result = json.loads(done.stdout)
    assert (result["engine"], result["distance_basis"], done.stderr) == ("aer", "measured", "")
    assert result["distance"] <= 0.02
    assert result["exact_energy"] == pytest.approx(-2.949125079)
    assert result["energy"] == pytest.approx(-2.949125079, abs=0.1)
    assert len(result["history"]) == result["sweeps"] + 1


def test_help_does_not_wait_for_qiskit():
    code = "import sys, qgibbs.cli; sys.exit('qiskit' in sys.modules or 'numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_every_keyword_is_a_flag():
    others = {"temperature", "like", "sweeps", "time_limit", "progress"}
    assert {*COMPILE_OPTIONS, *others} == set(qgibbs.compile.__kwdefaults__)


def test_flags_reach_the_sampler(record):
    flags = {"reject": "taylor", "order": 2, "rate": 0.3, "filter": "gaussian", "initial": "zero"}
    line = " ".join(f"--{name} {value}" for name, value in flags.items())
    result = record(f"compile tfim:2 --beta 0.5 --jumps XY --sweeps 3 {line}")
    assert flags.items() <= result["plan"].items()
    assert (result["jumps"], result["sweeps"]) == (["X0", "Y0", "X1", "Y1"], 3)


@pytest.mark.parametrize(
    ("flags", "phrases"),
    [
        ("", ["aer: Aer simulated each step's gates", "(measured), within epsilon 0.02", "budget"]),
        ("--engine operator", ["no circuit was simulated", "leak"]),
        ("--shots 50 --observable -Z0", ["shots: Aer sampled the whole circuit", "<-Z0>", "+/-"]),
        ("--sweeps 1", ["ABOVE epsilon"]),
        (
            "--method patch",
            ["patch: exact steps", "exponential in", "truncation 0"],
        ),
        (
            "--method patch --engine mps --shots 9",
            ["mps: Aer simulated each step's", "over the final states of 9"],
        ),
        ("--reject qsvt --engine operator", ["qsvt builds a square root of degree"]),
        (
            "--evolution qsvt --engine operator",
            ["qubitized, with an error of at most", "(bounded)"],
        ),
        (
            "--closure sqrt --amplified --engine operator",
            ["constants and the sqrt closure and each level amplified"],
        ),
    ],
)
def test_the_summary_says_what_ran(command, flags, phrases):
    status, output, _ = command(f"run -Z0+0.5*X0 --beta 1 {flags}")
    assert status == 0
    assert [phrase for phrase in phrases if phrase not in output] == []


def test_warnings_go_to_standard_error_and_into_the_record(command):
    status, output, errors = command("run tfim:2 --beta 1 --jumps X --json")
    (warning,) = json.loads(output)["plan"]["warnings"]
    assert (status, errors) == (0, f"qgibbs: warning: {warning}\n")


def test_standard_input(record, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"1.0 [Z0] +\n0.5 [X2]")))
    assert record("compile - --beta 0.1")["system_qubits"] == 3


@pytest.mark.parametrize(
    ("flag", "name", "start"),
    [("--plot", "convergence.png", b"\x89PNG"), ("--plot a.pdf", "a.pdf", b"%PDF")],
)
def test_plots(record, tmp_path, flag, name, start):
    assert record(f"run Z0 --beta 1 {flag}")["plot"] == name
    assert (tmp_path / name).read_bytes().startswith(start)


def test_compile_writes_the_circuit_that_it_counts(record, tmp_path):
    result = record("compile tfim:2 --beta 0.5 --sweeps 2 -o chain.qasm")
    assert (tmp_path / "chain.qasm").read_text().count("\ncx ") == result["total_cx"]


def test_compile_writes_one_step(record, tmp_path):
    assert record("compile tfim:2 --beta 0.5 --step 3 -o step.qpy")["output"]["step"] == 3
    with (tmp_path / "step.qpy").open("rb") as file:
        assert qpy.load(file) == [qgibbs.compile("tfim:2", beta=0.5).steps[3].circuit()]


@pytest.mark.parametrize("name", ["start.qpy", "start.qasm", "old.qasm"])
def test_a_start_from_a_file(record, name):
    start = QuantumCircuit(2)
    start.x(1)
    (qasm2.dump if name == "old.qasm" else qgibbs.export)(start, name)
    result = record(f"run Z0+2*Z1 --beta 0.2 --initial {name}")
    assert result["history"][0]["energy"] == pytest.approx(-1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("run tfim:2", "--beta"),
        ("run tfim:2 --beta hot", "invalid float"),
        ("run tfim:2 --beta -1", "beta must be 0 or more"),
        ("run tfim:2 --beta nan", "finite"),
        ("run tfim:2 --beta 1 --epsilon -1e-3", "impossible"),
        ("run 1j*X0 --beta 1", "not Hermitian"),
        ("run missing.txt --beta 1", "not an existing file"),
        ("run tfim:2 --beta 1 --jumps X0+1j*Y0", "not self-adjoint"),
        ("run tfim:7x7 --beta 1", "too large to simulate"),
        ("run tfim:40 --beta 1 --shots 10 --noise 0.01", "GB of memory"),
        ("run tfim:2 --beta 1 --plot a.txt", "end it with .png"),
        ("run tfim:2 --beta 1 --initial missing.qpy", "cannot read missing.qpy"),
        ("compile tfim:2 --beta 1 -o missing/a.qpy", "not a writable directory"),
        ("compile tfim:2 --beta 1 -o a.qpy --step 4", "from 0 to 3"),
        ("compile tfim:2 --beta 1 --step 0", "give it -o"),
        ("compile tfim:2 --beta 1 --gates clifford+t", "give -o FILE"),
        ("compile tfim:2 --beta 1 --gates t -o a.qpy", "choose from clifford+t"),
        ("compile Z0 --beta 1 --gates clifford+t --synthesis mixed-diagonal -o a.qpy", "run time"),
        ("compile Z0 --beta 1 --gates clifford+t -o a.qasm --sweeps 100000000", "fewer sweeps"),
        ("compile tfim:2 --beta 1 --max-qubits 3", "Give at least 7"),
        ("estimate tfim:2 --beta 1 --precision 0", "above 0"),
        ("estimate tfim:2 --beta 1 --plot a.txt", "end it with .png"),
        ("compile tfim:2 --beta 1 -o a.qasm --sweeps 1000000000", "write fewer sweeps"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(command, tmp_path, line, message):
    status, output, errors = command(line)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors
    assert not any(tmp_path.iterdir())


def test_records_keep_the_keys_of_format_version_1(record):
    shared = """format format_version qgibbs_version hamiltonian beta system_qubits jumps qubits
        sweeps sweep_cx total_cx plan"""
    of_run = """engine energy energy_error exact_energy distance distance_basis leak observables
        counts notes history"""
    of_plan = """epsilon sweeps rate reject order constants filter series nodes trotter_step
        trotter_order schedule initial budget ergodic warnings"""
    of_budget = "mixing trotter filter reject leak total basis probe_qubits"
    compiled, ran = record("compile Z0 --beta 1"), record("run Z0 --beta 1 --observable Z0")
    assert (compiled["format"], compiled["format_version"]) == ("qgibbs-compile", 1)
    assert (ran["format"], ran["format_version"]) == ("qgibbs-run", 1)
    for keys, part in [
        (shared, compiled),
        (f"{shared} {of_run}", ran),
        (of_plan, ran["plan"]),
        (of_budget, ran["plan"]["budget"]),
        ("sweep energy distance", ran["history"][0]),
        ("value error", ran["observables"]["Z0"]),
    ]:
        assert set(keys.split()) <= set(part)
